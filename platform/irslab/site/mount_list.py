"""A user's table of the poles and roofs on which a surface may go."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from irslab.arguments import FileName, checked
from irslab.tables import read_table
from irslab.tables.named import spelt
from irslab.tables.positions import POSITION_SPELLINGS, read_positions

if TYPE_CHECKING:
    import pandas as pd

MAX_MOUNTS = 200_000
_SPELLINGS = {
    **POSITION_SPELLINGS,
    "name": "name|mount",
    "height_m": "height",
    "bearing_deg": "bearing|azimuth",
    "tilt_deg": "tilt",
}
_LIMITS_DEG = {"bearing_deg": 360, "tilt_deg": 90}


@checked
def read_mounts(path: FileName) -> "pd.DataFrame":
    """Read a CSV or .xlsx table of mounts, for `place`.

    It has height_m above the ground, and lat and lon or else east_m and north_m. It may have a
    name, a bearing_deg and a tilt_deg. A mount without a bearing can face any way.
    """
    import pandas as pd

    table = read_table(
        Path(path), sorted(_SPELLINGS), ["height_m"], meaning=spelt(_SPELLINGS), max_rows=MAX_MOUNTS
    )
    names = table.texts("name") if "name" in table.columns else ""
    mounts = pd.DataFrame({"name": names, **read_positions(table, "mounts")})
    # Beside degrees nothing reaches 1,000, so 6,500 has a decimal comma.
    thousands = "lat" not in mounts
    mounts["height_m"] = table.numbers(["height_m"], thousands=thousands)[:, 0]
    for name, limit in _LIMITS_DEG.items():
        mounts[name] = values = table.numbers([name], np.nan, thousands=thousands)[:, 0]
        table.require(~(np.abs(values) > limit), name, f"Give degrees within ±{limit}.")
    return mounts
