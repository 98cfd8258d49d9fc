"""Where a phone was, and which of its rows only repeat an old fix."""

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray
from irslab.network.tables.drive_test.cells import is_widespread, numbers
from irslab.tables import Table
from irslab.tables.positions import check_degrees

# A step between fixes that is longer than a phone's own error.
STALE_M = 20
_METRES_PER_DEGREE = 111_200


def read_fixes(table: Table) -> tuple[FloatArray, FloatArray]:
    """Return each row's lat and lon; both are NaN where there was no fix."""
    degrees = []
    for column in ("lat", "lon"):
        values, is_foreign = numbers(table, column, ["°", "deg"])
        if is_widespread(is_foreign.sum(), is_foreign.sum() + np.isfinite(values).sum()):
            table.require(~is_foreign, column, "Give decimal degrees, negative to south and west.")
        degrees.append(values)
    lat, lon = degrees
    lacking = np.isnan(lat + lon) | ((lat == lon) & np.isin(lat, (0, -1)))
    lat[lacking] = lon[lacking] = np.nan
    check_degrees(table, lat, lon)
    return lat, lon


def is_stale(rows: pd.DataFrame) -> BoolArray:
    """Return the rows logged after their fix, unless the next fix shows that the phone stayed near.

    Args:
        rows: The lat, lon, device and time of each, in the order in which they were logged.
    """
    stale = np.zeros(len(rows), dtype=bool)
    for own in rows.groupby("device").indices.values():
        lat, lon, time = (rows[column].to_numpy()[own] for column in ("lat", "lon", "time"))
        is_new = np.r_[True, (np.diff(lat) != 0) | (np.diff(lon) != 0)]
        fix, lat, lon = np.cumsum(is_new) - 1, lat[is_new], lon[is_new]
        step_deg = np.hypot(np.diff(lat), np.diff(lon) * np.cos(np.radians(lat[1:])))
        has_left = np.r_[step_deg * _METRES_PER_DEGREE > STALE_M, True]
        stale[own] = has_left[fix] & (time != time[is_new][fix])
    return stale
