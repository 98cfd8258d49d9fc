"""Averaging a log's repeated readings into a matrix that does not depend on their order."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.units import from_db

# Levels are rounded to this step to shed the rounding errors that an offset brings. It is a power
# of two, so that no decimal number lies half-way between two steps.
_STEP_DB = 2.0**-24


def distinct_rows(array: IntArray | FloatArray) -> tuple[IntArray, IntArray]:
    """Return the index of each distinct row, sorted by its bytes, and which of them each row is."""
    rows = np.ascontiguousarray(array)
    whole = rows[:, 0] if rows.shape[1] == 1 else rows.view(f"V{rows[:1].nbytes or 1}").ravel()
    _, first, kind = np.unique(whole, return_index=True, return_inverse=True)
    return first, kind


def relative_db(level_db: FloatArray | float, reference_db: float) -> FloatArray:
    """Return a difference of levels that stays the same, bit for bit, when both are shifted."""
    # Adding 0.0 turns −0.0 into 0.0.
    return np.round((np.asarray(level_db) - reference_db) / _STEP_DB) * _STEP_DB + 0.0


def repeat_spread_db(group: IntArray, levels_db: FloatArray) -> float | None:
    """Return the pooled standard deviation of levels within groups, or None without repeats."""
    _, group, counts = np.unique(group, return_inverse=True, return_counts=True)
    if len(counts) == len(group):
        return None
    deviations = levels_db - (np.bincount(group, levels_db) / counts)[group]
    return float(np.sqrt(np.sum(deviations**2) / (len(group) - len(counts))))


def average(
    location: IntArray, pattern: IntArray, levels_db: FloatArray
) -> tuple[FloatArray, IntArray, float | None]:
    """Average the repeats in linear power. Locations and patterns count from 0 without gaps.

    Returns:
        The means, NaN where there is none, shape (locations, patterns); the location in each of
        their rows, which are sorted by their content; and the spread of the repeats in dB.
    """
    shape = int(location.max()) + 1, int(pattern.max()) + 1
    cell = location.astype(np.int64) * shape[1] + pattern
    # A floating-point sum depends on its order, so repeats are added from the weakest up.
    order = np.lexsort((levels_db, cell))
    cell, levels_db = cell[order], levels_db[order]
    distinct, index = np.unique(levels_db, return_inverse=True)
    counts = np.bincount(cell, minlength=shape[0] * shape[1])
    sums = np.bincount(cell, from_db(distinct)[index], minlength=len(counts))
    means = (sums / np.maximum(counts, 1)).reshape(shape)
    # Positive big-endian floats sort by their bytes as they do by their values.
    locations = np.argsort(distinct_rows(means.astype(">f8"))[1], kind="stable")[::-1]
    power = np.where(counts.reshape(shape) > 0, means, np.nan)[locations]
    jitter_db = repeat_spread_db(cell, levels_db)
    return power, locations, jitter_db and round(jitter_db, 9)
