"""From the cells of a log to levels in dB."""

import re

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import InputError
from irslab.logs.names import UNITS
from irslab.tables import Table, parse_numbers
from irslab.text import tidy, words
from irslab.units import to_db

# What drivers and instruments write for "no reading"; the last two are SCPI's.
_PLACEHOLDERS = (
    *(2**31 - 1, -(2**31), 2**32 - 1, 65535, 32767, -32768),
    *(-999, -999.9, -999.99, -9999, 9999, -99999, 99999),
    *(9.91e37, -9.9e37),
)
_MILLIWATTS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "μw": 1e-3, "nw": 1e-6, "pw": 1e-9}
# TS 36.133, Table 9.1.4-1, and TS 38.133, Table 10.1.6.1-1: the level at which the step of index
# 0 ends, the lowest and the highest index, and what modems report for "unknown".
_RSRP_SCALES = {"lte": (-140.0, -17, 97, (255,)), "nr": (-156.0, 0, 126, (127, 255))}


def read_levels(
    table: Table, columns: list[int], unit: str
) -> tuple[FloatArray, dict[int, str], list[str]]:
    """Read levels: in dBm if the scale is known, and else as written.

    Returns:
        The levels, NaN where there is none, shape (rows, columns); the fault of each line with a
        cell that is no number, by the line's number; and sentences on the scale.
    """

    def refuse(faulty: BoolArray, cause: str) -> None:
        for row, column in np.argwhere(faulty)[:1]:
            cell = tidy(cells[which[row, column]])
            raise InputError(f"{table.file.at(table.lines[row])}: the reading '{cell}' {cause}")

    cells, which = table.distinct(columns)
    if unit in _RSRP_SCALES:
        cells = np.array([re.sub(r"(?i)^\s*(ss-)?rsrp[_ ]?", "", cell) for cell in cells], object)
    headed = [_header_unit(table.file.names[column]) for column in columns]
    parsed = parse_numbers(cells, thousands=not _MILLIWATTS.keys().isdisjoint([unit, *headed]))
    refuse(
        parsed.ambiguous[which],
        "could have a decimal mark or a thousands separator. Write it without separators.",
    )
    foreign = ~np.isin(parsed.units, ["", *UNITS])
    unreadable = {
        int(table.lines[row]): f"its reading '{tidy(cells[which[row, k]])[:24]}' in "
        f"{table.file.titles(columns[k])} is not a number"
        for row, k in np.argwhere((parsed.unreadable | foreign)[which])[::-1]
    }
    values = np.where(foreign | np.isin(parsed.values, _PLACEHOLDERS), np.nan, parsed.values)[which]
    if unit in _RSRP_SCALES:
        zero_dbm, lowest, highest, unknown = _RSRP_SCALES[unit]
        values[np.isin(values, unknown)] = np.nan
        refuse(
            (values < lowest) | (values > highest) | (values % 1 > 0),
            f"is no {unit.upper()} RSRP index, which is a whole number from {lowest} to "
            f"{highest}. If the log is in dBm, set log_format.unit=db.",
        )
        notes = [f"Readings are {unit.upper()} RSRP indices, each taken at the middle of its step."]
        if clipped := int(np.isin(values, (0, lowest, highest)).sum()):
            notes.append(f"{clipped:,} of them are at an end of the scale, so they may be clipped.")
        # A negative index, of LTE's extended range, stands for the step that starts there.
        return zero_dbm + values + np.where(values < 0, 0.5, -0.5), unreadable, notes
    defaults = np.array([h if unit == "db" or h in _MILLIWATTS else unit for h in headed], object)
    units = np.where((parsed.units == "")[which], defaults, parsed.units[which])
    used = set(units[~np.isnan(values)])
    for name in used & _MILLIWATTS.keys():
        own = units == name
        refuse(own & (values < 0), f"is negative, so it is not in {name}. Check the unit.")
        values[own] = to_db(np.where(values[own] > 0, values[own], np.nan) * _MILLIWATTS[name])
    values[units == "dbw"] += 30
    return values, unreadable, _scale_notes(table, values, used)


def _header_unit(name: str) -> str:
    parts = words(name)
    # A lone "W" is more likely a receiver in the west than a unit.
    return parts[-1] if parts and parts[-1] in UNITS and parts != ["w"] else ""


def _scale_notes(table: Table, levels_db: FloatArray, units: set[str]) -> list[str]:
    """Refuse readings that cannot be on one dB scale, and remark on those that may not be."""
    converted = {"dbw", *_MILLIWATTS}
    scales = {"dbm" if unit in converted else unit.replace("μ", "u") for unit in units}
    if len(scales - {"", "db"}) > 1 or ("" in units and units & converted):
        named = ", ".join(sorted(unit or "no unit" for unit in units))
        raise InputError(f"{table.path} mixes readings in {named}. Convert them to one unit.")
    if units & _MILLIWATTS.keys():
        return ["Readings are linear power and were converted to dBm; zeros count as missing."]
    present = levels_db[~np.isnan(levels_db)]
    if len(present) > 1 and np.ptp(present) == 0:
        return ["All readings are equal. If that column is a setting, set columns.power."]
    if units != {""} or present.min() < 0:
        return []
    if 0 < present.max() < 0.1:
        raise InputError(
            f"{table.path} has readings between 0 and {present.max():.2g}, which look like linear "
            "power. Set log_format.unit to w or mw."
        )
    return [
        "The readings are all positive and were taken as uncalibrated dB. If they are linear "
        "power or RSRP indices, set log_format.unit to w, mw, lte or nr."
    ]
