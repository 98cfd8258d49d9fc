"""The cells of a log, in which a few faults cost their rows and many are an error."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.tables import Table, is_missing
from irslab.text import label_key

# What apps write for a number that they lack: Android's largest integer, and G-NetTrack's −200.
NO_NUMBER = (2**31 - 1, -(2**31), -200, -999, -9999)
# More faults than this share of the rows show that a column is not what it was taken for.
_TOLERATED_SHARE = 0.1


def is_widespread(faults: int, rows: int) -> bool:
    """Return whether faults are too many to be accidents. One is too many only if it is all."""
    return faults > max(1, _TOLERATED_SHARE * rows) or faults == rows > 0


def numbers(table: Table, column: Hashable, units: Sequence[str]) -> tuple[FloatArray, BoolArray]:
    """Return a column's values or NaN, and which cells hold words or a unit not in `units`."""
    own = table.only([column])
    parsed, cell = own.parsed(thousands=False), own.codes[:, 0]
    is_foreign = parsed.unreadable | ~np.isin(parsed.units, ["", *units])
    values = np.where(is_foreign | np.isin(parsed.values, NO_NUMBER), np.nan, parsed.values)
    return values[cell], is_foreign[cell]


def id_key(cell: str) -> str:
    """Return the `label_key` of a cell's id, or "" for one of the ways to write none."""
    key = label_key(cell)
    return "" if is_missing(cell) or key in map(str, (-1, *NO_NUMBER)) else key


def holds(table: Table, column: Hashable, test: Callable[[str], object]) -> BoolArray:
    """Return the rows whose cell in a column passes a test."""
    cells, which = table.distinct([column])
    return np.array([bool(test(cell)) for cell in cells], dtype=bool)[which[:, 0]]
