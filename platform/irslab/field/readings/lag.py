"""A meter that smooths its reports and sends them late, as a phone does.

With the weight a and a delay of d reports, the report R of a level M in dB is

    R[t] = (1 − a)·R[t − 1] + a·M[t − d],

which is the layer-3 filter of 3GPP TS 38.331. Where patterns recur, R[t] − (1 − a)·R[t − 1] has the
same value whenever pattern t − d is the same, but for noise and drift. So each lag is a linear
Gaussian model, whose likelihood has a closed form. Where no pattern recurs, a model of the channel
must stand in, as in `upsets/lagging.py`.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray

MAX_DELAY, LEAST_WEIGHT = 3, 0.25
_WEIGHTS = np.round(np.geomspace(1, LEAST_WEIGHT, 25), 2)
# The deviations in dB that are tried: of the patterns' levels, and of a reading of one.
_EFFECTS_DB = np.append(0, np.geomspace(0.05, 10, 15))
_JITTERS_DB = np.geomspace(0.03, 8, 13)
# The variances of the level's random walk, relative to the noise's, and their prior chances.
_WALKS, _WALK_CHANCES = np.array([0, 0.1, 1, 10]), np.array([0.7, 0.15, 0.1, 0.05])
# Behind a strong filter, this is minus the correlation of neighbouring errors.
_ECHO = 0.4
# The prior chance that a meter is not late, and that it does not smooth: for a fine meter and for
# a coarse one, which is likely a phone. Then the chance that a surface is dead.
_FINE_IS_PROMPT, _COARSE_IS_PROMPT, _DEAD = 0.95, 0.4, 0.5
# The chances of each delay, if there is one.
_LATE = np.array([0.5, 0.45, 0.05])
# The level before the first pattern is usually this near the others.
_START_DB = 3.0
# A lag is known if its delay has this chance, and if the doubt in its weight errs by less than the
# jitter, or than the last figure, on a step of this size.
_SURE, _USUAL_STEP_DB, _HARMLESS_DB = 0.97, 5.0, 0.3
# A weight is taken to be 1 unless repeats put it this many standard errors, and this far, below.
_CLEAR_ERRORS, _CLEAR_MEMORY = 3.0, 0.04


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
        """The likeliest delay, with no filter if that is likeliest, or else the best weight.

        That is a little over the mean, since too low a weight scales the errors up.
        """
        chances = self.chances.sum(axis=(2, 3))
        delay, likeliest = np.unravel_index(chances.argmax(), chances.shape)
        weights, own = _WEIGHTS[1:], chances[delay, 1:]
        weight = round(float(own @ weights**2 / (own @ weights)), 3) if likeliest else 1.0
        return Lag(weight, int(delay))

    @property
    def is_sure(self) -> bool:
        """Whether that lag is known well enough to undo."""
        chances = self.chances[self.lag.delay].sum(axis=(1, 2))
        error_db = _USUAL_STEP_DB * np.sqrt(chances @ (_WEIGHTS / self.lag.weight - 1) ** 2)
        return bool(chances.sum() >= _SURE and error_db <= max(self.jitter_db, _HARMLESS_DB))

    @property
    def jitter_db(self) -> float:
        """The deviation of a level's error once that lag is undone, the rounding included."""
        jitter = self.chances.sum(axis=(0, 1, 2)) @ np.log(_JITTERS_DB)
        return float(np.hypot(np.exp(jitter), self.rounding_db))

    @property
    def rounding_db(self) -> float:
        """The part of it that comes from the rounding."""
        return float(np.sqrt(_rounding(self.step_db, self.lag.weight))) / self.lag.weight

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
    logs = np.array(
        [
            _log_likelihood(patterns[turns[turns >= d] - d], news_db[:, turns >= d], step_db)
            + _log_likelihood_of_start(news_db, turns < d)[:, None, None]
            for d in range(MAX_DELAY + 1)
        ]
    )
    prompt = _COARSE_IS_PROMPT if step_db else _FINE_IS_PROMPT
    logs += np.log([prompt, *(1 - prompt) * _LATE])[:, None, None, None]
    logs += _log_prior(prompt, len(_WEIGHTS))[:, None, None]
    logs += _log_prior(_DEAD, len(_EFFECTS_DB))[:, None]
    return LagFit(scipy.special.softmax(logs), step_db)


def refined(lag: Lag, patterns: IntArray, reports_db: FloatArray) -> Lag:
    """Return a lag with the weight that the repeats among any patterns show.

    A pattern that follows a far stronger one tells the weight much better than a first check does.
    Only successive repeats are compared, so that a drift or a change spoils few of the pairs.
    """
    turns = np.flatnonzero(~np.isnan(reports_db[1:] + reports_db[:-1])) + 1
    turns = turns[turns >= lag.delay]
    turns = turns[np.argsort(patterns[turns - lag.delay], kind="stable")]
    is_repeat = np.diff(patterns[turns - lag.delay]) == 0
    before_db, after_db = (np.diff(reports_db[k])[is_repeat] for k in (turns - 1, turns))
    rounding = 2 * _step_db(reports_db[~np.isnan(reports_db)]) ** 2 / 12
    if not (memory := 1 - lag.weight) and not rounding:
        return lag
    for _ in range(3):
        misses_db = np.abs(after_db - memory * before_db)
        spread_db = max(np.quantile(np.append(misses_db, 0), 0.68), np.sqrt(rounding), 0.01)
        x, y = (each[misses_db < 3 * spread_db] for each in (before_db, after_db))
        # Rounding adds to the spread of the earlier reports, and would flatten the slope.
        if (spread := x @ x - len(x) * rounding) <= x @ x / 2:
            return lag
        memory, error = x @ y / spread, spread_db / np.sqrt(spread)
    if error > (1 - memory) / 10:
        return lag
    is_clear = memory > max(_CLEAR_ERRORS * error, _CLEAR_MEMORY)
    return Lag(round(max(1 - float(memory), LEAST_WEIGHT), 3) if is_clear else 1.0, lag.delay)


def _log_likelihood(group: IntArray, news_db: FloatArray, step_db: float) -> FloatArray:
    """Return it by (weights, effects, jitters), for values (weights, reports) round a free mean."""
    weights = _WEIGHTS[:, None, None]
    effect = (weights * _EFFECTS_DB[:, None]) ** 2
    noise = (weights * _JITTERS_DB) ** 2 + _rounding(step_db, weights)
    if (count := len(group)) < 2:
        return 0 * (effect + noise)
    # Cosines are independent under a random walk, and only the first of them holds the mean.
    cosines = scipy.fft.dct(np.eye(count), norm="ortho", axis=0)[1:]
    turning = np.cos(np.pi * np.arange(1, count) / count)
    shapes, chances = 1 + np.outer(_WALKS, 1 / (2 - 2 * turning)), _WALK_CHANCES
    if step_db:
        # Each rounding errs in two neighbours, in opposite directions.
        shapes, chances = [*shapes, 1 - 2 * _ECHO * turning], np.append(chances, 1) / 2
    logs = []
    for shape in shapes:
        whitening = cosines / np.sqrt(shape)[:, None]
        values = news_db @ whitening.T
        axes, sizes, _ = np.linalg.svd(whitening @ (group[:, None] == np.unique(group)), False)
        along = (values @ axes)[:, None, None] ** 2
        rest = (values**2).sum(axis=1)[:, None, None] - along.sum(axis=-1)
        variances = effect[..., None] * sizes**2 + noise[..., None]
        cost = np.sum(along / variances + np.log(variances), axis=-1) + np.log(shape).sum()
        logs.append(-(cost + rest / noise + (count - 1 - len(sizes)) * np.log(noise)) / 2)
    return np.logaddexp.reduce(logs + np.log(chances)[:, None, None, None])


def _log_likelihood_of_start(news_db: FloatArray, is_early: BoolArray) -> FloatArray:
    """Return it by weight, for a late meter's first reports, which may be of any level."""
    if is_early.all():
        return np.zeros(len(_WEIGHTS))
    away_db = news_db[:, is_early] - news_db[:, ~is_early].mean(axis=1, keepdims=True)
    scales_db = _START_DB * _WEIGHTS[:, None]
    return -np.log(np.pi * scales_db * (1 + (away_db / scales_db) ** 2) / np.sqrt(2 * np.pi)).sum(1)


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
