"""A user's table of the poles and roofs on which a surface may go."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from irslab.arguments import FileName, checked
from irslab.errors import InputError
from irslab.tables import read_table
from irslab.text import check_limit, words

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


@checked
def read_mounts(path: FileName) -> "pd.DataFrame":
    """Read a CSV or .xlsx table of mounts, for `place`.

    It has height_m above the ground, and lat and lon or else east_m and north_m. It may have a
    name, a bearing_deg and a tilt_deg. A mount without a bearing can face any way.
    """
    import pandas as pd

    columns = sorted(set(_ROLES.values()))
    table = read_table(Path(path), columns, ["height_m"], meaning=_role)
    check_limit(table.path, len(table), MAX_MOUNTS, "mounts", "Split it.")
    known = set(table.columns)
    if {"lat", "lon"} <= known and ("east_m" not in known or table.texts("lat").any()):
        needed = ["lat", "lon", "height_m"]
    elif {"east_m", "north_m"} <= known:
        needed = ["east_m", "north_m", "height_m"]
    else:
        raise InputError(
            f"{path} is not a list of mounts. It needs the columns lat and lon, or else east_m and "
            f"north_m.{table.file.preview()}"
        )
    mounts = pd.DataFrame({"name": table.texts("name") if "name" in known else [""] * len(table)})
    for name in (*needed, "bearing_deg", "tilt_deg"):
        default = None if name in needed else np.nan
        # Degrees never reach 1,000, so beside them 48,201 has a decimal comma.
        values = table.numbers([name], default, _unit(name), thousands="lat" not in needed)[:, 0]
        mounts[name] = values
        if name in _LIMITS:
            table.require(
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
