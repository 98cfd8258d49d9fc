"""The slow change of a receiver's level that no pattern causes.

At each location, a reading's level in dB, less what a model predicts, is drift(time) plus an
effect of its pattern plus noise. The drift is a random walk. It shows in the repeats of a pattern,
and in the common level of neighbours whose patterns are unrelated.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.estimation.ridge import ridge_by_evidence
from irslab.field.timeline import Timeline, mean_power
from irslab.survey.readings import Survey
from irslab.units import from_db, to_db

# The drift is straight between knots.
_READINGS_PER_KNOT, _MOST_KNOTS = 4, 64
# The variances of the patterns' effects that are tried, relative to that of the noise.
_EFFECT_VARIANCES = (0, 0.3, 1, 4, 20, 100, 1e3, 1e4)
_LEAST_LOG_ODDS = 4.0
_LEAST_DRIFT_DB = 0.05


@dataclass(frozen=True)
class Drift:
    """The drift that a log shows.

    Attributes:
        levels_db: The drift in each single reading, around zero at each location.
        span_db: The widest range that it covers at one location; 0 if the log shows none.
    """

    levels_db: FloatArray
    span_db: float = 0.0

    def removed_from(self, survey: Survey, timeline: Timeline) -> Survey:
        """Return the survey that a steady receiver would have measured."""
        if not self.span_db:
            return survey
        steady = timeline.readings.power / from_db(self.levels_db)
        return replace(survey, power=mean_power(timeline.readings, steady, survey))


def find_drift(timeline: Timeline, predicted: FloatArray) -> Drift:
    """Return the drift, or none unless the readings clearly show one.

    Args:
        timeline: The readings.
        predicted: The power (locations, patterns) expected without drift, from a model that has
            not seen the reading. Any constant will do before there is a model.
    """
    readings = timeline.readings
    levels_db, log_odds, span_db = np.zeros(len(readings.power)), 0.0, 0.0
    for location, sequence in enumerate(timeline.sequences):
        if len(sequence) < 2 * _READINGS_PER_KNOT:
            continue
        patterns, group = np.unique(readings.pattern[sequence], return_inverse=True)
        expected = predicted[location, patterns]
        residuals_db = to_db(readings.power[sequence] / expected[group])
        # A model's error is about constant in amplitude, so in dB it is larger for weak readings.
        errors = None if timeline.patterns_follow_time else expected.mean() / expected
        levels_db[sequence], log_factor = _fit_location(residuals_db, group, errors)
        # A location drifts or not with even odds, and choosing its variance costs one unit.
        log_odds += np.logaddexp(0, log_factor - 1) - np.log(2)
        span_db = max(span_db, float(np.ptp(levels_db[sequence])))
    if log_odds < _LEAST_LOG_ODDS or span_db < 2 * _LEAST_DRIFT_DB:
        return Drift(np.zeros_like(levels_db))
    return Drift(levels_db, span_db)


def drift_of_repeats(levels_db: FloatArray, group: IntArray) -> FloatArray:
    """Return the drift in each of one location's readings, as far as their repeats show one.

    Args:
        levels_db: In the order of time.
        group: Numbers the patterns from 0. A reading whose number occurs once says nothing.
    """
    if len(group) >= 2 * _READINGS_PER_KNOT:
        drift_db, log_factor = _fit_location(levels_db, group, None)
        # Choosing the drift's variance costs one unit.
        if log_factor > 1:
            return drift_db
    return np.zeros(len(group))


def _fit_location(
    residuals_db: FloatArray, group: IntArray, errors: FloatArray | None
) -> tuple[FloatArray, float]:
    """Return the drift in each reading, and its log Bayes factor.

    Args:
        residuals_db: One location's, in the order of time.
        group: Numbers the distinct pattern of each.
        errors: The relative variance of each pattern's effect. None leaves the effects free, so
            that only repeats count.
    """
    count, repeats = len(group), np.bincount(group)
    hats = _hat_functions(count)
    columns = scipy.sparse.hstack([hats, (residuals_db - residuals_db.mean())[:, None]], "csr")
    sums = scipy.sparse.csr_array((np.ones(count), (group, np.arange(count)))) @ columns
    products = (columns.T @ columns).toarray()
    # The unknowns are the level at the first knot, and then the steps from knot to knot.
    walk = scipy.linalg.block_diag(np.tri(hats.shape[1]), 1)

    def fit(shares: FloatArray, freedom: int) -> tuple[FloatArray, float, float]:
        """Take out these shares of the patterns' means; the last result is the cost of no drift."""
        gram = walk.T @ (products - (sums.T @ sums.multiply(shares[:, None])).toarray()) @ walk
        level = max(gram[0, 0], 1e-6)
        gram = gram[1:, 1:] - np.outer(gram[0, 1:], gram[0, 1:]) / level
        energy = max(gram[-1, -1], 1e-9 * count)
        steps, log_factor = ridge_by_evidence(gram[:-1, :-1], gram[-1, :-1], energy, freedom)
        return steps, log_factor, (freedom * np.log(energy) + np.log(level)) / 2

    if errors is None:
        # With one or two repeats, a drift could match them exactly by chance.
        if count - len(repeats) < 3:
            return np.zeros(count), 1.0
        steps, log_factor, _ = fit(1 / repeats, count - len(repeats))
    else:
        fits, steady_costs = [], []
        for variance in np.multiply.outer(_EFFECT_VARIANCES, errors):
            steps, log_factor, cost = fit(variance / (1 + repeats * variance), count - 1)
            steady_costs.append(cost + np.log1p(repeats * variance).sum() / 2)
            fits.append((steady_costs[-1] - log_factor, steps))
        cost, steps = min(fits, key=lambda each: each[0])
        log_factor = min(steady_costs) - cost
    levels_db = hats @ np.append(0, np.cumsum(steps))
    return levels_db - levels_db.mean(), log_factor


def _hat_functions(count: int) -> "scipy.sparse.csr_array":
    """Return the matrix (readings, knots) that interpolates between evenly spaced knots."""
    spans = min(count // _READINGS_PER_KNOT, _MOST_KNOTS)
    knot, fraction = np.divmod((np.arange(count) + 0.5) * spans / count, 1)
    rows, knots = np.tile(np.arange(count), 2), np.append(knot, knot + 1).astype(int)
    return scipy.sparse.csr_array((np.append(1 - fraction, fraction), (rows, knots)))
