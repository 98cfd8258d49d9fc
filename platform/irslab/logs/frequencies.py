"""Which carrier frequency each row of a log was measured at."""

import re

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs.damage import spliced_labels
from irslab.tables import Table, parse_numbers
from irslab.text import name_key, tidy

# Frequencies that differ by less than this share are one carrier, read by an imperfect counter.
TOLERANCE = 1e-5
_UNIT_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
# A number without a unit is in the unit that puts it between this and a thousand times this.
_LOWEST_HZ = 3e8


def read_frequencies(table: Table, column: int) -> tuple[FloatArray, BoolArray]:
    """Return each row's frequency in Hz or NaN, and the rows whose frequency is damaged."""
    cells, which = table.distinct([column])
    of_row = which[:, 0]
    # Whether 2,412 has a decimal mark or a thousands separator, it is 2.412 GHz.
    parsed, plain = parse_numbers(cells), parse_numbers(cells, thousands=False)
    values = np.where(parsed.ambiguous, plain.values, parsed.values)
    if np.isnan(values).all():
        if parsed.unreadable.sum() > 1:
            raise InputError(
                f"{table.path}: {table.file.titles(column)} holds words, and no frequencies. "
                "Add that column to columns.location, or set columns.frequency=none."
            )
        return values[of_row], np.zeros(len(table), dtype=bool)
    middle = np.nanmedian(values[of_row])
    default = next((unit for unit in _UNIT_HZ if middle * _UNIT_HZ[unit] >= _LOWEST_HZ), "ghz")
    named = re.search("[kmg]?hz$", name_key(table.file.names[column]))
    default = named[0] if named and not parsed.ambiguous.any() else default
    hz = (values * [_UNIT_HZ.get(unit or default, np.nan) for unit in parsed.units])[of_row]
    cut = spliced_labels([tidy(cell) for cell in cells], of_row)
    # A log of one frequency may give it on its first row alone.
    found_hz = carriers(hz[~cut])[0]
    return (
        (np.where(np.isnan(hz), found_hz, hz), cut)
        if len(found_hz) == 1
        else (hz, cut | np.isnan(hz))
    )


def carriers(hz: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct frequencies in rising order, and which each value is; 0 for NaN."""
    distinct = np.unique(hz[~np.isnan(hz)])
    starts = np.flatnonzero(np.diff(distinct, prepend=-np.inf) > TOLERANCE * np.abs(distinct))
    middles = distinct[(starts + np.append(starts[1:], len(distinct)) - 1)[: len(starts)] // 2]
    return middles, np.where(np.isnan(hz), 1, np.searchsorted(distinct[starts], hz, "right")) - 1


def frequency_label(hz: float) -> str:
    """Return a frequency as people write it, such as 5.2 GHz or 868 MHz."""
    unit = next((unit for unit in ("GHz", "MHz", "kHz") if abs(hz) >= _UNIT_HZ[unit.lower()]), "Hz")
    return f"{hz / _UNIT_HZ[unit.lower()]:.7g} {unit}"
