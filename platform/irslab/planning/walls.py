"""The outer walls of a map or of a mesh, as upright rectangles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import FloatArray, IntArray
from irslab.errors import SettingError
from irslab.site.buildings import Building, BuildingMap
from irslab.site.mesh_scene import MeshScene

# A bend smaller than this does not end a wall.
_STRAIGHT_M = 0.02
_MOST_LEVELS = 2000


def building_walls(found: BuildingMap, exclude: Sequence[str]) -> pd.DataFrame:
    """Return a row for each wall, with the open air on its right as it runs from its start.

    The columns are east_m and north_m of the start, run_east and run_north of a unit vector along
    it, length_m, the z of its bottom_m and top_m, and the id of its building.
    """
    buildings = _without(found.buildings, exclude)
    outlines = shapely.simplify([each.footprint for each in buildings], _STRAIGHT_M)
    polygons, owner = shapely.get_parts(outlines, return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    walls, ring = _pieces(rings)
    hosts = [buildings[index] for index in owner[polygon[ring]]]
    return walls.assign(
        bottom_m=np.array([each.bottom_m for each in hosts], float),
        top_m=np.array([each.top_m for each in hosts], float),
        building=np.array([each.id for each in hosts], object),
    )


def mesh_walls(scene: MeshScene, spacing_m: float) -> pd.DataFrame:
    """Return such rows for both sides of a mesh's level sections, each of which has no height."""
    solid = MeshScene(scene.triangles[~scene.is_ground], scene.is_ground[~scene.is_ground])
    z_m = solid.triangles[..., 2] if len(solid.triangles) else np.zeros(1)
    step_m = max(spacing_m, np.ptp(z_m) / _MOST_LEVELS)
    levels = [_pieces(np.empty(0, object))[0].assign(bottom_m=0.0, top_m=0.0)]
    for level_m in np.arange(z_m.min() + step_m / 2, z_m.max(), step_m):
        cuts = shapely.multilinestrings(shapely.linestrings(solid.section(level_m).round(3)))
        lines = shapely.simplify(shapely.get_parts(shapely.line_merge(cuts)), _STRAIGHT_M)
        walls, _ = _pieces(np.concatenate([lines, shapely.reverse(lines)]))
        levels.append(walls.assign(bottom_m=level_m, top_m=level_m))
    return pd.concat(levels, ignore_index=True).assign(building="")


def _pieces(lines: FloatArray) -> tuple[pd.DataFrame, IntArray]:
    """Return the straight pieces of some lines, and the line that each is from."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    runs = np.diff(points, axis=0)
    length_m = np.hypot(*runs.T)
    starts = np.flatnonzero((line[:-1] == line[1:]) & (length_m > 0))
    values = np.column_stack([points[starts], runs[starts] / length_m[starts, None]])
    walls = pd.DataFrame(values, columns=["east_m", "north_m", "run_east", "run_north"])
    return walls.assign(length_m=length_m[starts]), line[starts]


def _without(buildings: Sequence[Building], ids: Sequence[str]) -> list[Building]:
    """Return the buildings that are left when some go, each with all the parts of its whole."""
    known = {each.id for each in buildings}
    wanted = {name if name in known else name.strip().rpartition("/")[2] for name in ids}
    if unknown := sorted(wanted - known):
        raise SettingError(
            f"place.exclude has {unknown[0][:60]}, but no building within scene.radius_m has that "
            "id. Take it from the column building of placements.csv or candidates.csv."
        )
    wholes = {each.outline for each in buildings if each.id in wanted} - {None}
    return [each for each in buildings if each.id not in wanted and each.outline not in wholes]
