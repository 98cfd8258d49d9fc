"""Reading the terrain about a site from the files and folders that `scene.terrain` names."""

import re
from collections.abc import Mapping
from itertools import combinations, product
from pathlib import Path

import numpy as np
import scipy
import shapely

from irslab.errors import InputError, SettingError, SiteError
from irslab.site.frame import LocalFrame
from irslab.site.options import MapOptions
from irslab.site.terrain.rasters import TILE_NAME, read_posts
from irslab.site.terrain.surface import Posts, Terrain, tile_name

# Two models of one ground differ by less than this, where a surface model has roofs and trees.
_AGREEMENT_M = 2.0


def read_terrain(options: MapOptions, frame: LocalFrame, reach_m: float) -> Terrain:
    """Return the ground within `reach_m` of the site. Where files overlap, the first wins."""
    named = options.terrain_files()

    def read(files: list[Path]) -> dict[Path, Posts]:
        found = {file: read_posts(file, frame, reach_m, options.terrain_unit) for file in files}
        return {file: posts for file, posts in found.items() if posts}

    posts: dict[Path, Posts] = {}
    for path in named:
        if not path.exists():
            raise InputError(
                f"scene.terrain has {path}, which does not exist. It takes local files."
            )
        group = read(_files_in(path, r"\.tiff?") if path.is_dir() else [path])
        _check_agreement({file: each for file, each in group.items() if file not in posts})
        posts |= group
    posts |= read(_tiles_beside(named, frame, reach_m))
    if sum(len(each.known_m) for each in posts.values()) < 4:
        fault = "has only voids at" if posts else "misses"
        raise SiteError(
            f"scene.terrain ({', '.join(map(str, named))}) {fault} "
            f"the site at latitude {frame.lat}, longitude {frame.lon}. Give a file that covers it, "
            f"such as the SRTM tile {tile_name(frame.lat, frame.lon)}."
        )
    return Terrain.of_posts(list(posts.values()), reach_m)


def _files_in(folder: Path, ending: str) -> list[Path]:
    return sorted(f for f in folder.iterdir() if re.fullmatch(f"(?i)[^.].*{ending}", f.name))


def _tiles_beside(named: list[Path], frame: LocalFrame, reach_m: float) -> list[Path]:
    """Return the other SRTM tiles within reach: in the folders named, and beside the tiles."""

    def tile(file: Path) -> str | None:
        found = TILE_NAME.search(file.name)
        return found[0].upper() if found and ".hgt" in file.name.lower() else None

    half_lat, half_lon = frame.half_box_deg(reach_m)
    steps = product((-1, 0, 1), repeat=2)
    wanted = {tile_name(frame.lat + a * half_lat, frame.lon + b * half_lon) for a, b in steps}
    folders = [
        path if path.is_dir() else path.parent for path in named if path.is_dir() or tile(path)
    ]
    beside = {tile(f): f for folder in folders for f in _files_in(folder, r"\.hgt(\.zip|\.gz)?")}
    given = {tile(path) for path in named if path.is_file()}
    return [file for name, file in beside.items() if name in wanted and name not in given]


def _check_agreement(files: Mapping[Path, Posts]) -> None:
    """Refuse a folder's files that disagree where they overlap: only their names would decide."""
    finest_first = sorted(files, key=lambda file: files[file].spacing_m)
    for fine, coarse in combinations(finest_first, 2):
        own_m, other_m = files[fine].known_m, files[coarse].known_m
        if len(own_m) < 3:
            continue
        # Tiles that only meet along an edge are not compared.
        extent = shapely.convex_hull(shapely.linestrings(own_m[:, :2])).buffer(-0.1)
        other_m = other_m[shapely.contains_xy(extent, *other_m[:, :2].T)]
        apart_m, nearest = scipy.spatial.KDTree(own_m[:, :2]).query(other_m[:, :2])
        steps_m = np.abs(own_m[nearest, 2] - other_m[:, 2])
        # Posts that do not coincide may differ by a slope of 45°.
        if (steps_m > _AGREEMENT_M + apart_m).any():
            raise SettingError(
                f"{fine} and {coarse} differ by up to {steps_m.max():.0f} m where they overlap, as "
                "a model with roofs and trees (DSM) does from one of the bare ground (DTM). Give "
                "the bare ground's file as scene.terrain, or a list in which the first file wins."
            )
