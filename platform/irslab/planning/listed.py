"""A user's list of poles and roofs, as a table of mounts."""

from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import as_real_array, brief
from irslab.arrays import FloatArray
from irslab.errors import SettingError, SiteError
from irslab.planning.search import Search
from irslab.planning.town import Town


def listed_mounts(listed: Any, town: Town, search: Search) -> pd.DataFrame:
    """Return the mounts of a table like `read_mounts`'s. One without a bearing turns freely."""
    if not isinstance(listed, pd.DataFrame) or listed.empty:
        raise SettingError(
            f"mounts is {brief(listed)}; give a DataFrame with rows, as irslab.read_mounts does."
        )

    def numbers(name: str, needed: bool = True) -> FloatArray:
        values = as_real_array(f"The mounts' {name}", listed.get(name, [np.nan] * len(listed)))
        if np.isinf(values).any() or (needed and np.isnan(values).any()):
            raise SettingError(
                f"Each mount needs a finite {name}. Give height_m, and lat and lon or else east_m "
                "and north_m."
            )
        return values

    if "lat" in listed and (listed.lat.notna().any() or "east_m" not in listed):
        if town.site.origin is None:
            raise SettingError(
                "This scene has no lat and lon. Give the mounts' east_m and north_m."
            )
        east_m, north_m = town.site.origin.to_local(numbers("lat"), numbers("lon"))
    else:
        east_m, north_m = numbers("east_m"), numbers("north_m")
    points = np.column_stack([east_m, north_m, numbers("height_m")]).round(2)
    bearing_deg, given = numbers("bearing_deg", False), listed.get("name", [""] * len(listed))
    names = [str(x) if pd.notna(x) and x != "" else f"no. {k}" for k, x in enumerate(given, 1)]
    _check_listed(names, points, town)
    mounts = pd.DataFrame(points, columns=["east_m", "north_m", "height_m"])
    return mounts.assign(
        z_m=town.above(points)[:, 2],
        bearing_deg=np.nan_to_num(bearing_deg),
        tilt_deg=np.nan_to_num(numbers("tilt_deg", False)),
        most_turn_deg=np.where(np.isnan(bearing_deg), 180.0, search.turn_deg),
        most_tilt_deg=search.tilt_deg,
        at_an_edge=False,
        building=names,
    )


def _check_listed(names: list[str], points: FloatArray, town: Town) -> None:
    def refuse(faulty: Any, fault: str) -> None:
        if faulty.any():
            raise SiteError(f"The mount '{names[faulty.argmax()][:60]}' {fault}")

    refuse(points[:, 2] <= 0, "is at or below the ground. Give its height_m above the ground.")
    refuse(
        ~town.on_the_map(points),
        "is off the map. Check its position, and that lat and lon are not swapped, or raise "
        "scene.radius_m.",
    )
    places_m = town.above(points)
    refuse(np.linalg.norm(places_m - town.bs.position_m, axis=1) < 0.1, "is where the BS is.")
    if town.buildings and not town.through_walls:
        hosts = town.buildings.containing(places_m)
        if host := next(filter(None, hosts), None):
            refuse(
                np.array([each is host for each in hosts]),
                f"is inside building {host.id}, which is {host.height_m:g} m high. Move it into "
                "the open or above the roof; height_m counts from the ground.",
            )
