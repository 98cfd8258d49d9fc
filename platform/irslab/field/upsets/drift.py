"""The change of a receiver's level that no pattern causes: slow, or in steps of its gain.

At each location, a reading's level in dB, less what a model predicts, is drift(time) plus an
effect of its pattern plus noise. The drift is a random walk, with a few steps. It shows in the
repeats of a pattern, and in the common level of neighbours whose patterns are unrelated.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.estimation.ridge import ridge_by_evidence
from irslab.field.readings.timeline import Timeline
from irslab.units import from_db, to_db

# The drift is straight between knots.
_READINGS_PER_KNOT, _MOST_KNOTS = 4, 64
# The variances of the patterns' effects that are tried, relative to that of the noise.
_EFFECT_VARIANCES = (0, 0.3, 1, 4, 20, 100, 1e3, 1e4)
_LEAST_LOG_ODDS = 4.0
_LEAST_DRIFT_DB = 0.05
# A step of the gain is at least this high, and the new level lasts for this many readings.
_LEAST_STEP_DB, _SHORTEST_LEVEL = 1.2, 3
# Besides its moment, each step's height costs this many units of evidence.
_MOST_STEPS, _STEP_COST = 8, 3.0


@dataclass(frozen=True)
class Drift:
    """The drift that a log shows.

    Attributes:
        levels_db: The drift in each single reading, steps included, around zero at each location.
        ends_db: The steps' part of it at each location's start and end, shape (2, locations).
        span_db: The widest range that its slow part covers at one location; 0 if there is none.
        steps: The size in dB of each step, by the first reading after it.
    """

    levels_db: FloatArray
    ends_db: FloatArray
    span_db: float
    steps: dict[int, float]

    def draw_gains(self, count: int) -> FloatArray:
        """Return what the locations' power may truly be, over the log's, shape (count, locations).

        A receiver whose gain stepped was right before the steps, or after them, or in between.
        """
        return from_db(
            np.resize([*self.ends_db, 0 * self.ends_db[0]], (count, len(self.ends_db.T)))
        )


def find_drift(
    timeline: Timeline,
    predicted: FloatArray,
    kept: BoolArray | None = None,
    lost_db: FloatArray | float = 0.0,
) -> Drift:
    """Return the drift, or none unless the readings clearly show one.

    Args:
        timeline: The readings.
        predicted: The power (locations, patterns) expected without drift, from a model that has
            not seen the reading. Any constant will do before there is a model.
        kept: The readings to go by. The others get their neighbours' drift.
        lost_db: What each reading has lost to clipping.
    """
    readings = timeline.readings
    slow_db, stepped_db = np.zeros((2, len(readings.power)))
    ends_db, log_odds, span_db = np.zeros((2, len(predicted))), 0.0, 0.0
    steps: dict[int, float] = {}
    power = readings.power * from_db(lost_db)
    for location, whole in enumerate(timeline.by_location):
        known = np.arange(len(whole)) if kept is None else np.flatnonzero(kept[whole])
        sequence = whole[known]
        if len(sequence) < 2 * _READINGS_PER_KNOT or not timeline.is_ordered:
            continue
        patterns, group = np.unique(readings.pattern[sequence], return_inverse=True)
        expected = predicted[location, patterns]
        residuals_db = to_db(power[sequence] / expected[group])
        # A model's error is about constant in amplitude, so in dB it is larger for weak readings.
        errors = None if timeline.is_search else expected.mean() / expected
        stairs_db, slope_db, log_factor = _fit_with_steps(residuals_db, group, errors)
        for levels_db, found_db in ((stepped_db, stairs_db), (slow_db, slope_db)):
            levels_db[whole] = np.interp(range(len(whole)), known, found_db)
        sizes = zip(sequence[1:].tolist(), np.diff(stairs_db).tolist(), strict=True)
        steps |= {reading: size_db for reading, size_db in sizes if size_db}
        ends_db[:, location] = (stairs_db + slow_db[sequence])[[0, -1]]
        # A location drifts or not with even odds, and choosing its variance costs one unit.
        log_odds += np.logaddexp(0, log_factor - 1) - np.log(2)
        span_db = max(span_db, float(np.ptp(slow_db[sequence])))
    if log_odds < _LEAST_LOG_ODDS or span_db < 2 * _LEAST_DRIFT_DB:
        slow_db, span_db = 0 * slow_db, 0.0
    if not (span_db or steps):
        ends_db *= 0
    return Drift(slow_db + stepped_db, ends_db, span_db, steps)


def drift_of_repeats(levels_db: FloatArray, group: IntArray) -> FloatArray:
    """Return the drift in each of one location's readings, as far as their repeats show one.

    Args:
        levels_db: In the order of time.
        group: Numbers the patterns from 0. A reading whose number occurs once says nothing.
    """
    if len(group) >= 2 * _READINGS_PER_KNOT:
        drift_db, log_factor, _ = _fit_location(levels_db, group, None)
        # Choosing the drift's variance costs one unit.
        if log_factor > 1:
            return drift_db
    return np.zeros(len(group))


def _fit_with_steps(
    residuals_db: FloatArray, group: IntArray, errors: FloatArray | None
) -> tuple[FloatArray, FloatArray, float]:
    """Return the steps that explain a location better than drift alone, and the drift beside them.

    The last result is that drift's log Bayes factor. The arguments are those of `_fit_location`.
    """
    slow_db, log_factor, least_cost = _fit_location(residuals_db, group, errors)
    best = 0 * slow_db, slow_db, log_factor
    if errors is None or log_factor < _LEAST_LOG_ODDS:
        return best
    for stairs_db in _staircases(residuals_db, 1 / (0.3 + errors[group])):
        count = np.count_nonzero(np.diff(stairs_db))
        slow_db, log_factor, cost = _fit_location(residuals_db - stairs_db, group, errors)
        if (cost := cost + count * (np.log(len(group)) + _STEP_COST)) < least_cost:
            least_cost, best = cost, (stairs_db, slow_db, log_factor)
    return best


def _staircases(levels_db: FloatArray, weights: FloatArray) -> Iterator[FloatArray]:
    """Yield fits with more and more steps, around zero, in which every step is a clear one."""
    totals = np.pad(np.cumsum([weights, weights * levels_db], axis=1), ((0, 0), (1, 0)))

    def best_cut(start: int, end: int) -> tuple[float, int]:
        cuts = np.arange(start + _SHORTEST_LEVEL, end - _SHORTEST_LEVEL + 1)
        left, right = totals[:, cuts] - totals[:, [start]], totals[:, [end]] - totals[:, cuts]
        gains = (left[1] / left[0] - right[1] / right[0]) ** 2 / (1 / left[0] + 1 / right[0])
        return max(zip(gains.tolist(), cuts.tolist(), strict=True), default=(0.0, 0))

    edges = [0, len(levels_db)]
    for _ in range(_MOST_STEPS):
        gain, cut = max(best_cut(start, end) for start, end in pairwise(edges))
        if not gain:
            return
        edges = sorted([*edges, cut])
        for each in range(1, len(edges) - 1):
            edges[each] = best_cut(edges[each - 1], edges[each + 1])[1]
        weight, total = np.diff(totals[:, edges])
        if np.abs(np.diff(total / weight)).min() >= _LEAST_STEP_DB:
            stairs_db = np.repeat(total / weight, np.diff(edges))
            yield stairs_db - stairs_db.mean()


def _fit_location(
    residuals_db: FloatArray, group: IntArray, errors: FloatArray | None
) -> tuple[FloatArray, float, float]:
    """Return the drift in each reading, its log Bayes factor, and the fit's negative log evidence.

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
            return np.zeros(count), 1.0, 0.0
        steps, log_factor, cost = fit(1 / repeats, count - len(repeats))
        cost -= log_factor
    else:
        fits, steady_costs = [], []
        for variance in np.multiply.outer(_EFFECT_VARIANCES, errors):
            steps, log_factor, cost = fit(variance / (1 + repeats * variance), count - 1)
            steady_costs.append(cost + np.log1p(repeats * variance).sum() / 2)
            fits.append((steady_costs[-1] - log_factor, steps))
        cost, steps = min(fits, key=lambda each: each[0])
        log_factor = min(steady_costs) - cost
    levels_db = hats @ np.append(0, np.cumsum(steps))
    return levels_db - levels_db.mean(), log_factor, cost


def _hat_functions(count: int) -> "scipy.sparse.csr_array":
    """Return the matrix (readings, knots) that interpolates between evenly spaced knots."""
    spans = min(count // _READINGS_PER_KNOT, _MOST_KNOTS)
    knot, fraction = np.divmod((np.arange(count) + 0.5) * spans / count, 1)
    rows, knots = np.tile(np.arange(count), 2), np.append(knot, knot + 1).astype(int)
    return scipy.sparse.csr_array((np.append(1 - fraction, fraction), (rows, knots)))
