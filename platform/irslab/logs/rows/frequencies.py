"""Which carrier frequency each row of a log was measured at."""

import re

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs.rows.damage import spliced_labels
from irslab.tabular.cells import name_key, parse_numbers, tidy
from irslab.tabular.table import Block, Table

# Frequencies that differ by less than this share are one carrier, read by an imperfect counter.
TOLERANCE = 1e-5
_UNIT_HZ = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0}
# A number without a unit is in the unit that puts it between this and a thousand times this.
_LOWEST_HZ = 3e8


def read_frequencies(table: Table, column: int, block: Block) -> tuple[FloatArray, BoolArray]:
    """Return each row's frequency in Hz or NaN, and the rows whose frequency is damaged."""
    codes = block.codes[:, 0]
    # Whether 2,412 has a decimal mark or a thousands separator, it is 2.412 GHz.
    parsed, plain = parse_numbers(block.texts), parse_numbers(block.texts, thousands=False)
    values = np.where(parsed.ambiguous, plain.values, parsed.values)
    if np.isnan(values).all():
        words = sorted({tidy(block.texts[k]) for k in np.flatnonzero(parsed.unreadable)})
        if len(words) > 1:
            raise InputError(
                f"{table.path}: {table.title(column)} holds '{words[0][:24]}', which is no "
                "frequency. Add that column to columns.location, or set columns.frequency=none."
            )
        return values[codes], np.zeros(len(codes), dtype=bool)
    named = re.search("[kmg]?hz$", name_key(table.names[column]))
    by_size = _unit_by_size(float(np.nanmedian(values[codes])))
    default = _UNIT_HZ[named[0]] if named and not parsed.ambiguous.any() else by_size
    units = [unit or other for unit, other in zip(parsed.units, plain.units, strict=True)]
    hz = values * [_UNIT_HZ.get(unit, np.nan) if unit else default for unit in units]
    cut = spliced_labels([tidy(text) for text in block.texts], np.bincount(codes))
    # A log of one frequency may give it on its first row alone.
    several = len(carriers(hz[~cut])[0]) > 1
    return hz[codes], (cut | (np.isnan(hz) & several))[codes]


def carriers(hz: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct frequencies in rising order, and which each value is; −1 for NaN."""
    distinct = np.unique(hz[~np.isnan(hz)])
    starts = np.flatnonzero(np.diff(distinct, prepend=-np.inf) > TOLERANCE * np.abs(distinct))
    middles = distinct[(starts + np.append(starts[1:], len(distinct)) - 1)[: len(starts)] // 2]
    return middles, np.where(np.isnan(hz), 0, np.searchsorted(distinct[starts], hz, "right")) - 1


def frequency_label(hz: float) -> str:
    """Return a frequency as people write it, such as 5.2 GHz or 868 MHz."""
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if abs(hz) >= _UNIT_HZ[unit.lower()]), "Hz")
    return f"{hz / _UNIT_HZ[unit.lower()]:.7g} {unit}"


def _unit_by_size(value: float) -> float:
    return next((unit for unit in reversed(_UNIT_HZ.values()) if value * unit >= _LOWEST_HZ), 1e9)
