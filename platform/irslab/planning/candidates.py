"""The places where anything may be mounted: a town's walls, or a user's poles and roofs.

A table of mounts has east_m, north_m, height_m and z_m; the bearing_deg and tilt_deg that the
bracket starts from, and the most_turn_deg and most_tilt_deg that it allows; the building, or the
user's name for the mount; and the room_across_m and room_up_m that it has for a surface.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from irslab.arguments import as_real_array, brief
from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SettingError, SiteError
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.planning.walls import Walls

PLACE_COLUMNS = ["east_m", "north_m", "z_m"]
LEFT_OUT_COLUMNS = ["mount", "east_m", "north_m", "height_m", "cause"]


def positions_m(mounts: pd.DataFrame) -> FloatArray:
    """Return the mounts' east, north and z, shape (mounts, 3)."""
    return mounts[PLACE_COLUMNS].to_numpy(float)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The mounts that a search chooses from.

    Attributes:
        mounts: A table of mounts.
        left_out: left_out.csv: the mounts of a user's list that cannot be used.
        walls: What the mounts were drawn from; None for a user's list.
        apart_m: How far apart two places are, seen from above. Each listed mount is a place.
    """

    mounts: pd.DataFrame
    left_out: pd.DataFrame
    walls: Walls | None = None
    apart_m: float = 0.0

    @classmethod
    def on_walls(
        cls, town: Town, search: Search, size_m: FloatArray, centre: shapely.Geometry
    ) -> Self:
        """Return a lattice on the walls that are within the search's radius of a centre."""
        walls = Walls(town, search, size_m, centre)
        return cls(walls.lattice(), pd.DataFrame(columns=LEFT_OUT_COLUMNS), walls, search.apart_m)

    @classmethod
    def listed(cls, town: Town, search: Search, listed: pd.DataFrame) -> Self:
        """Return the usable mounts of a table like `read_mounts`'s, which must have one."""
        points_m = _listed_points(listed, town).round(2)
        given = listed.get("name", [""] * len(listed))
        names = [str(x) if pd.notna(x) and x != "" else f"no. {k}" for k, x in enumerate(given, 1)]
        table = pd.DataFrame(points_m, columns=["east_m", "north_m", "height_m"])
        causes = _why_unusable(points_m, town)
        if not (usable := causes == "").any():
            raise SiteError(f"No listed mount can be used. '{names[0][:60]}' {causes[0]}")
        bearing_deg = _numbers(listed, "bearing_deg")
        mounts = table.assign(
            bearing_deg=np.nan_to_num(bearing_deg),
            tilt_deg=np.nan_to_num(_numbers(listed, "tilt_deg")),
            most_turn_deg=np.where(np.isnan(bearing_deg), 180.0, search.turn_deg),
            most_tilt_deg=search.tilt_deg,
            room_across_m=np.inf,
            room_up_m=np.inf,
            building=names,
        )[usable].assign(z_m=town.above(points_m[usable])[:, 2])
        left_out = table.assign(mount=names, cause=causes)[~usable][LEFT_OUT_COLUMNS]
        return cls(mounts.reset_index(drop=True), left_out.reset_index(drop=True))

    def first_at_each_place(self, mounts: pd.DataFrame, most: int) -> list[int]:
        """Return the rows of up to `most` mounts, each the first that is away from those before."""
        places_m, left = positions_m(mounts), np.arange(len(mounts))
        found: list[int] = []
        while len(left) and len(found) < most:
            found.append(int(left[0]))
            left = left[self._is_away(places_m[left] - places_m[left[0]])]
        return found

    def away_from(self, mounts: pd.DataFrame, taken_m: Sequence[FloatArray]) -> pd.DataFrame:
        """Return the mounts that are at none of some places."""
        for place_m in taken_m:
            mounts = mounts[self._is_away(positions_m(mounts) - place_m)]
        return mounts

    def _is_away(self, offsets_m: FloatArray) -> BoolArray:
        """Return which offsets (n, 3) lead to another place. A zero offset never does."""
        return (np.hypot(*offsets_m.T[:2]) >= self.apart_m) & offsets_m.any(axis=-1)


def _listed_points(listed: Any, town: Town) -> FloatArray:
    """Return the east, north and height of each mount, with NaN for what is not given."""
    if not isinstance(listed, pd.DataFrame) or listed.empty:
        raise SettingError(
            f"mounts is {brief(listed)}; give a DataFrame with rows, as irslab.read_mounts does."
        )
    plan_m = _numbers(listed, "east_m"), _numbers(listed, "north_m")
    if not np.isnan(lat := _numbers(listed, "lat")).all():
        if town.site.origin is None:
            raise SettingError(
                "This scene has no lat and lon. Give the mounts' east_m and north_m."
            )
        plan_m = town.site.origin.to_local(lat, _numbers(listed, "lon"))
    return np.column_stack([*plan_m, _numbers(listed, "height_m")])


def _numbers(listed: pd.DataFrame, name: str) -> FloatArray:
    values = as_real_array(f"The mounts' {name}", listed.get(name, np.full(len(listed), np.nan)))
    if np.isinf(values).any():
        raise SettingError(f"A mount's {name} is infinite. Give a finite number.")
    return values


def _why_unusable(points_m: FloatArray, town: Town) -> Any:
    """Return, for each mount, the words that follow its name; nothing if it can be used."""
    causes = np.full(len(points_m), "", object)
    causes[points_m[:, 2] <= 0] = "is at or below the ground. Give its height_m above the ground."
    causes[~town.on_the_map(points_m)] = (
        "is off the map. Check its position, and that lat and lon are not swapped, or raise "
        "scene.radius_m."
    )
    causes[np.isnan(points_m).any(axis=1)] = (
        "has no place. Give its height_m, and lat and lon or else east_m and north_m."
    )
    rows = np.flatnonzero(causes == "")
    places_m = town.above(points_m[rows])
    causes[rows[town.to_masts_m(places_m) < 0.1]] = "is where the BS is."
    if town.buildings and not town.through_walls:
        for row, host in zip(rows, town.buildings.containing(places_m), strict=True):
            if host:
                causes[row] = (
                    f"is inside building {host.id}, which is {host.height_m:g} m high. Move it "
                    "into the open or above the roof; height_m counts from the ground."
                )
    return causes
