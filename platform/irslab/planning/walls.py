"""Mounts on the outer walls of a map or of a mesh: a lattice, and a fine one about the best.

Besides the columns of any table of mounts, these have their wall's row in the table of walls, and
how far along_m it they are: from its left end, for someone who faces it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import FloatArray, IntArray
from irslab.errors import SettingError
from irslab.planning.search import MAX_CANDIDATES, Search
from irslab.planning.town import Town
from irslab.site.buildings import Building, BuildingMap
from irslab.site.mesh_scene import MeshScene
from irslab.site.pose import facing_axes

# A fine lattice has this many steps to each of the coarse one.
FINE_STEPS = 4
# A curved front is drawn as short walls. A surface spans several if they stay this near its plane.
_FLAT_M = 0.15
# A bend smaller than this does not end a wall.
_STRAIGHT_M = 0.02
_MOST_LEVELS = 2000


@dataclass(frozen=True, eq=False)
class Walls:
    """The places on a town's walls that a search allows, for a surface of `size_m` (width, height).

    `centre` is what the search's radius counts from.
    """

    town: Town
    search: Search
    size_m: FloatArray
    centre: shapely.Geometry

    def lattice(self) -> pd.DataFrame:
        """Return mounts along and up every wall, with a row at the lowest and at the highest."""
        walls, spacing_m = self._walls, self.search.spacing_m
        starts = shapely.points(walls[["east_m", "north_m"]].to_numpy())
        near = shapely.distance(starts, self.centre) <= self.search.radius_m + walls.length_m
        counts = np.maximum(np.rint(walls.length_m / spacing_m), 1) * near
        wall, share = _spread(counts.to_numpy(int), ends=False)
        along_m = share * walls.length_m.to_numpy()[wall]
        columns = self._columns(wall, along_m)
        ranges_m = (columns.highest_m - columns.lowest_m).to_numpy()
        column, share = _spread(np.ceil(ranges_m / spacing_m - 1e-6).astype(int) + 1, ends=True)
        mounts = columns.iloc[column]
        return self._mounts(mounts, mounts.lowest_m + share * ranges_m[column])

    def about(self, mounts: pd.DataFrame) -> pd.DataFrame:
        """Return a fine lattice on the same walls, to a step past the neighbours of some mounts."""
        steps = self.search.spacing_m / FINE_STEPS * np.arange(-FINE_STEPS - 1, FINE_STEPS + 2)
        along_m = (mounts.along_m.to_numpy()[:, None] + steps).ravel()
        columns = self._columns(mounts.wall.to_numpy().repeat(len(steps)), along_m)
        heights_m = mounts.height_m.to_numpy().repeat(len(steps))[columns.index, None] + steps
        columns = columns.iloc[np.arange(len(columns)).repeat(len(steps))]
        return self._mounts(columns, heights_m.ravel().clip(columns.lowest_m, columns.highest_m))

    def _columns(self, wall: IntArray, along_m: FloatArray) -> pd.DataFrame:
        """Return those places along walls that have room, with the heights that they allow."""
        walls, search = self._walls.iloc[wall], self.search
        run = walls[["run_east", "run_north"]].to_numpy()
        length_m, bottom_m, top_m = walls[["length_m", "bottom_m", "top_m"]].to_numpy().T
        margin_m = np.minimum(self.size_m[0], length_m) / 2
        along_m = along_m.clip(margin_m, length_m - margin_m)
        outward = run[:, ::-1] * [1, -1]
        plan = walls[["east_m", "north_m"]].to_numpy() + along_m[:, None] * run
        feet = np.column_stack([plan + search.standoff_m * outward, np.zeros(len(wall))]).round(2)
        ground_m = self.town.above(feet)[:, 2]
        edge_m = self.size_m[1] / 2 * (top_m > bottom_m)
        highest_m = np.inf if search.max_height_m is None else search.max_height_m
        columns = pd.DataFrame(
            {
                "east_m": feet[:, 0],
                "north_m": feet[:, 1],
                "ground_m": ground_m,
                "lowest_m": np.maximum(bottom_m + edge_m - ground_m, search.min_height_m),
                "highest_m": np.minimum(top_m - edge_m - ground_m, highest_m),
                "bearing_deg": np.degrees(np.arctan2(*outward.T)) % 360,
                "building": walls.building.to_numpy(),
                "wall": wall,
                "along_m": along_m,
                "room_across_m": np.maximum(length_m, self.size_m[0]),
                "room_up_m": np.where(top_m > bottom_m, top_m - bottom_m, np.inf),
            }
        )
        near = shapely.distance(shapely.points(feet[:, :2]), self.centre) <= search.radius_m
        return columns[near & self.town.on_the_map(feet) & (columns.lowest_m <= columns.highest_m)]

    def _mounts(self, columns: pd.DataFrame, heights_m: Any) -> pd.DataFrame:
        heights_m, (turn_deg, tilt_deg) = np.asarray(heights_m).round(2), self._bracket_deg
        mounts = columns.drop(columns=["ground_m", "lowest_m", "highest_m"]).assign(
            height_m=heights_m,
            z_m=columns.ground_m.to_numpy() + heights_m,
            tilt_deg=0.0,
            most_turn_deg=turn_deg,
            most_tilt_deg=tilt_deg,
        )
        mounts = mounts.drop_duplicates(["east_m", "north_m", "height_m"])
        places_m = mounts[["east_m", "north_m", "z_m"]].to_numpy(float)
        # Close to a mast, the surface is not the small point that the link's formula takes it for.
        clearance_m = max(self.search.clearance_m, 3 * float(np.hypot(*self.size_m)))
        is_free = self.town.to_masts_m(places_m) >= clearance_m
        right = facing_axes(mounts.bearing_deg.to_numpy(), mounts.tilt_deg.to_numpy())[:, 1]
        half_width_m, half_height_m = self.size_m / 2 - _STRAIGHT_M
        for side in (-1, 1):
            corners_m = places_m + side * half_width_m * right - [0, 0, half_height_m]
            is_free &= self.town.is_open(corners_m)
        return mounts[is_free & self.town.is_open(places_m)].reset_index(drop=True)

    @cached_property
    def _bracket_deg(self) -> FloatArray:
        """How far the bracket turns and tilts, before a corner of the surface meets the wall."""
        sines = np.sin(np.radians([self.search.turn_deg, self.search.tilt_deg]))
        depth_m = max(float(sines @ self.size_m) / 2, self.search.standoff_m)
        return np.degrees(np.arcsin(sines * self.search.standoff_m / depth_m)).round(1)

    @cached_property
    def _walls(self) -> pd.DataFrame:
        """Those that are wide enough."""
        if self.town.buildings:
            return _building_walls(self.town.buildings, self.search.exclude, self.size_m[0])
        if self.search.exclude:
            raise SettingError("A Mitsuba scene lists no buildings, so leave place.exclude empty.")
        assert isinstance(self.town.ground, MeshScene)
        return mesh_walls(self.town.ground, self.search.spacing_m, self.size_m)


def _spread(counts: IntArray, ends: bool) -> tuple[IntArray, FloatArray]:
    """Space `counts[k]` points evenly on each interval k, and return each point's k and position.

    Positions run from 0 to 1. With `ends` they include both ends, and otherwise keep half a step
    from them.
    """
    if counts.sum() > MAX_CANDIDATES:
        raise SettingError(
            f"These settings give over {MAX_CANDIDATES:,} candidate mounts. Raise place.spacing_m, "
            "or lower place.radius_m or place.max_height_m."
        )
    owner = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    if ends:
        return owner, number / np.maximum(counts - 1, 1)[owner]
    return owner, (number + 0.5) / counts[owner]


def _building_walls(found: BuildingMap, exclude: Sequence[str], width_m: float) -> pd.DataFrame:
    """Return a row for each wall, with the open air on its right as it runs from its start.

    The columns are east_m and north_m of the start, run_east and run_north of a unit vector along
    it, length_m, the z of its bottom_m and top_m, and the id of its building.
    """
    buildings = _without(found.buildings, exclude)
    outlines = shapely.simplify([each.footprint for each in buildings], _STRAIGHT_M)
    polygons, owner = shapely.get_parts(outlines, return_index=True)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    walls, ring = _pieces(rings, width_m)
    hosts = [buildings[index] for index in owner[polygon[ring]]]
    return walls.assign(
        bottom_m=np.array([each.bottom_m for each in hosts], float),
        top_m=np.array([each.top_m for each in hosts], float),
        building=np.array([each.id for each in hosts], object),
    )


def mesh_walls(scene: MeshScene, spacing_m: float, size_m: FloatArray) -> pd.DataFrame:
    """Return such rows for both sides of a mesh's level sections, each of which has no height."""
    solid = MeshScene(scene.triangles[~scene.is_ground], scene.is_ground[~scene.is_ground])
    z_m = solid.triangles[..., 2] if len(solid.triangles) else np.zeros(1)
    step_m = max(spacing_m, np.ptp(z_m) / _MOST_LEVELS)
    levels = [_pieces(np.empty(0, object), 0)[0].assign(bottom_m=0.0, top_m=0.0)]
    for level_m in np.arange(z_m.min() + step_m / 2, z_m.max(), step_m):
        cuts = shapely.multilinestrings(shapely.linestrings(solid.section(level_m).round(3)))
        lines = shapely.simplify(shapely.get_parts(shapely.line_merge(cuts)), _STRAIGHT_M)
        walls, _ = _pieces(np.concatenate([lines, shapely.reverse(lines)]), size_m[0])
        for edge_m in level_m + size_m[1] / 2 * np.array([-1, 1]):
            # The wall must go on to the surface's lower and upper edges.
            section = shapely.STRtree(shapely.linestrings(solid.section(edge_m)))
            walls = walls.iloc[np.unique(section.query(_probes(walls, 0), "intersects")[0])]
        levels.append(walls.assign(bottom_m=level_m, top_m=level_m))
    return pd.concat(levels, ignore_index=True).assign(building="")


def _pieces(lines: FloatArray, width_m: float) -> tuple[pd.DataFrame, IntArray]:
    """Return the straight pieces of some lines that hold a width, and the line of each."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    runs = np.diff(points, axis=0)
    length_m = np.hypot(*runs.T)
    starts = np.flatnonzero((line[:-1] == line[1:]) & (length_m > 0))
    values = np.column_stack([points[starts], runs[starts] / length_m[starts, None]])
    walls = pd.DataFrame(values, columns=["east_m", "north_m", "run_east", "run_north"])
    walls, line = walls.assign(length_m=length_m[starts]), line[starts]
    is_short = (walls.length_m < width_m).to_numpy()
    ends = [_probes(walls[is_short], side * width_m / 2) for side in (-1, 1)]
    holds = ~is_short
    holds[is_short] = shapely.intersects(ends, lines[line[is_short]]).all(axis=0)
    return walls[holds].reset_index(drop=True), line[holds]


def _probes(walls: pd.DataFrame, offset_m: float) -> FloatArray:
    """Return short lines across the plane of each wall, so far along it from its middle."""
    starts_m = walls[["east_m", "north_m"]].to_numpy()
    run = walls[["run_east", "run_north"]].to_numpy()
    at_m = starts_m + (walls.length_m.to_numpy()[:, None] / 2 + offset_m) * run
    across_m = _FLAT_M * run[:, ::-1] * [1, -1]
    return shapely.linestrings(np.stack([at_m - across_m, at_m + across_m], axis=1))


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
