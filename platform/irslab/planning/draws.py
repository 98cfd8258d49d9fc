"""Draws of all that can differ from the plan: the levels, the guessed heights, and the mounting.

A draw is one installation in one street. Heights and positions need a trace each, so they take the
six points of an unscented transform: ±√3 deviations along the wall, up it, and in the logarithm of
the guessed heights. Facings and levels are drawn freely. Every option meets the same draws, so
their differences are surer than their areas.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.network.service import SHARED
from irslab.seeds import generator
from irslab.study.height_check import FACTORS

# An installer's standard deviations, along and about each of the bracket's two axes.
ERROR_M, ERROR_DEG = 0.5, 2.0
HEIGHT_FACTORS = (1.0, *FACTORS.values())

# On the measured campus, the errors at two spots d apart correlate by 0.85·exp(−d / 30 m).
_LOCAL_SHARE, _SHADOW_M = 0.15, 30.0
# The share of the variance that is common to the map: 3 dB of 8, or less after a drive test.
_COMMON_SHARES = {False: 0.15, True: 0.02}
_SHADOW_WAVES, _LOCAL_WAVES = 96, 24
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)


class World(NamedTuple):
    """What needs its own trace: an index into `HEIGHT_FACTORS`, and a step right and up."""

    heights: int
    right_m: float = 0.0
    up_m: float = 0.0


_STEP_M = 3**0.5 * ERROR_M
WORLDS = (
    *(World(0, _STEP_M), World(0, -_STEP_M), World(0, 0, _STEP_M), World(0, 0, -_STEP_M)),
    *(World(1), World(2)),
)


@dataclass(frozen=True)
class Draws:
    """A fixed set of draws. Draw d has the installation d % installations.

    Attributes:
        seed: The run's.
        task: Sets apart the draws that choose from those that score.
        installations: A multiple of the worlds.
        count: The draws; an even multiple of the installations.
        is_measured: Whether a drive test has calibrated the levels.
    """

    seed: int
    task: str
    installations: int
    count: int
    is_measured: bool = False

    @property
    def installation(self) -> IntArray:
        """That of each draw."""
        return np.arange(self.count) % self.installations

    @property
    def worlds(self) -> IntArray:
        """Each installation's place in `WORLDS`."""
        return np.arange(self.installations) % len(WORLDS)

    @property
    def heights(self) -> IntArray:
        """Each installation's place in `HEIGHT_FACTORS`."""
        return np.array([each.heights for each in WORLDS])[self.worlds]

    @cached_property
    def turns_deg(self) -> FloatArray:
        """Each installation's errors of bearing and tilt: a sunflower, which is evenly Gaussian."""
        quantiles, angles = self._sunflower(self.installations, "facings")
        radius_deg = ERROR_DEG * np.sqrt(-2 * np.log1p(-quantiles))
        return radius_deg[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def waves(self, points_m: FloatArray) -> FloatArray:
        """Return the shapes (waves, points) that errors are sums of; their squares add up to 1."""
        numbers, amplitudes = self._spectrum
        phases = (numbers @ points_m[:, :2].T).astype(np.float32)
        return np.vstack([amplitudes * np.cos(phases), amplitudes * np.sin(phases)])

    def of_a_sector(self, mast: int, sector: int) -> FloatArray:
        """Return the weights (draws, waves) of a sector's errors. Most of them are its mast's."""
        shared, own = self._weights("mast", mast), self._weights("sector", sector)
        return SHARED**0.5 * shared + (1 - SHARED) ** 0.5 * own

    @cached_property
    def of_the_device(self) -> FloatArray:
        """The weights of the errors on the hop from whatever is mounted."""
        return self._weights("device", 0)

    def _weights(self, kind: str, number: int) -> FloatArray:
        waves = 2 * len(self._spectrum[0])
        return _mirrored(self.seed, (self.task, kind, number), self.count, waves)

    @cached_property
    def _spectrum(self) -> tuple[FloatArray, FloatArray]:
        """Wave vectors (n, 2) in radians a metre, and their amplitudes (n, 1)."""
        quantiles, angles = self._sunflower(_SHADOW_WAVES + _LOCAL_WAVES + 1, "waves")
        # The radial spectrum of an exponential correlation, by its quantiles.
        shares = (np.arange(_SHADOW_WAVES) + 0.5) / _SHADOW_WAVES
        shadows = np.sqrt((1 - shares) ** -2 - 1) / _SHADOW_M
        numbers = np.r_[shadows, 20 * quantiles[-_LOCAL_WAVES:], 0]
        common = _COMMON_SHARES[self.is_measured]
        counts = np.array([_SHADOW_WAVES, _LOCAL_WAVES, 1])
        variances = np.repeat([1 - _LOCAL_SHARE - common, _LOCAL_SHARE, common] / counts, counts)
        vectors = numbers[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        return vectors, np.sqrt(variances, dtype=np.float32)[:, None]

    def _sunflower(self, count: int, name: str) -> tuple[FloatArray, FloatArray]:
        start = generator(self.seed, self.task, name).uniform(0, 2 * np.pi)
        return (np.arange(count) + 0.5) / count, start + _GOLDEN_ANGLE * np.arange(count)


@lru_cache(maxsize=256)
def _mirrored(seed: int, task: tuple[str | int, ...], draws: int, waves: int) -> FloatArray:
    """Return standard normal weights. Each draw has its mirror image, which steadies the means."""
    half = generator(seed, *task).standard_normal((draws // 2, waves), np.float32)
    return np.vstack([half, -half])
