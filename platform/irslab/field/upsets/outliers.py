"""Single readings that the others contradict, as under a burst of interference."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.field.readings.residuals import Residuals
from irslab.units import to_db

# An outlier is off by this much, and by this many usual errors; fewer do if it tops all others.
_OFF_DB, _HIGH_ERRORS, _TOPMOST_ERRORS, _LOW_ERRORS = 5.0, 5.0, 3.5, 6.5
_TOPMOST_DB = 3.0
# A wild reading spoils the predictions of others, by up to this share of its own error.
_SPOILT_SHARE = 0.35


def outliers_db(residuals: Residuals, patterns: IntArray, is_search: bool) -> FloatArray:
    """Return how far each of one location's readings is over its prediction, if it is an outlier.

    Args:
        residuals: The readings.
        patterns: The pattern of each. Repeats that agree vouch for each other.
        is_search: Whether the patterns follow a search, whose failed steps read far too low.
    """
    levels_db, surprise = to_db(residuals.measured**2), residuals.surprise
    off_db = levels_db - to_db(residuals.predicted**2)
    tops_all = levels_db > np.sort(levels_db)[-2] + _TOPMOST_DB
    is_off = surprise > np.where(tops_all, _TOPMOST_ERRORS, _HIGH_ERRORS)
    is_off |= (surprise < -_LOW_ERRORS) & (not is_search)
    spoilt = _SPOILT_SHARE * surprise[residuals.sound].max()
    is_off &= (np.abs(off_db) > _OFF_DB) & (np.abs(surprise) > spoilt)
    for reading in np.flatnonzero(is_off):
        repeats_db = levels_db[patterns == patterns[reading]]
        agree = np.sum(np.abs(repeats_db - levels_db[reading]) < _OFF_DB / 2)
        is_off[reading] = agree == 1 or 2 * agree < len(repeats_db)
    return off_db * is_off
