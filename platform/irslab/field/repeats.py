"""A test that needs no model: does a pattern give the same level each time that it is loaded?"""

import numpy as np
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.field.timeline import Timeline
from irslab.units import to_db

_FEWEST_RETURNS = 2


def repeat_evidence(timeline: Timeline) -> float:
    """Return a z-score for the patterns' levels differing by more than their repeats do.

    The locations may share their noise, so it is their mean. The cost grows with the cube of the
    distinct patterns, which should be few.
    """
    readings, scores = timeline.readings, []
    for sequence in timeline.sequences:
        patterns, levels_db = readings.pattern[sequence], to_db(readings.power[sequence])
        # Repeats in a row share whatever changes slowly, so only the first of them counts.
        arrivals = np.diff(patterns, prepend=-1) != 0
        scores.append(effect_z_score(patterns[arrivals], levels_db[arrivals]))
    return float(np.mean(scores))


def rounding_variance(levels_db: FloatArray) -> float:
    """Return the variance, in dB², of rounding to the smallest step between these levels.

    Rounded levels can repeat exactly, however noisy they are, so no test may assume less noise.
    Levels that are all equal are taken to be rounded to 1 dB.
    """
    return min(np.diff(np.unique(levels_db)), default=1.0) ** 2 / 12


def effect_z_score(patterns: IntArray, levels_db: FloatArray) -> float:
    """Return the weaker of two F-tests: one holds under white noise, the other under a drift."""
    indicators = (patterns[:, None] == np.unique(patterns)).astype(float)
    effects, returns = indicators.shape[1] - 1, len(patterns) - indicators.shape[1]
    distinct_db = np.unique(levels_db.round(6))
    if returns < _FEWEST_RETURNS or not effects or len(distinct_db) < 2:
        return 0.0
    least_noise, ratios = rounding_variance(distinct_db), []
    for design, target in (
        (indicators - indicators.mean(axis=0), levels_db - levels_db.mean()),
        (np.diff(indicators, axis=0), np.diff(levels_db)),
    ):
        fitted = design @ np.linalg.lstsq(design, target)[0]
        noise = max(np.sum((target - fitted) ** 2) / returns, least_noise)
        ratios.append(fitted @ fitted / effects / noise)
    chance = scipy.special.fdtrc(effects, returns, min(ratios))
    return float(-scipy.special.ndtri(np.clip(chance, 1e-30, 0.5)))
