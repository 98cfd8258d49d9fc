"""The ground as triangles between an elevation file's own posts.

Resampling would split each crest into several edges, and Sionna RT diffracts at only one.
"""

import hashlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.errors import SiteError
from irslab.site.frame import LocalFrame
from irslab.units import wrap_deg

logger = logging.getLogger(__name__)

# Where the files have no posts, a grid of this many points a side carries the ground on.
_FILLERS = 33
# In spacings of the posts. Inside a whole grid, no point is further than 0.71 from a post.
_ON_THE_GRID = 0.75
_WIDEST_VOID = 3.0


class Posts(NamedTuple):
    """Points of a raster, with NaN for the height of a void.

    Attributes:
        points_m: East and north of the site, and the height above the file's datum, shape (n, 3).
        spacing_m: The least and the greatest distance between neighbouring posts.
    """

    points_m: FloatArray
    spacing_m: tuple[float, float]

    @property
    def known_m(self) -> FloatArray:
        """The points that are no voids."""
        return self.points_m[np.isfinite(self.points_m[:, 2])]


@dataclass(frozen=True, eq=False)
class Terrain:
    """The ground about a site, at z = 0 under the origin.

    Attributes:
        vertices: Metres, shape (n, 3).
        origin_elevation_m: The origin's height above the files' datum.
        posts: What each file gave, voids included.
    """

    vertices: FloatArray
    origin_elevation_m: float
    posts: tuple[Posts, ...]

    @classmethod
    def of_posts(cls, posts: Sequence[Posts], reach_m: float) -> Self:
        """Join files, of which the earlier wins where they overlap, over a square of ±`reach_m`.

        Triangles span the voids. Far from any post, the nearest one's height holds.
        """
        known = np.empty((0, 3))
        for index, each in enumerate(posts):
            new = each.known_m
            for earlier in posts[:index]:
                new = new[_distances_m(earlier, new, valid=True) > 0.75 * earlier.spacing_m[0]]
            known = np.vstack([known, new])
        steps = np.linspace(-reach_m, reach_m, _FILLERS)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        gaps_m, nearest = scipy.spatial.KDTree(known[:, :2]).query(grid)
        far = gaps_m > 3 * max(each.spacing_m[1] for each in posts)
        vertices = np.vstack([known, np.column_stack([grid[far], known[nearest[far], 2]])])
        # To a millimetre, so that every machine makes the same triangles.
        absolute = cls(vertices.round(3), 0.0, tuple(posts))
        level_m = float(absolute.level_m(np.zeros((1, 2)))[0])
        terrain = cls((absolute.vertices - [0, 0, level_m]).round(3) + 0.0, level_m, tuple(posts))
        # Only the heights have changed, so the cached triangles still hold.
        vars(terrain)["_triangulation"] = absolute._triangulation
        return terrain

    @property
    def faces(self) -> IntArray:
        """Indices into `vertices`, counter-clockwise from above, shape (m, 3)."""
        return self._triangulation.simplices

    @cached_property
    def digest(self) -> str:
        """A hash of the shape of the ground."""
        return hashlib.sha256(np.rint(1000 * self.vertices).astype("<i8").tobytes()).hexdigest()

    def level_m(self, points_m: FloatArray) -> FloatArray:
        """Return the z of the ground under points (n, 2 or 3), to a millimetre."""
        plan, heights_m = points_m[:, :2], self.vertices[:, 2]
        levels_m = scipy.interpolate.LinearNDInterpolator(self._triangulation, heights_m)(plan)
        if (outside := np.isnan(levels_m)).any():
            _, nearest = scipy.spatial.KDTree(self.vertices[:, :2]).query(plan[outside])
            levels_m[outside] = heights_m[nearest]
        return levels_m.round(3) + 0.0

    def gaps(self, points_m: FloatArray, *, valid: bool) -> FloatArray:
        """Return each point's distance from the nearest post, in spacings of the posts.

        With `valid`, posts that are voids do not count.
        """
        return np.min(
            [_distances_m(each, points_m, valid) / each.spacing_m[1] for each in self.posts], axis=0
        )

    @cached_property
    def _triangulation(self) -> Any:
        return scipy.spatial.Delaunay(self.vertices[:, :2])


def check_known(terrain: Terrain, frame: LocalFrame, name: str, points_m: FloatArray) -> None:
    """Refuse a device that stands off the files or in a wide void, and warn of a narrow one."""
    if (off := terrain.gaps(points_m, valid=False) > _ON_THE_GRID).any():
        raise SiteError(
            f"The {name} lies beyond the edge of scene.terrain. Add the file that covers it, as in "
            f"'scene.terrain=[A,B]'. In SRTM that is the tile {_tiles_of(frame, points_m[off])}, "
            "which is found by itself if it lies beside the other."
        )
    gap = terrain.gaps(points_m, valid=True).max()
    if gap > _WIDEST_VOID:
        raise SiteError(
            f"The {name} stands in a void of scene.terrain, {gap:.0f} posts from the nearest "
            "height. Use a void-filled model, or list a second file after this one."
        )
    if gap > _ON_THE_GRID:
        logger.warning(
            "The %s stands in a void of scene.terrain; its ground is interpolated.", name
        )


def describe_terrain(terrain: Terrain, frame: LocalFrame, radius_m: float) -> str:
    """Say how high the ground is within the radius, and how much of it the files lack."""
    steps = np.linspace(-radius_m, radius_m, 101)
    probes = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    probes = probes[np.hypot(*probes.T) <= radius_m]
    levels_m = terrain.origin_elevation_m + terrain.level_m(probes)
    text = (
        f"Terrain: {levels_m.min():z.0f} to {levels_m.max():z.0f} m, with posts up to "
        f"{max(each.spacing_m[1] for each in terrain.posts):.0f} m apart; z = 0 is "
        f"{terrain.origin_elevation_m:z.1f} m."
    )
    off = terrain.gaps(probes, valid=False) > _ON_THE_GRID
    east_m, north_m, heights_m = np.vstack([each.points_m for each in terrain.posts]).T
    if voids := np.isnan(heights_m[np.hypot(east_m, north_m) <= radius_m]).sum():
        text += f" Void posts within the radius: {voids:,}, filled from the posts about them."
    if off.any():
        text += (
            f" The files miss {max(off.mean(), 0.01):.0%} of the area within the radius (in SRTM, "
            f"{_tiles_of(frame, probes[off])}), where the heights of their edge go on."
        )
    return text


def tile_name(lat: float, lon: float) -> str:
    """Return the name of the SRTM tile that holds a point: that of its south-west corner."""
    south, west = math.floor(lat), math.floor(wrap_deg(lon))
    return f"{'NS'[south < 0]}{abs(south):02d}{'EW'[west < 0]}{abs(west):03d}"


def _tiles_of(frame: LocalFrame, points_m: FloatArray) -> str:
    places = zip(*frame.to_geographic(points_m[:, 0], points_m[:, 1]), strict=True)
    return " and ".join(sorted({tile_name(lat, lon) for lat, lon in places}))


def _distances_m(posts: Posts, points_m: FloatArray, valid: bool) -> FloatArray:
    kept = posts.known_m if valid else posts.points_m
    return scipy.spatial.KDTree(kept[:, :2]).query(points_m[:, :2])[0]
