"""A receiver that reads no higher than some level, so that its highest readings pile up.

A tall pile speaks for itself, and a live run relies on that while it has no model. Given held-out
predictions, a small pile shows too: it is fitted as censored, by Tobit's regression of the
amplitudes on those predictions, which also says what the readings have lost.
"""

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.field.readings.repeats import meter_step_db, rounding_variance
from irslab.logs.averaging import repeat_spread_db
from irslab.units import to_db

# The clipped readings lie within one of these of the highest: equal, or with jitter on top.
_BANDS_DB = (0.0, 0.4, 1.2)
_FEWEST_PATTERNS, _FEWEST_UNCLIPPED = 3, 10
_SUSPECT_LOG_ODDS, _LEAST_LOG_ODDS = 5.0, 8.0
_LEAST_LOSS_DB = 0.1
_STEPS = 40
# A tall pile has this many times the readings of any other level.
_TALL = 2
# A search fills a coarse meter's top step anyway. These are the usual ratio of the patterns there
# to those a step lower, and one that is beyond doubt.
_USUAL_PILE, _SURE_PILE = 2.5, 10


def piled_ceiling_db(levels_db: FloatArray, patterns: IntArray) -> float:
    """Return the level at which readings form a tall pile and stop, or infinity if they do not."""
    distinct_db, counts = np.unique(levels_db, return_counts=True)
    if len(counts) < 3 or counts[-1] <= _TALL * counts[:-1].max() + 1:
        return np.inf
    under = levels_db < distinct_db[-1]
    # A meter that rounds more coarsely than it jitters repeats its levels without clipping.
    jitter_db = repeat_spread_db(patterns[under], levels_db[under]) or 0.0
    is_sound = jitter_db <= meter_step_db(levels_db) and _pile(levels_db, patterns) <= _SURE_PILE
    return np.inf if is_sound else float(distinct_db[-1])


def suspected_ceiling(
    measured: FloatArray, predicted: FloatArray, patterns: IntArray, is_search: bool
) -> BoolArray:
    """Return which of one location's readings may be clipped.

    A model that was fitted to them has learnt the ceiling too, so it cannot prove that.

    Args:
        measured: The power as it was read.
        predicted: Its held-out prediction, drift included.
        patterns: The pattern of each reading.
        is_search: Whether the patterns follow a search.
    """
    levels_db = to_db(measured / measured.max()).round(6)
    best, ceiling = _SUSPECT_LOG_ODDS, np.zeros(len(measured), bool)
    if is_search and _has_converged(levels_db, to_db(predicted), patterns):
        return ceiling
    for band_db in _BANDS_DB[: 1 if is_search else None]:
        top = levels_db >= -band_db
        is_few = (
            len(np.unique(patterns[top])) < _FEWEST_PATTERNS or np.sum(~top) < _FEWEST_UNCLIPPED
        )
        if is_few or band_db > levels_db.std() / 2:
            continue
        if (log_odds := _restored(measured, predicted, top)[1]) > best:
            best, ceiling = log_odds, top
    return ceiling


def clipped_off_db(measured: FloatArray, predicted: FloatArray, top: BoolArray) -> FloatArray:
    """Return what each reading has lost, which is 0 for all unless the `top` ones are clipped."""
    lost_db = np.zeros(len(measured))
    if top.any() and np.sum(~top) >= _FEWEST_UNCLIPPED:
        restored, log_odds = _restored(measured, predicted, top)
        lost_db[top] = np.maximum(to_db(restored / measured[top]), 1e-6)
        lost_db *= log_odds >= _LEAST_LOG_ODDS and lost_db[top].mean() >= _LEAST_LOSS_DB
    return lost_db


def _pile(levels_db: FloatArray, patterns: IntArray) -> float:
    """Return how many times as many patterns read the highest level as the next one under it."""
    counts = [len(np.unique(patterns[levels_db == each])) for each in np.unique(levels_db)[-2:]]
    return counts[-1] / counts[0]


def _has_converged(levels_db: FloatArray, predicted_db: FloatArray, patterns: IntArray) -> bool:
    """Return whether a search's highest readings are equal only because the meter rounds.

    Near the best, many patterns are nearly as good. They then fill the next step of the meter too,
    or their predictions differ by no more than its rounding.
    """
    is_even = predicted_db[levels_db == levels_db.max()].var() < rounding_variance(levels_db)
    return bool(is_even) or _pile(levels_db, patterns) < _USUAL_PILE


def _restored(
    measured: FloatArray, predicted: FloatArray, top: BoolArray
) -> tuple[FloatArray, float]:
    """Return the power that the `top` readings had if they are clipped, and the log odds of that.

    It is spread as the model's error is, so that it does not look more predictable than it is.
    """
    levels_db = to_db(measured / measured.max())
    half_step_db = meter_step_db(levels_db) / 2
    low, high = 10 ** (np.array([levels_db[top].min() - half_step_db, half_step_db]) / 20)
    amplitudes, expected = np.sqrt(np.array([measured, predicted]) / measured.max())
    means, error = _censored_fit(amplitudes, expected, top, low)
    past_low, past_high = scipy.special.log_ndtr((means - np.array([[low], [high]])) / error)
    # A sound receiver had to find each of them below the highest reading by chance.
    log_odds = -np.sum(np.log(1e-3 - 0.999 * np.expm1(past_high - past_low)))
    quantiles = (np.arange(top.sum()) * 0.618 + 0.5) % 1 * 0.96 + 0.02
    restored = means - error * scipy.special.ndtri_exp(past_low + np.log(quantiles))
    return measured.max() * restored**2, float(log_odds)


def _censored_fit(
    amplitudes: FloatArray, expected: FloatArray, top: BoolArray, low: float
) -> tuple[FloatArray, float]:
    """Return the means of the `top` amplitudes, known only to pass `low`, and the error of all."""
    design = np.column_stack([np.ones(len(expected)), expected])
    solver, filled, spread = np.linalg.pinv(design), amplitudes.copy(), 0.0
    for _ in range(_STEPS):
        means = design @ (solver @ filled)
        error = np.sqrt((np.sum((filled - means) ** 2) + spread) / (len(filled) - 2)) + 1e-4
        cuts = (low - means[top]) / error
        hazards = np.sqrt(2 / np.pi) / scipy.special.erfcx(cuts / np.sqrt(2))
        filled[top] = means[top] + error * hazards
        spread = error**2 * np.sum(1 + cuts * hazards - hazards**2)
    return means[top], float(error)
