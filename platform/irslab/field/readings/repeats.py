"""What needs no model: how finely a meter rounds, and whether a pattern repeats its level."""

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.field.readings.timeline import Timeline
from irslab.units import to_db

_FEWEST_RETURNS = 2


def meter_step_db(levels_db: FloatArray) -> float:
    """Return the smallest step between some levels. If all are equal, it is taken to be 1 dB."""
    return float(min(np.diff(np.unique(levels_db.round(6))), default=1.0))


def rounding_variance(levels_db: FloatArray) -> float:
    """Return the variance, in dB², of rounding to the meter's step.

    Rounded levels can repeat exactly, however noisy they are, so no test may assume less noise.
    """
    return meter_step_db(levels_db) ** 2 / 12


def repeat_evidence(timeline: Timeline, kept: BoolArray) -> float:
    """Return a z-score for the patterns' levels differing by more than their repeats do.

    The locations may share their noise, so it is their mean. The cost grows with the cube of the
    distinct patterns, which should be few.
    """
    if not timeline.is_ordered:
        return 0.0
    readings, scores = timeline.readings, []
    for each in timeline.by_location:
        own = each[kept[each]]
        # Repeats in a row share whatever changes slowly, so only the first of them counts.
        arrivals = own[np.diff(readings.pattern[own], prepend=-1) != 0]
        scores.append(effect_z_score(readings.pattern[arrivals], to_db(readings.power[arrivals])))
    return float(np.mean(scores))


def effect_z_score(patterns: IntArray, levels_db: FloatArray) -> float:
    """Return the weaker of two F-tests: one holds under white noise, the other under a drift."""
    indicators = (patterns[:, None] == np.unique(patterns)).astype(float)
    effects, returns = indicators.shape[1] - 1, len(patterns) - indicators.shape[1]
    if returns < _FEWEST_RETURNS or not effects or not np.ptp(levels_db.round(6)):
        return 0.0
    least_noise, ratios = rounding_variance(levels_db), []
    for design, target in (
        (indicators - indicators.mean(axis=0), levels_db - levels_db.mean()),
        (np.diff(indicators, axis=0), np.diff(levels_db)),
    ):
        fitted = design @ np.linalg.lstsq(design, target)[0]
        noise = max(np.sum((target - fitted) ** 2) / returns, least_noise)
        ratios.append(fitted @ fitted / effects / noise)
    chance = scipy.special.fdtrc(effects, returns, min(ratios))
    return float(-scipy.special.ndtri(np.clip(chance, 1e-30, 0.5)))
