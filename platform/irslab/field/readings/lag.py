"""A meter that smooths its reports and sends them late, as a phone does.

With the weight a and a delay of d reports, the report R of a level M in dB is

    R[t] = (1 − a)·R[t − 1] + a·M[t − d],

which is the layer-3 filter of 3GPP TS 38.331. Where patterns recur, R[t] − (1 − a)·R[t − 1] has the
same value whenever pattern t − d is the same. So each lag is a one-way analysis of variance.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from irslab.arrays import FloatArray, IntArray

MAX_DELAY, LEAST_WEIGHT = 3, 0.25
_WEIGHTS = np.round(np.geomspace(1, LEAST_WEIGHT, 37), 2)
# The deviations in dB that are tried: of the patterns' levels, and of a reading of one.
_EFFECTS_DB = np.append(0, np.geomspace(0.04, 10, 17))
_JITTERS_DB = np.geomspace(0.02, 8, 16)
# The prior chance that a meter is not late, that it does not smooth, and that a surface is dead.
_PROMPT, _UNFILTERED, _DEAD = 0.7, 0.5, 0.5
# A lag is known if this much of the posterior has its delay, and its weight to this share.
_SURE, _WEIGHT_TOLERANCE = 0.9, 0.13


@dataclass(frozen=True)
class Lag:
    """How a meter's reports follow the level. By default they are the level.

    Attributes:
        weight: The share of the newest level in a report, in dB.
        delay: The reports by which that level comes late.
    """

    weight: float = 1.0
    delay: int = 0

    def __bool__(self) -> bool:
        return self != Lag()

    def __str__(self) -> str:
        smoothed = f"smoothed with a weight of {self.weight:.2f}"
        late = f"{self.delay} reading{'s' * (self.delay != 1)} late"
        return " and ".join([smoothed] * (self.weight < 1) + [late] * (self.delay > 0)) or "prompt"

    def levels_db(self, reports_db: FloatArray) -> FloatArray:
        """Return the level at the time of each of a row of reports; NaN where they cannot tell."""
        levels_db = np.array(reports_db, float)
        if self.weight < 1:
            before_db = np.append(np.nan, levels_db[:-1])
            levels_db = before_db + (levels_db - before_db) / self.weight
        return np.append(levels_db, np.full(self.delay, np.nan))[self.delay :]


@dataclass(frozen=True)
class LagFit:
    """What one meter's reports of recurring patterns say of the meter, and of the patterns.

    Attributes:
        chances: The posterior, shape (delays, weights, effects, jitters).
        step_db: The step to which the meter rounds, or 0 if it is fine.
    """

    chances: FloatArray
    step_db: float

    @property
    def lag(self) -> Lag:
        """The likeliest lag."""
        chances = self.chances.sum(axis=(2, 3))
        delay, weight = np.unravel_index(chances.argmax(), chances.shape)
        return Lag(float(_WEIGHTS[weight]), int(delay))

    @property
    def is_sure(self) -> bool:
        """Whether that lag is known well enough to undo."""
        is_near = np.abs(np.log(_WEIGHTS / self.lag.weight)) <= _WEIGHT_TOLERANCE
        return bool(self.chances[self.lag.delay, is_near].sum() >= _SURE)

    @property
    def jitter_db(self) -> float:
        """The deviation of a level's error once that lag is undone, the rounding included."""
        jitter = self.chances.sum(axis=(0, 1, 2)) @ np.log(_JITTERS_DB)
        weight = self.lag.weight
        return float(np.sqrt(np.exp(2 * jitter) + _rounding(self.step_db, weight) / weight**2))

    def chance_of_effect(self, least_db: float = 0.0) -> float:
        """Return the chance that the patterns' levels have a deviation above some."""
        return float(self.chances[:, :, least_db < _EFFECTS_DB].sum())


def fit_lag(patterns: IntArray, reports_db: FloatArray) -> LagFit:
    """Weigh every lag, for patterns that are unrelated to each other but for their repeats.

    Args:
        patterns: The number, from 0, of the pattern that was loaded at each report.
        reports_db: One meter's reports in turn, with NaN for none.
    """
    step_db = _step_db(reports_db[~np.isnan(reports_db)])
    turns = np.flatnonzero(~np.isnan(reports_db[1:] + reports_db[:-1])) + 1
    news_db = reports_db[turns] - np.outer(1 - _WEIGHTS, reports_db[turns - 1])
    # The first reports of a late meter are of whatever the board held before, which gets −1.
    loaded = np.append(np.full(MAX_DELAY, -1), patterns)
    logs = np.array(
        [
            _log_likelihood(loaded[turns + MAX_DELAY - d], news_db, step_db)
            for d in range(MAX_DELAY + 1)
        ]
    )
    logs += _log_prior(_PROMPT, MAX_DELAY + 1)[:, None, None, None]
    logs += _log_prior(_UNFILTERED, len(_WEIGHTS))[:, None, None]
    logs += _log_prior(_DEAD, len(_EFFECTS_DB))[:, None]
    return LagFit(scipy.special.softmax(logs), step_db)


def _log_likelihood(group: IntArray, news_db: FloatArray, step_db: float) -> FloatArray:
    """Return it by (weights, effects, jitters), for values (weights, reports) round a free mean."""
    weights = _WEIGHTS[:, None, None]
    effect = (weights * _EFFECTS_DB[:, None]) ** 2
    noise = (weights * _JITTERS_DB) ** 2 + _rounding(step_db, weights)
    if len(group) < 2:
        return 0 * (effect + noise)
    _, group, counts = np.unique(group, return_inverse=True, return_counts=True)
    means = news_db @ np.eye(len(counts))[group] / counts
    within = np.sum((news_db - means[:, group]) ** 2, axis=1)[:, None, None]
    cost = within / noise + (len(group) - len(counts)) * np.log(noise)
    means -= means.mean(axis=1, keepdims=True)
    # Groups of one size have the same variance, so they are summed first.
    total = pull = np.zeros_like(effect + noise)
    for size in np.unique(counts):
        own, precision = means[:, counts == size, None, None], 1 / (effect + noise / size)
        cost = cost + precision * (own**2).sum(axis=1) - own.shape[1] * np.log(precision / size)
        total, pull = total + own.shape[1] * precision, pull + precision * own.sum(axis=1)
    return -(cost - pull**2 / total + np.log(total)) / 2


def _step_db(reports_db: FloatArray) -> float:
    """Return the step of a coarse meter, or else 0. A few reports need not show the least step."""
    moves_db = np.diff(reports_db) if len(np.unique(reports_db)) > 1 else reports_db
    return next((k for k in (1.0, 0.5) if np.allclose(moves_db / k, np.rint(moves_db / k))), 0.0)


def _rounding(step_db: float, weight: FloatArray | float) -> FloatArray | float:
    """Return the variance that rounding two reports adds to R[t] − (1 − a)·R[t − 1]."""
    return step_db**2 / 12 * (1 + (1 - weight) ** 2)


def _log_prior(first: float, count: int) -> FloatArray:
    """Return the logarithms of some chances, of which all but the first are equal."""
    return np.log(np.append(first, np.full(count - 1, (1 - first) / (count - 1))))
