"""Where the terrain is not known: in the voids of its files, and beyond their edges."""

import logging

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.site.frame import LocalFrame
from irslab.site.terrain.surface import Posts, Terrain, tile_name

logger = logging.getLogger(__name__)

# In spacings of the posts. Inside a whole grid, no point is further than 0.71 from a post.
_ON_THE_GRID = 0.75
_WIDEST_VOID = 3.0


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
    if voids := sum(_voids(each, radius_m) for each in terrain.posts):
        text += f" Void posts within the radius: {voids:,}, filled from the posts about them."
    if off.any():
        text += (
            f" The files miss {max(off.mean(), 0.01):.0%} of the area within the radius (in SRTM, "
            f"{_tiles_of(frame, probes[off])}), where the heights of their edge go on."
        )
    return text


def _voids(posts: Posts, radius_m: float) -> int:
    east_m, north_m, heights_m = posts.points_m.T
    return int(np.isnan(heights_m[np.hypot(east_m, north_m) <= radius_m]).sum())


def _tiles_of(frame: LocalFrame, points_m: FloatArray) -> str:
    places = zip(*frame.to_geographic(points_m[:, 0], points_m[:, 1]), strict=True)
    return " and ".join(sorted({tile_name(lat, lon) for lat, lon in places}))
