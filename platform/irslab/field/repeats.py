"""Whether returning to a pattern brings its level back, which no model is needed to see."""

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


def effect_z_score(patterns: IntArray, levels_db: FloatArray) -> float:
    """Return the weaker of two F-tests: one holds under white noise, the other under a drift."""
    indicators = (patterns[:, None] == np.unique(patterns)).astype(float)
    effects, returns = indicators.shape[1] - 1, len(patterns) - indicators.shape[1]
    steps = np.diff(np.unique(levels_db.round(6)))
    if returns < _FEWEST_RETURNS or not effects or not steps.size:
        return 0.0
    # Rounded levels can repeat exactly, however noisy they are.
    least_noise = steps.min() ** 2 / 12
    ratios = []
    for design, target in (
        (indicators - indicators.mean(axis=0), levels_db - levels_db.mean()),
        (np.diff(indicators, axis=0), np.diff(levels_db)),
    ):
        fitted = design @ np.linalg.lstsq(design, target)[0]
        noise = max(np.sum((target - fitted) ** 2) / returns, least_noise)
        ratios.append(fitted @ fitted / effects / noise)
    chance = scipy.special.fdtrc(effects, returns, min(ratios))
    return float(-scipy.special.ndtri(np.clip(chance, 1e-30, 0.5)))
