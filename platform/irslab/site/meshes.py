"""Footprints extruded into triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from irslab.arrays import FloatArray, IntArray
from irslab.site.buildings import Building
from irslab.site.skyline import outline_edges

# Shapely holds each roof triangle as an object, many times the size of its corners.
_BATCH = 2000


@dataclass(frozen=True)
class Mesh:
    """Triangles whose corners run counter-clockwise when seen from outside.

    Attributes:
        vertices: Metres, shape (n, 3).
        faces: Indices into `vertices`, shape (m, 3).
    """

    vertices: FloatArray
    faces: IntArray


def extrude(buildings: Sequence[Building], footing_m: float = 0.0) -> Mesh:
    """Return the walls, the roofs and, for what is off the ground, the undersides.

    Walls that start on the ground go on for `footing_m` under it.
    """
    if not buildings:
        return Mesh(np.empty((0, 3)), np.empty((0, 3), dtype=int))
    batches = range(0, len(buildings), _BATCH)
    corners = np.concatenate(
        [_triangles(buildings[first : first + _BATCH], footing_m) for first in batches]
    )
    # Shared vertices let a tracer find the edges that diffract.
    vertices, index = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    return Mesh(vertices, index.reshape(-1, 3))


def ground(radius_m: float) -> Mesh:
    """Return the square at z = 0 that just holds a circle about the origin."""
    corners = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    return Mesh(radius_m * corners, np.array([[0, 1, 2], [0, 2, 3]]))


def _triangles(buildings: Sequence[Building], footing_m: float) -> FloatArray:
    polygons, owner = shapely.get_parts([b.footprint for b in buildings], return_index=True)
    polygons = shapely.orient_polygons(shapely.remove_repeated_points(polygons))
    top = np.array([b.top_m for b in buildings], dtype=float)[owner]
    raised = np.array([b.min_height_m > 0 for b in buildings])[owner]
    base = np.array([b.bottom_m for b in buildings], dtype=float)[owner] - footing_m * ~raised

    tiles, tiled = _tiles(polygons)
    roofs = _lift(tiles, top[tiled, None])
    undersides = _lift(tiles[:, ::-1], base[tiled, None])[raised[tiled]]
    return np.concatenate([_walls(polygons, base, top), roofs, undersides])


def _walls(polygons: Sequence[shapely.Polygon], base: FloatArray, top: FloatArray) -> FloatArray:
    """Return two triangles (m, 3, 3) for each edge of some polygons."""
    edges, polygon = outline_edges(polygons, top)
    feet = _lift(edges[..., :2], base[polygon, None])
    quads = np.concatenate([feet, edges[:, ::-1]], axis=1)
    return quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def _tiles(polygons: Sequence[shapely.Polygon]) -> tuple[FloatArray, IntArray]:
    """Return counter-clockwise triangles (m, 3, 2) that tile the polygons, and whose each is."""
    tilings = shapely.constrained_delaunay_triangles(polygons)
    triangles, polygon = shapely.get_parts(tilings, return_index=True)
    corners = shapely.get_coordinates(shapely.orient_polygons(triangles))
    return corners.reshape(-1, 4, 2)[:, :3], polygon


def _lift(points: FloatArray, z: FloatArray) -> FloatArray:
    return np.concatenate([points, np.broadcast_to(z, points.shape[:-1])[..., None]], axis=-1)
