"""A user's table of the points at which levels are wanted."""

import numpy as np
import pandas as pd

from irslab.tables import read_table
from irslab.tables.frame import TableLike, as_source
from irslab.tables.named import spelt
from irslab.tables.positions import POSITION_SPELLINGS, read_positions

MAX_POINTS = 1_000_000
# Higher than any mast or building.
MAX_HEIGHT_M = 1000

_SPELLINGS = {**POSITION_SPELLINGS, "height_m": "(rx|ue|receiver)?height(agl|aboveground)?"}


def read_points(source: TableLike) -> pd.DataFrame:
    """Read a CSV or .xlsx file, or a DataFrame, with a row for each point.

    Returns:
        The columns lat, lon, east_m, north_m and height_m, in the order of the rows and with their
        repeats. One pair of coordinates is NaN, and so is a height that is not given.
    """
    table = read_table(
        as_source("points", source), ["height_m"], meaning=spelt(_SPELLINGS), max_rows=MAX_POINTS
    )
    positions = read_positions(table, "points")
    height_m = table.numbers(["height_m"], np.nan)[:, 0]
    table.require(
        ~((height_m <= 0) | (height_m > MAX_HEIGHT_M)),
        "height_m",
        f"Give metres above the ground, above 0 and up to {MAX_HEIGHT_M:,}, or leave it empty.",
    )
    return pd.DataFrame({**positions, "height_m": height_m}).reindex(columns=list(_SPELLINGS))
