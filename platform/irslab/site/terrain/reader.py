"""Reading the terrain about a site, and saying where it is not known."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import InputError, SiteError
from irslab.site.frame import LocalFrame
from irslab.site.options import MapOptions
from irslab.site.projections import offline
from irslab.site.terrain.geotiff import is_tiff, read_geotiff
from irslab.site.terrain.posts import Posts
from irslab.site.terrain.srtm import named_tile, read_tile, tile_name, tiles_about
from irslab.site.terrain.surface import Terrain

logger = logging.getLogger(__name__)

_TILE = re.compile(r"(?i)[^.].*\.hgt(\.zip|\.gz)?")
_RASTER = re.compile(r"(?i)[^.].*\.tiff?")
# In spacings of the posts. Inside a whole grid, no point is further than 0.71 from a post.
_ON_THE_GRID = 0.75
_WIDEST_VOID = 3.0


def read_terrain(options: MapOptions, frame: LocalFrame, reach_m: float) -> Terrain:
    """Return the ground within `reach_m` of the site, from the files in `options.terrain`."""
    named, posts = options.terrain_files(), []
    for file in _files(named, tiles_about(frame, reach_m)):
        try:
            with offline():
                found = (
                    read_geotiff(file, frame, reach_m, options.terrain_unit)
                    if is_tiff(file)
                    else read_tile(file, frame, reach_m)
                )
        except OSError as error:
            raise InputError(
                f"Cannot read {file}: {error.strerror}. Check scene.terrain."
            ) from error
        posts += [found] if found else []
    if sum(np.isfinite(each.points_m[:, 2]).sum() for each in posts) < 4:
        fault = "has only voids at" if posts else "misses"
        raise SiteError(
            f"scene.terrain ({', '.join(map(str, named))}) {fault} "
            f"the site at latitude {frame.lat}, longitude {frame.lon}. Give a file that covers it, "
            f"such as the SRTM tile {tile_name(frame.lat, frame.lon)}."
        )
    return Terrain.of_posts(posts, reach_m)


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


def _files(named: Sequence[Path], tiles: set[str]) -> list[Path]:
    """Return the files named or in the folders named, then the wanted tiles beside them."""
    files, beside = [], []
    for path in named:
        if not path.exists():
            raise InputError(
                f"scene.terrain has {path}, which does not exist. It takes local files."
            )
        if path.is_file():
            files.append(path)
        else:
            files += [file for file in sorted(path.iterdir()) if _RASTER.fullmatch(file.name)]
        if path.is_dir() or _TILE.fullmatch(path.name):
            folder = path if path.is_dir() else path.parent
            beside += [file for file in sorted(folder.iterdir()) if _TILE.fullmatch(file.name)]
    have = {named_tile(file) for file in files if _TILE.fullmatch(file.name)}
    wanted = {named_tile(file): file for file in beside if named_tile(file) in tiles - have}
    return [*files, *wanted.values()]
