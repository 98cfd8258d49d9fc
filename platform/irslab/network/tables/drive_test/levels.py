"""RSRP in dBm from the cells of a drive test, and the bottom of its scale."""

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import InputError
from irslab.network.tables.drive_test.cells import is_widespread, numbers
from irslab.tables import Table
from irslab.text import words

# Phones report from −156 to −31 dBm at most. Scanners reach a little further.
_LOWEST_DBM, _HIGHEST_DBM = -160, -20
# What modems write when they have no level.
_NO_LEVEL = (-1, 0, 99, 127, 255, 32767, 65535, -32768)
# The bottom of LTE's scale (TS 36.133), to which Android clips NR too, and of NR's (TS 38.133).
_FLOORS_DBM = (-140, -156)
# A pile has at least so many readings, and so many times those of a decibel beside it.
_PILE_READINGS, _PILE_RATIO = 5, 3

_LINEAR = "It looks like watts. Give dBm, which is 10·log10 of the milliwatts."
_INDEX = (
    "It looks like an index or ASU. Give dBm: ASU − 140, an LTE report's index − 141, or an NR "
    "report's index − 157. If only the minus sign is lacking, add it."
)
_OTHER = f"Give RSRP in dBm, from {_LOWEST_DBM} to {_HIGHEST_DBM}, or set network.columns.rsrp."
_OTHER_UNITS = {
    **dict.fromkeys(("w", "mw", "uw", "μw", "nw", "pw", "watt", "watts", "milliwatts"), _LINEAR),
    **dict.fromkeys(("asu", "index"), _INDEX),
    **dict.fromkeys(("dbw", "dbuv", "dbμv"), _OTHER),
}


def read_rsrp(table: Table, columns: list[str]) -> FloatArray:
    """Return each row's RSRP in dBm, or NaN, from whichever of the columns has one."""
    levels_dbm = np.array([_column_dbm(table, column) for column in columns])
    highest, lowest = np.fmax.reduce(levels_dbm), np.fmin.reduce(levels_dbm)
    # With LTE and NR at once, nothing says which of them the row's id belongs to.
    for row in np.flatnonzero(highest > lowest)[:1]:
        raise InputError(
            f"{table.file.at(table.lines[row])} has different levels in {' and '.join(columns)}. "
            "Set network.columns.rsrp to the one that is of the listed sectors."
        )
    return highest


def _column_dbm(table: Table, column: str) -> FloatArray:
    values, is_foreign = numbers(table, column, ["dbm", "db"])
    values[np.isin(values, _NO_LEVEL)] = np.nan
    is_level = (values >= _LOWEST_DBM) & (values <= _HIGHEST_DBM)
    is_odd = is_foreign | ~(is_level | np.isnan(values))
    if is_widespread(is_odd.sum(), (is_odd | is_level).sum()):
        first = np.argmax(is_odd)
        remedy = _LINEAR if 0 < values[first] < 1 else _INDEX if values[first] >= 1 else _OTHER
        table.require(~is_odd, column, unit_remedy(table.texts(column)[first]) or remedy)
    return np.where(is_level, values, np.nan)


def unit_remedy(text: str) -> str:
    """Return what to do about a name or a cell that ends in a unit other than dBm, or else ""."""
    return _OTHER_UNITS.get("".join(words(text)[-1:]), "")


def at_floor(rsrp_dbm: FloatArray) -> BoolArray:
    """Return which of one device's readings mean only "this or less".

    They are those at the bottom of a scale, if the readings stop there or pile up there. A pile
    with readings under it comes from a phone that logs LTE on one scale and NR on the other.
    """
    clipped = np.zeros(len(rsrp_dbm), dtype=bool)
    for floor_dbm in _FLOORS_DBM:
        on = rsrp_dbm == floor_dbm
        beside = np.count_nonzero(~on & (np.abs(rsrp_dbm - floor_dbm) <= 2)) / 4
        if rsrp_dbm.min() == floor_dbm or on.sum() >= max(_PILE_READINGS, _PILE_RATIO * beside):
            clipped |= on
    return clipped
