"""Candidate mounts: on a lattice over the walls, and finely about the best.

A table of mounts has east_m, north_m, height_m and z_m; the bearing_deg and tilt_deg that the
bracket starts from, and the most_turn_deg and most_tilt_deg that it allows; the building, or the
user's name for it; and whether it is known to be at_an_edge of its signal. A mount on a wall also
has that wall's row in the table of walls, and how far along_m it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.planning.search import MAX_CANDIDATES, Search
from irslab.planning.town import Town
from irslab.planning.walls import building_walls, mesh_walls
from irslab.site.mesh_scene import MeshScene
from irslab.site.pose import Pose

PLACE_COLUMNS = ["east_m", "north_m", "z_m"]
# A curved front is drawn as short walls, which a wider surface can span.
_SHORTEST_WALL_M = 1.0
# A fine lattice has this many steps to each of the coarse one.
FINE_STEPS = 4
# A mount is at an edge if its gain falls this far within a fine step.
EDGE_DB = 10.0


def positions_m(mounts: pd.DataFrame) -> FloatArray:
    """Return the mounts' east, north and z, shape (mounts, 3)."""
    return mounts[PLACE_COLUMNS].to_numpy(float)


@dataclass(frozen=True, eq=False)
class WallMounts:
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
        wide = walls.length_m >= min(self.size_m[0], _SHORTEST_WALL_M)
        counts = np.maximum(np.rint(walls.length_m / spacing_m), 1) * (near & wide)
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
            }
        )
        near = shapely.distance(shapely.points(feet[:, :2]), self.centre) <= search.radius_m
        return columns[near & self.town.on_the_map(feet) & (columns.lowest_m <= columns.highest_m)]

    def _mounts(self, columns: pd.DataFrame, heights_m: Any) -> pd.DataFrame:
        heights_m = np.asarray(heights_m).round(2)
        mounts = columns.drop(columns=["ground_m", "lowest_m", "highest_m"]).assign(
            height_m=heights_m,
            z_m=columns.ground_m.to_numpy() + heights_m,
            tilt_deg=0.0,
            most_turn_deg=self.search.turn_deg,
            most_tilt_deg=self.search.tilt_deg,
            at_an_edge=False,
        )
        mounts = mounts.drop_duplicates(["east_m", "north_m", "height_m"])
        places_m = positions_m(mounts)
        # Close to the BS, the surface is not the small point that the link's formula takes it for.
        clearance_m = max(self.search.clearance_m, 3 * float(np.hypot(*self.size_m)))
        clear = np.linalg.norm(places_m - self.town.bs.position_m, axis=1) >= clearance_m
        return mounts[clear & self.town.is_open(places_m)].reset_index(drop=True)

    @cached_property
    def _walls(self) -> pd.DataFrame:
        if self.town.buildings:
            return building_walls(self.town.buildings, self.search.exclude)
        if self.search.exclude:
            raise SettingError("A Mitsuba scene lists no buildings, so leave place.exclude empty.")
        assert isinstance(self.town.ground, MeshScene)
        return mesh_walls(self.town.ground, self.search.spacing_m)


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


def first_at_each_place(mounts: pd.DataFrame, apart_m: float, most: int) -> list[int]:
    """Return the rows of up to `most` mounts, each the first that is away from those before."""
    places_m, left = positions_m(mounts), np.arange(len(mounts))
    found: list[int] = []
    while len(left) and len(found) < most:
        found.append(int(left[0]))
        left = left[_is_away(places_m[left] - places_m[left[0]], apart_m)]
    return found


def away_from(mounts: pd.DataFrame, taken: Sequence[Pose], apart_m: float) -> pd.DataFrame:
    """Return the mounts that are at none of some places."""
    for pose in taken:
        mounts = mounts[_is_away(positions_m(mounts) - pose.position_m, apart_m)]
    return mounts


def _is_away(offsets_m: FloatArray, apart_m: float) -> BoolArray:
    """Return which offsets are `apart_m` or more horizontally. A zero offset never is."""
    return (np.hypot(*offsets_m.T[:2]) >= apart_m) & offsets_m.any(axis=1)
