"""From the cells of a log to levels in dB."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs.columns.names import UNITS
from irslab.tabular.cells import parse_numbers, tidy, words
from irslab.tabular.table import Block, Table
from irslab.units import to_db

# What drivers and instruments write for "no reading"; the last two are SCPI's.
PLACEHOLDERS = (
    *(2**31 - 1, -(2**31), 2**32 - 1, 65535, 32767, -32768),
    *(-999, -999.9, -999.99, -9999, 9999, -99999, 99999),
    *(9.91e37, -9.9e37),
)

_MILLIWATTS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "μw": 1e-3, "nw": 1e-6, "pw": 1e-9}
_ABSOLUTE = {"dbm", "dbw", *_MILLIWATTS}


@dataclass(frozen=True)
class _IndexScale:
    """An RSRP report mapping: index n stands for the 1 dB step that ends at `zero_dbm` + n.

    A negative index, of LTE's extended range, stands for the step that starts there.
    """

    name: str
    zero_dbm: float
    lowest: int
    highest: int
    unknown: tuple[int, ...]


# TS 36.133, Table 9.1.4-1, and TS 38.133, Table 10.1.6.1-1. Modems report 255 for "unknown".
_INDEX_SCALES = {
    "lte": _IndexScale("LTE", -140.0, -17, 97, (255,)),
    "nr": _IndexScale("NR", -156.0, 0, 126, (127, 255)),
}


@dataclass(frozen=True)
class Levels:
    """The readings of a log in decibels.

    Attributes:
        db: The levels, NaN where one is missing or unreadable, shape (rows, columns).
        unreadable: The cells that are neither a reading nor a way to say that there is none.
        notes: Sentences on the scale.
    """

    db: FloatArray
    unreadable: BoolArray
    notes: list[str]


def read_levels(
    table: Table, columns: Sequence[int], block: Block, lines: IntArray, unit: str
) -> Levels:
    """Return the levels in a block of cells: in dBm if the scale is known, else as written."""

    def refuse(faulty: BoolArray, cause: str) -> None:
        if (cells := np.argwhere(faulty)[:1]).size:
            row, column = cells[0]
            text = tidy(block.texts[block.codes[row, column]])
            raise InputError(f"{table.at(lines[row])}: the reading '{text}' {cause}")

    scale = _INDEX_SCALES.get(unit)
    texts = block.texts
    if scale:
        texts = [re.sub(r"(?i)^\s*(ss-)?rsrp[_ ]?", "", text) for text in texts]
    headed = [_header_unit(table.names[column]) for column in columns]
    linear = unit in _MILLIWATTS or any(name in _MILLIWATTS for name in headed)
    parsed = parse_numbers(texts, thousands=linear)
    refuse(
        parsed.ambiguous[block.codes],
        "could have a decimal mark or a thousands separator. Write it without separators.",
    )
    spellings = sorted(set(parsed.units))
    written = np.array([spellings.index(name) for name in parsed.units], dtype=int)
    foreign = np.array([bool(name) and name not in UNITS for name in parsed.units], dtype=bool)
    unreadable = (parsed.unreadable | foreign)[block.codes]
    absent = foreign | np.isin(parsed.values, PLACEHOLDERS + (scale.unknown if scale else ()))
    values = np.where(absent, np.nan, parsed.values)[block.codes]
    if scale:
        outside = (values < scale.lowest) | (values > scale.highest) | (values % 1 > 0)
        refuse(
            outside,
            f"is no {scale.name} RSRP index, which is a whole number from {scale.lowest} to "
            f"{scale.highest}. If the log is in dBm, set log_format.unit=db.",
        )
        middles_dbm = scale.zero_dbm + values + np.where(values < 0, 0.5, -0.5)
        return Levels(middles_dbm, unreadable, _index_notes(values, scale))
    used = set()
    for column, header_unit in enumerate(headed):
        default = header_unit if unit == "db" or header_unit in _MILLIWATTS else unit
        for code, spelling in enumerate(spellings):
            cells = (written[block.codes[:, column]] == code) & ~np.isnan(values[:, column])
            if cells.any():
                used.add(name := spelling or default)
                if name in _MILLIWATTS:
                    negative = np.zeros(values.shape, dtype=bool)
                    negative[:, column] = cells & (values[:, column] < 0)
                    refuse(negative, f"is negative, so it is not in {name}. Check the unit.")
                values[cells, column] = _to_dbm(values[cells, column], name)
    return Levels(values, unreadable, _scale_notes(table, values, used))


def _header_unit(name: str) -> str:
    parts = words(name)
    # A lone "W" is more likely a receiver in the west than a unit.
    return parts[-1] if parts and parts[-1] in UNITS and parts != ["w"] else ""


def _to_dbm(values: FloatArray, unit: str) -> FloatArray:
    if unit in _MILLIWATTS:
        return to_db(np.where(values > 0, values, np.nan) * _MILLIWATTS[unit])
    return values + 30 if unit == "dbw" else values


def _index_notes(indices: FloatArray, scale: _IndexScale) -> list[str]:
    notes = [
        f"Readings are {scale.name} RSRP report indices, each taken at the middle of its step."
    ]
    if clipped := int(np.isin(indices, (0, scale.lowest, scale.highest)).sum()):
        notes.append(f"{clipped:,} of them are at an end of the scale, so they may be clipped.")
    return notes


def _scale_notes(table: Table, levels_db: FloatArray, units: set[str]) -> list[str]:
    """Refuse readings that cannot be on one dB scale, and remark on those that may not be."""
    scales = {"dbm" if unit in _ABSOLUTE else unit.replace("μ", "u") for unit in units}
    if len(scales - {"", "db"}) > 1 or ("" in units and units & {"dbw", *_MILLIWATTS}):
        named = ", ".join(sorted(unit or "no unit" for unit in units))
        raise InputError(f"{table.path} mixes readings in {named}. Convert them to one unit.")
    if units & _MILLIWATTS.keys():
        return ["Readings are linear power and were converted to dBm; zeros count as missing."]
    present = levels_db[~np.isnan(levels_db)]
    if units != {""} or present.min() < 0:
        return []
    if 0 < present.max() < 0.1:
        raise InputError(
            f"{table.path} has readings between 0 and {present.max():.2g}, which look like linear "
            "power. Set log_format.unit to w or mw."
        )
    if (present % 1).any():
        return [
            "The readings are all positive and were taken as uncalibrated dB. If they are linear "
            "power, set log_format.unit to w or mw."
        ]
    return [
        "The readings are positive whole numbers and were taken as uncalibrated dB. If they are "
        "RSRP report indices, set log_format.unit to lte or nr."
    ]
