"""A table of states by frequency. Each row is hertz, the states' phases, then their gains."""

from typing import Any

import numpy as np

from irslab.arguments import as_real_array, brief
from irslab.arrays import FloatArray
from irslab.errors import SettingError

BandTable = tuple[tuple[float, ...], ...]
MAX_FREQUENCIES = 10_001
_LOWEST_HZ = 1e7


def as_band_table(name: str, value: Any) -> BandTable:
    """Return a caller's rows in the order of their frequencies."""
    rows = as_real_array(name, value).astype(float)
    has_shape = rows.ndim == 2 and rows.shape[1] >= 5 and rows.shape[1] % 2 == 1
    if not (has_shape and 2 <= len(rows) <= MAX_FREQUENCIES and np.isfinite(rows).all()):
        raise SettingError(
            f"{name} is {brief(value)}. Give 2 to {MAX_FREQUENCIES:,} rows, each with a frequency "
            "in hertz, every state's phase in degrees, and then every state's gain in dB."
        )
    rows = rows[np.argsort(rows[:, 0])]
    if rows[0, 0] < _LOWEST_HZ or not np.diff(rows[:, 0]).all():
        raise SettingError(
            f"Each row of {name} starts with its own frequency in hertz, such as 5.3e9, but they "
            f"start with {brief(rows[:, 0].tolist())}."
        )
    return tuple(map(tuple, rows.tolist()))


def states_at(table: BandTable, frequencies_hz: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the phases in degrees and the gains in dB, each of shape (states, frequencies).

    Both are interpolated linearly, the phases the short way round. Past its ends, a table stays
    at its first or last row.
    """
    measured_hz, *columns = np.array(table).T
    phases_deg, gains_db = np.split(np.array(columns), 2)
    phases_deg, gains_db = (
        np.array([np.interp(frequencies_hz, measured_hz, state) for state in values])
        for values in (np.unwrap(phases_deg, period=360), gains_db)
    )
    return phases_deg, gains_db
