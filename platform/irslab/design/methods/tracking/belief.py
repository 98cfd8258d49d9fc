"""A Gaussian belief about a channel that wanders: an iterated Kalman smoother over a window.

Readings that have left the window are summed up in a mean m and a covariance P. From there the
channel takes a random walk with the covariance Q, so the readings in the window have the covariance

    S = JPJᵀ + JQJᵀ ⊙ min(t, t′) + noise,

where the rows of J are their gradients along the fitted course. Each fit is one Gauss-Newton step,
and one step of every variance towards the value that makes the window likeliest (MacKay's rule).
So the belief finds out how fast the channel changes, and in which ways.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.methods.tracking.model import DB_PER_SHARE, GAIN, Change, Model, surface_power

# The least variances of one reading's step, for each `Change` and for all beams; and the greatest.
_REST = (1e-7, 1e-6, 1e-5, 1e-5, 1e-6, 1e-6), 1e-6
_FASTEST, _WIDEST_JUMP = 0.05, 2

# At the top of a beam, any error of the phases looks like a lower gain. So a sag of the level
# counts as these shares of such errors, until probes show otherwise.
_SUSPECTS = (0, 0, 0.5, 0.5, 0, 0.4), 0.4
# To rise, a variance must explain this many times more than by chance. Beams are many, so some do.
_WALK_BAR, _BEAM_BAR, _JUMP_BEAM_BAR = 1.3, 3.0, 2.0
# Degrees of freedom that hold a variance in place, and how fast it fades where no reading tells.
_WALK_SLACK, _NOISE_SLACK, _WALK_FADE = 0.05, 10, 1.03
# The factors by which a variance may change in one fit.
_WALK_FACTORS, _JUMP_FACTORS = (0.93, 3), (0.9, 4)
_NOISE_RATE, _UNFOUND = 0.2, 0.8
_LEAST_JITTER, _LEAST_MISFIT, _FIRST_MISFIT = 1e-5, 1e-3, 1e-2
# A reading counts as if it were at most this many deviations from what the others predict.
_OUTLIER = 3.0
_LONGEST_STEP = 0.5


@dataclass
class Reading:
    """The mean of one or more readings in a row under one pattern.

    Attributes:
        values: The controls' values z.
        amplitude: The root of the power.
        time: The reading's number.
        count: How many were averaged.
        wildness: A further variance, if the reading seems to be a spike.
    """

    values: ComplexArray
    amplitude: float
    time: float
    count: int = 1
    wildness: float = 0.0

    def absorb(self, other: Self) -> None:
        """Take one more reading of the pattern into the mean."""
        self.count += 1
        self.amplitude += (other.amplitude - self.amplitude) / self.count
        self.time += (other.time - self.time) / self.count


class _Solved(NamedTuple):
    """The linear problem for some readings; `shares` is S⁻¹ times their errors."""

    slopes: FloatArray
    times: FloatArray
    noises: FloatArray
    by_start: FloatArray
    by_step: FloatArray
    inverse: FloatArray
    shares: FloatArray
    evidence: float


class Belief:
    """What is believed of one location's channel.

    Attributes:
        mean: The channel at the latest reading that was fitted.
        covariance: Its covariance.
        readings: The window.
        noise: Two variances of an amplitude: the jitter over its square, and the misfit over ‖c‖².
        walk: The variances of one reading's step.
        jump: Those of a change before the window, for as long as they are being learned.
        sag: The share of its power that the best pattern has lately lost with each reading.
        evidence: The logarithm of the window's likelihood.
    """

    def __init__(self, model: Model, mean: FloatArray, jitter_db: float) -> None:
        self.model, self.mean, self.time, self.sag = model, mean, 0.0, 0.0
        self.covariance: FloatArray = np.zeros((len(mean), len(mean)))
        jitter = (jitter_db / DB_PER_SHARE / 2) ** 2 + _LEAST_JITTER
        self.noise = np.array([jitter, _FIRST_MISFIT])
        self._least_noise = np.array([jitter / 4 + _LEAST_JITTER, _LEAST_MISFIT])
        self.walk = self._rest = model.variances(mean, *_REST)
        self._step = model.covariance(mean, self.walk)
        self.jump: FloatArray | None = None
        self.readings: list[Reading] = []
        self.evidence = -np.inf
        self._start: tuple[FloatArray, FloatArray, float] = mean, self.covariance, 0.0
        self._least_jump = self._rest
        self._course: FloatArray = mean[None]

    def jumped(
        self, mean: FloatArray, jump: FloatArray, least: FloatArray, readings: list[Reading]
    ) -> Self:
        """Return a belief that has jumped to about a mean, with the readings since, unfitted."""
        new = copy(self)
        new.mean, new.jump, new._least_jump, new.sag = mean, jump, least, 0.0
        new._start = mean, self._without_unseen(self.mean, self.covariance), readings[0].time
        new.readings, new._course = [copy(each) for each in readings], mean[None]
        return new

    @property
    def jitter_db(self) -> float:
        """The deviation of a reading's error."""
        return float(2 * DB_PER_SHARE * np.sqrt(self.noise[0]))

    def judge(self, reading: Reading) -> tuple[float, float]:
        """Set a new reading's wildness, and return its surprise and its doubt over its jitter."""
        (expected,), _, _, (doubt,) = self._predict(reading.values[None])
        error, jitter = (reading.amplitude - expected) ** 2, self.noise[0] * expected**2
        reading.wildness = max(error / _OUTLIER**2 - doubt - jitter, 0)
        return error / (doubt + jitter * reading.amplitude / expected), doubt / jitter

    def worth(self, values: ComplexArray, held: ComplexArray, horizon: float) -> FloatArray:
        """Return the share of the power that reading each pattern regains, times for how long."""
        amplitudes, slopes, links, doubts = self._predict(np.vstack([held, values]))
        regained = self.model.harm(self.mean, links) / (doubts + self.noise[0] * amplitudes**2)
        apart = slopes[1:] / amplitudes[1:, None] - slopes[0] / amplitudes[0]
        doubt, step = (np.vecdot(apart @ each, apart) for each in (self.covariance, self._step))
        return regained[1:] * doubt / (doubt / horizon + 2 * step + 1e-30)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return channels that the readings allow, shape (count, unknowns)."""
        size = len(self.mean)
        root = np.linalg.cholesky(self.covariance + 1e-8 * self.covariance.trace() * np.eye(size))
        return self.mean + rng.standard_normal((count, size)) @ root.T

    def fit(self, steps: int = 1) -> None:
        """Fit the course to the window, and learn the variances."""
        added = len(self.readings) - len(self._course)
        self._course = np.vstack([self._course, np.tile(self._course[-1], (added, 1))])
        for _ in range(steps):
            start, solved = self._solve(len(self.readings))
            since = np.minimum.outer(solved.times, solved.times)
            course = self._start[0] + solved.shares @ solved.by_start
            move = course + (since * solved.shares) @ solved.by_step - self._course
            longest = max(np.abs(move[:, GAIN:]).max(), _LONGEST_STEP)
            self._course = self._course + move * _LONGEST_STEP / longest
            self._learn_variances(solved, since)
            self._find_spikes(solved)
        self.mean, self.covariance = self._course[-1], self._at_end(start, solved)[1]
        self.time, self.evidence = self.readings[-1].time, solved.evidence

    def keep_latest(self, kept: int) -> None:
        """Sum up the other readings, which have been fitted, in the window's start."""
        if (count := len(self.readings) - kept) <= 0:
            return
        mean, covariance = self._at_end(*self._solve(count))
        self._start = mean, self._without_unseen(mean, covariance), self.readings[count - 1].time
        self.readings, self._course, self.jump = self.readings[count:], self._course[count:], None

    def _predict(self, values: ComplexArray) -> tuple[FloatArray, ...]:
        """Return the amplitudes, their gradients, covariances with the channel, and variances."""
        amplitudes, slopes = self.model.read(self.mean, values)
        links = slopes @ self.covariance + slopes @ self._step
        misfit = self.noise[1] * surface_power(self.mean) * np.exp(2 * self.mean[GAIN])
        return amplitudes, slopes, links, np.vecdot(links, slopes) + misfit

    def _solve(self, count: int) -> tuple[FloatArray, _Solved]:
        """Return the covariance at the start, and the problem of the first readings."""
        (mean, start, began), course = self._start, self._course[:count]
        if self.jump is not None:
            start = start + self.model.covariance(mean, self.jump)
        self._step = self.model.covariance(self.mean, self.walk)
        values = np.array([each.values for each in self.readings[:count]])
        read, times, counts, wildness = np.array(
            [(r.amplitude, r.time - began, r.count, r.wildness) for r in self.readings[:count]]
        ).T
        amplitudes, slopes = self.model.read(course, values)
        errors = read - amplitudes + np.vecdot(slopes, course - mean)
        sizes = np.exp(course[:, GAIN]) * np.sqrt(surface_power(self.mean))
        # What the model misses under a pattern, it misses each time.
        keys = np.array([hash(each.tobytes()) for each in values])
        misfits = np.outer(sizes, sizes) * (keys[:, None] == keys)
        jitters = np.diag((read**2 + amplitudes**2) / (2 * counts))
        noises = self.noise[:, None, None] * np.array([jitters, misfits])
        by_start, by_step = slopes @ start, slopes @ self._step
        total = by_start @ slopes.T + by_step @ slopes.T * np.minimum.outer(times, times)
        root = np.linalg.cholesky(total + noises.sum(axis=0) + np.diag(wildness))
        inverse = scipy.linalg.cho_solve((root, True), np.eye(count), check_finite=False)
        shares = inverse @ errors
        evidence = -errors @ shares / 2 - np.log(root.diagonal()).sum()
        return start, _Solved(slopes, times, noises, by_start, by_step, inverse, shares, evidence)

    def _at_end(self, start: FloatArray, solved: _Solved) -> tuple[FloatArray, FloatArray]:
        links = solved.by_start + solved.times[:, None] * solved.by_step
        covariance = start + solved.times[-1] * self._step - links.T @ (solved.inverse @ links)
        return self._start[0] + solved.shares @ links, (covariance + covariance.T) / 2

    def _without_unseen(self, mean: FloatArray, covariance: FloatArray) -> FloatArray:
        """Drop the doubt that no reading can lessen, as it would grow without end."""
        ways = self.model.unseen(mean)
        half = covariance - ways @ (ways.T @ covariance)
        return half - half @ ways @ ways.T

    def _learn_variances(self, solved: _Solved, since: FloatArray) -> None:
        """Raise each variance that explains more of the errors than it would by chance."""
        weights = np.array([np.outer(solved.shares, solved.shares), solved.inverse])
        found, chance = np.tensordot(weights, solved.noises, ([1, 2], [1, 2])) + _NOISE_SLACK
        self.noise = np.clip(self.noise * (found / chance) ** _NOISE_RATE, self._least_noise, 1)

        found, chance = self.model.felt(self.mean, solved.slopes, weights * since) * self.walk
        is_beam = np.arange(len(found)) >= len(Change)
        bar, slack = np.where(is_beam, _BEAM_BAR, _WALK_BAR), np.where(is_beam, 1e-9, _WALK_SLACK)
        rise = np.sqrt(np.abs((found + slack) / (bar * chance + _WALK_FADE * slack)))
        least = self._rest + self.sag * self.model.variances(self.mean, *_SUSPECTS)
        self.walk = np.clip(self.walk * np.clip(rise, *_WALK_FACTORS), least, _FASTEST)
        if self.jump is not None:
            found, chance = self.model.felt(self._start[0], solved.slopes, weights) * self.jump
            bar, slack = np.where(is_beam, _JUMP_BEAM_BAR, 1), np.where(is_beam, 1e-9, 1)
            rise = np.clip((found + slack) / (bar * chance + slack), *_JUMP_FACTORS)
            rise[: Change.SCATTER] = 1
            jump = np.clip(self.jump * rise, self._least_jump, _WIDEST_JUMP)
            # Enough beams can fit anything, and would then leave too little doubt.
            jump[Change.SCATTER] = max(jump[Change.SCATTER], _UNFOUND * jump[is_beam].sum())
            self.jump = np.minimum(jump, _WIDEST_JUMP)

    def _find_spikes(self, solved: _Solved) -> None:
        """Weigh each reading by its error, and that error's variance, if it were left out."""
        spreads = 1 / solved.inverse.diagonal()
        excess = (solved.shares * spreads / _OUTLIER) ** 2 - spreads
        for reading, more in zip(self.readings, excess, strict=True):
            reading.wildness = max(reading.wildness + more, 0)
