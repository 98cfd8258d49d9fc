"""A user's table of the poles and roofs on which a surface may go."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from irslab.arguments import as_path
from irslab.errors import InputError
from irslab.tabular.cells import tidy, words
from irslab.tabular.opening import open_table
from irslab.tabular.records import records_of, refuse_near_misses

if TYPE_CHECKING:
    import pandas as pd

MAX_MOUNTS = 200_000
_ROLES = {
    **dict.fromkeys(("lat", "latitude"), "lat"),
    **dict.fromkeys(("lon", "lng", "long", "longitude"), "lon"),
    **dict.fromkeys(("name", "mount"), "name"),
    **dict.fromkeys(("bearing", "azimuth"), "bearing_deg"),
    **{name: f"{name}_m" for name in ("east", "north", "height")},
    "tilt": "tilt_deg",
}
_UNITS = {"m": {"m", "metres", "meters"}, "deg": {"deg", "degrees"}}
_LIMITS = {"lat": 90, "lon": 180, "bearing_deg": 360, "tilt_deg": 90}


def read_mounts(path: str | Path) -> "pd.DataFrame":
    """Read a CSV or .xlsx table of mounts, for `place`.

    It has height_m above the ground, and lat and lon or else east_m and north_m. It may have a
    name, a bearing_deg and a tilt_deg. A mount without a bearing can face any way.
    """
    import pandas as pd

    path = as_path("path", path)
    with open_table(path, lambda name: bool(_role(name))) as table:
        roles = [_role(name) for name in table.names]
        known = [role for role in roles if role]
        if twice := [role for role in known if known.count(role) > 1]:
            raise InputError(f"{path} has two columns for {twice[0]}. Delete one.")
        has_place = {"lat", "lon"} <= set(known) or {"east_m", "north_m"} <= set(known)
        lacking = [name for name in ("height_m", "bearing_deg", "tilt_deg") if name not in known]
        others = [index for index, role in enumerate(roles) if not role and table.names[index]]
        refuse_near_misses(table, others, sorted(set(_ROLES.values())), lacking)
        if not has_place or "height_m" in lacking:
            raise InputError(
                f"{path} is not a list of mounts. It needs a header with height_m, and with lat "
                "and lon or else east_m and north_m."
            )
        # Degrees never reach 1,000, so beside them 48,201 has a decimal comma.
        columns = {role: roles.index(role) for role in known}
        records = records_of(table, columns, thousands="lat" not in known)
    if len(records) > MAX_MOUNTS:
        raise InputError(f"{path} has over {MAX_MOUNTS:,} mounts. Split it.")
    on_earth = {"lat", "lon"} <= set(known) and (
        "east_m" not in known or records.keys("lat", tidy).any()
    )
    needed = ["lat", "lon", "height_m"] if on_earth else ["east_m", "north_m", "height_m"]
    mounts = pd.DataFrame(
        {"name": records.keys("name", tidy) if "name" in known else [""] * len(records)}
    )
    for name in (*needed, "bearing_deg", "tilt_deg"):
        default = None if name in needed else np.nan
        mounts[name] = values = records.numbers([name], default, _unit(name))[:, 0]
        if name in _LIMITS:
            records.require(
                ~(np.abs(values) > _LIMITS[name]), name, f"Give degrees within ±{_LIMITS[name]}."
            )
    return mounts


def _role(name: str) -> str:
    """Return what a column holds. A name with another unit, such as feet, has no role."""
    first, *rest = words(re.sub("°", " deg ", name)) or [""]
    role = _ROLES.get(first, "")
    return role if set(rest) <= _UNITS[_unit(role)] else ""


def _unit(role: str) -> str:
    return "m" if role.endswith("_m") else "deg"
