"""What stands between two points, seen from the side: the edges that cross the plane through them.

Roofs, hills and meshes are all flat faces, so the corners of any profile lie on their edges.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray

_CROSSINGS_AT_ONCE = 1_000_000
_TARGETS_AT_ONCE = 4096


class Crossings(NamedTuple):
    """Where the lines from one source to some targets cross edges, seen from above.

    Attributes:
        targets: The targets that these crossings are all of.
        line: For each crossing, the place of its target among those.
        edge: The edge that is crossed.
        distance_m: From the source, on the level.
        z_m: The edge's z there.
        enters: Whether the line passes to the left of the edge, which is into an outline.
    """

    targets: IntArray
    line: IntArray
    edge: IntArray
    distance_m: FloatArray
    z_m: FloatArray
    enters: BoolArray


def outline_edges(
    footprints: Sequence[shapely.Geometry], tops_m: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Return prisms' upper edges (n, 2, 3), with the inside on their left, and each one's prism."""
    oriented = shapely.orient_polygons(np.array(footprints, dtype=object))
    polygons, prism = shapely.get_parts(oriented, return_index=True)
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    owner, joined = prism[polygon[ring]], np.flatnonzero(ring[1:] == ring[:-1])
    corners_m = np.column_stack([corners, tops_m[owner]])
    return np.stack([corners_m[joined], corners_m[joined + 1]], axis=1), owner[joined]


def triangle_edges(triangles_m: FloatArray) -> FloatArray:
    """Return the distinct edges (n, 2, 3) of triangles (m, 3, 3), but for the upright ones."""
    corners_m, number = np.unique(triangles_m.reshape(-1, 3), axis=0, return_inverse=True)
    pairs = np.sort(number.reshape(-1, 3)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    edges_m = corners_m[np.unique(pairs, axis=0)]
    return edges_m[(edges_m[:, 0, :2] != edges_m[:, 1, :2]).any(axis=1)]


def crossings(
    edges_m: FloatArray, source_m: FloatArray, targets_m: FloatArray, beyond: bool = False
) -> Iterator[Crossings]:
    """Yield the crossings of edges (n, 2, 3) with the lines to all targets, a few at a time.

    With `beyond`, the lines go on past their targets.
    """
    start, end = (edges_m[:, side, :2] - source_m[:2] for side in (0, 1))
    along = end - start
    turn = _cross(start, end)
    first = np.where(turn > 0, _angle(start), _angle(end))
    last = np.where(turn > 0, _angle(end), _angle(start))
    nearest_m = np.minimum(np.hypot(*start.T), np.hypot(*end.T)) - np.hypot(*along.T) / 2
    ways = targets_m[:, :2] - source_m[:2]
    reach_m = np.full(len(ways), np.inf) if beyond else np.hypot(*ways.T)

    # Near targets come first, so that they are not tried against far edges.
    batches = np.array_split(np.argsort(reach_m), 1 + len(ways) // _TARGETS_AT_ONCE)
    while batches:
        batch = batches.pop(0)
        targets = batch[np.argsort(_angle(ways[batch]))]
        angles = _angle(ways[targets])
        near = np.flatnonzero((nearest_m < reach_m[targets].max(initial=0)) & (turn != 0))
        low, high = np.searchsorted(angles, first[near]), np.searchsorted(angles, last[near])
        counts = high - low + len(angles) * (last[near] < first[near] - np.pi / 2)
        if (counts := counts.clip(0)).sum() > _CROSSINGS_AT_ONCE and len(batch) > 1:
            batches[:0] = np.array_split(batch, 2)
            continue
        edge = np.repeat(near, counts)
        line = np.repeat(low - counts.cumsum() + counts, counts) + np.arange(len(edge))
        line %= max(len(angles), 1)
        heading = np.column_stack([np.cos(angles), np.sin(angles)])[line]
        slant = _cross(heading, along[edge])
        with np.errstate(divide="ignore", invalid="ignore"):
            distance_m, share = turn[edge] / slant, _cross(start[edge], heading) / slant
        kept = np.flatnonzero((distance_m > 0) & (distance_m < reach_m[targets][line]))
        edge, (z_start, z_end) = edge[kept], edges_m[edge[kept], :, 2].T
        z_m = z_start + share[kept].clip(0, 1) * (z_end - z_start)
        yield Crossings(targets, line[kept], edge, distance_m[kept], z_m, turn[edge] < 0)


def _angle(ways: FloatArray) -> FloatArray:
    return np.arctan2(ways[:, 1], ways[:, 0])


def _cross(first: FloatArray, second: FloatArray) -> FloatArray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
