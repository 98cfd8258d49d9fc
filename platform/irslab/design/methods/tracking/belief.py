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
from irslab.design.methods.tracking.model import GAIN, Change, Model, surface_power

# The least variances of one reading's step, for each `Change` and for all beams.
_REST = (1e-7, 1e-6, 1e-5, 1e-5, 1e-6, 1e-6), 1e-6
_FASTEST = 0.05
_WALK_RATE, _WALK_DOF, _WALK_BAR, _WALK_FADE = 0.5, 0.05, 1.3, 1.03
_BEAM_BAR, _JUMP_BAR = 3.0, 2.0
_WALK_FALL = 0.93
# At the top of a beam, any error of the phases looks like a lower gain. So a sag of the level
# counts as these shares of such errors, until probes show otherwise.
_SUSPECTS = (0, 0, 0.5, 0.5, 0, 0.4), 0.4
_NOISE_RATE, _NOISE_DOF = 0.2, 10
# The least jitter and misfit, as variances of an amplitude: of its logarithm, and over ‖c‖².
_LEAST_JITTER, _LEAST_MISFIT = 1e-5, 1e-3
# A reading counts as if it were at most this many deviations from what the others predict.
_OUTLIER = 3.0
_LONGEST_STEP = 0.5
_JUMP_FALL = 0.9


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
        noise: The jitter and the misfit, as in `_LEAST_NOISE`.
        walk: The variances of one reading's step.
        jump: Those of a change before the window, for as long as they are being learned.
        evidence: The logarithm of the window's likelihood.
    """

    def __init__(self, model: Model, mean: FloatArray, jitter: float) -> None:
        self.model, self.mean, self.time = model, mean, 0.0
        self.covariance: FloatArray = np.zeros((len(mean), len(mean)))
        self._least_noise = np.array([jitter / 4 + _LEAST_JITTER, _LEAST_MISFIT])
        self.noise = np.maximum([jitter, 0.01], self._least_noise)
        self.sag = 0.0
        self.walk = self._rest = model.variances(mean, *_REST)
        self.step = model.covariance(mean, self.walk)
        self.jump: FloatArray | None = None
        self.readings: list[Reading] = []
        self.evidence = -np.inf
        self._start: tuple[FloatArray, FloatArray, float] = mean, self.covariance, 0.0
        self._least_jump = self._rest
        self._course: FloatArray = mean[None]

    def after_jump(
        self, mean: FloatArray, jump: FloatArray, least: FloatArray, readings: list[Reading]
    ) -> Self:
        """Return a belief that has jumped to about a mean, with the readings since, unfitted."""
        new = copy(self)
        new.mean, new.jump, new._least_jump, new.sag = mean, jump, least, 0.0
        new._start = mean, self._without_unseen(self.mean, self.covariance), readings[0].time
        new.readings, new._course = [copy(each) for each in readings], mean[None]
        return new

    def predict(self, values: ComplexArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the amplitudes, their covariances with the channel, and their variances."""
        amplitudes, slopes = self.model.read(self.mean, values)
        links = slopes @ self.covariance + slopes @ self.step
        misfit = self.noise[1] * surface_power(self.mean) * np.exp(2 * self.mean[GAIN])
        return amplitudes, links, np.vecdot(links, slopes) + misfit

    def lifetimes(self, values: ComplexArray) -> FloatArray:
        """Return for how many readings it would hold how each pattern compares with the first."""
        amplitudes, slopes = self.model.read(self.mean, values)
        apart = slopes[1:] / amplitudes[1:, None] - slopes[0] / amplitudes[0]
        doubt, step = (np.vecdot(apart @ each, apart) for each in (self.covariance, self.step))
        return doubt / (2 * step + 1e-30)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return errors that the mean may have, shape (count, unknowns)."""
        padded = self.covariance + 1e-8 * np.trace(self.covariance) * np.eye(len(self.mean))
        return rng.standard_normal((count, len(padded))) @ np.linalg.cholesky(padded).T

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
        self.mean, self.covariance = self._course[-1], self._at_end(start, solved)[1]
        self.time, self.evidence = self.readings[-1].time, solved.evidence

    def retire(self, count: int) -> None:
        """Sum up the oldest readings, which have been fitted, in the window's start."""
        mean, covariance = self._at_end(*self._solve(count))
        self._start = mean, self._without_unseen(mean, covariance), self.readings[count - 1].time
        self.readings, self._course, self.jump = self.readings[count:], self._course[count:], None

    def _solve(self, count: int) -> tuple[FloatArray, _Solved]:
        """Return the covariance at the start, and the problem of the first readings."""
        (mean, start, began), course = self._start, self._course[:count]
        if self.jump is not None:
            start = start + self.model.covariance(mean, self.jump)
        self.step = self.model.covariance(self.mean, self.walk)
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
        by_start, by_step = slopes @ start, slopes @ self.step
        total = by_start @ slopes.T + by_step @ slopes.T * np.minimum.outer(times, times)
        root = np.linalg.cholesky(total + noises.sum(axis=0) + np.diag(wildness))
        inverse = scipy.linalg.cho_solve((root, True), np.eye(count), check_finite=False)
        shares = inverse @ errors
        evidence = -errors @ shares / 2 - np.log(root.diagonal()).sum()
        return start, _Solved(slopes, times, noises, by_start, by_step, inverse, shares, evidence)

    def _at_end(self, start: FloatArray, solved: _Solved) -> tuple[FloatArray, FloatArray]:
        links = solved.by_start + solved.times[:, None] * solved.by_step
        covariance = start + solved.times[-1] * self.step - links.T @ (solved.inverse @ links)
        return self._start[0] + solved.shares @ links, (covariance + covariance.T) / 2

    def _without_unseen(self, mean: FloatArray, covariance: FloatArray) -> FloatArray:
        """Drop the doubt that no reading can lessen, as it would grow without end."""
        ways = self.model.unseen(mean)
        half = covariance - ways @ (ways.T @ covariance)
        return half - half @ ways @ ways.T

    def _learn_variances(self, solved: _Solved, since: FloatArray) -> None:
        """Raise each variance that explains more of the errors than it would by chance."""
        weights, kinds = (
            np.array([np.outer(solved.shares, solved.shares), solved.inverse]),
            len(Change),
        )
        found, chance = np.tensordot(weights, solved.noises, ([1, 2], [1, 2]))
        self.noise = np.clip(
            self.noise * ((found + _NOISE_DOF) / (chance + _NOISE_DOF)) ** _NOISE_RATE,
            self._least_noise,
            1,
        )

        found, chance = self.model.felt(self.mean, solved.slopes, weights * since) * self.walk
        is_beam = np.arange(len(found)) >= kinds
        bar, slack = np.where(is_beam, _BEAM_BAR, _WALK_BAR), np.where(is_beam, 1e-9, _WALK_DOF)
        rise = (found + slack) / (bar * chance + _WALK_FADE * slack)
        least = self._rest + self.sag * self.model.variances(self.mean, *_SUSPECTS)
        self.walk = np.clip(self.walk * np.clip(rise**_WALK_RATE, _WALK_FALL, 3), least, _FASTEST)
        if self.jump is not None:
            found, chance = self.model.felt(self._start[0], solved.slopes, weights) * self.jump
            slack = np.where(is_beam, 1e-9, 1)
            rise = (found + slack) / (np.where(is_beam, _JUMP_BAR, 1) * chance + slack)
            rise[: Change.SCATTER] = 1
            self.jump = np.clip(self.jump * np.clip(rise, _JUMP_FALL, 4), self._least_jump, 4)

        # Each reading's error and its variance, if it were left out.
        spreads = 1 / solved.inverse.diagonal()
        for each, error, spread in zip(
            self.readings, solved.shares * spreads, spreads, strict=True
        ):
            each.wildness = max((error / _OUTLIER) ** 2 - (spread - each.wildness), 0)
