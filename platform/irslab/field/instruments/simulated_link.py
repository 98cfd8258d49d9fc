"""The truth behind a simulation: the channel at each location, and what a meter makes of it."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.designer import Designer
from irslab.design.objectives import combine_locations
from irslab.field.readings.lag import Lag
from irslab.radio.hardware.reflections import append_direct
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns
from irslab.seeds import generator
from irslab.units import from_db, to_db

# 3GPP's default filter coefficient, k = 4, gives this weight.
PHONE = Lag(weight=0.5, delay=1)
_PATH_AMPLITUDES = (1.0, 0.6, 0.35)
_PHASE_ERROR_DEG, _JITTER_DB, _PHONE_JITTER_DB = 20.0, 0.2, 0.5
# The surface's mean power under random patterns, and the direct path's power over that.
_SURFACE_DBM, _DIRECT_DB = -70.0, 5.0
# A receiver that moves stays this many beam widths from its start, and goes round by this angle.
_MOVE_BEAMS, _MOVE_RAD = 1.2, 2.4


@dataclass(frozen=True, eq=False)
class SimulatedLink:
    """A surface as it is built, and its channels.

    Attributes:
        surface: With the states that it really has.
        taps: Each location's, shape (taps, elements + 1), in √mW. The direct path is the last.
        noise_mw: The receiver's mean noise.
        samples: The complex samples that a reading averages.
    """

    surface: Surface
    taps: tuple[ComplexArray, ...]
    noise_mw: float = 0.0
    samples: int = 1
    _best: dict[str, IntArray] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def invented(cls, surface: Surface, seed: int) -> Self:
        """Draw three paths by a surface with phase errors, and a direct path, to one location."""
        rng, count = generator(seed, "simulated channel"), len(_PATH_AMPLITUDES)
        steps, starts = rng.random((count, 3)), rng.random((count, 1))
        fields = _PATH_AMPLITUDES @ np.exp(2j * np.pi * (steps @ _places(surface) + starts))
        fields *= np.exp(1j * np.radians(_PHASE_ERROR_DEG) * rng.normal(size=len(fields)))
        reflected = np.mean(np.abs(surface.alphabet.reflections) ** 2)
        fields /= np.linalg.norm(fields) * np.sqrt(reflected)
        fields = np.append(fields, np.sqrt(from_db(_DIRECT_DB))) * np.sqrt(from_db(_SURFACE_DBM))
        return cls(surface, (fields[None],))

    def after_moves(self, count: int) -> Self:
        """Return the link once the receivers have moved so often. All paths shift together."""
        if not count:
            return self
        angle, (_, row, col) = count * _MOVE_RAD, _places(self.surface)
        beams = np.cos(angle) * col / self.surface.cols + np.sin(angle) * row / self.surface.rows
        turns = np.exp(1j * np.append(2 * np.pi * _MOVE_BEAMS * beams, angle))
        return replace(self, taps=tuple(each * turns for each in self.taps))

    def power_mw(self, states: ArrayLike) -> FloatArray:
        """Return the mean power of patterns (..., elements), noise included, by location."""
        vectors = append_direct(self.surface.reflection(states))
        signal_mw = [np.sum(np.abs(vectors @ each.T) ** 2, axis=-1) for each in self.taps]
        return np.array(signal_mw) + self.noise_mw

    def score_db(self, states: ArrayLike, designer: Designer) -> float:
        """Return a pattern's level over the locations, under a designer's objective."""
        return float(to_db(combine_locations(self.power_mw(states), designer.objective)))

    def best_db(self, designer: Designer) -> float:
        """Return that of a design for the true channels."""
        if (objective := designer.objective) not in self._best:
            matrices = np.array([each.conj().T @ each for each in self.taps])
            matrices[:, -1, -1] += self.noise_mw
            self._best[objective] = Designer(objective)(matrices, self.surface, 0, True).states
        return self.score_db(self._best[objective], designer)

    def random_db(self, designer: Designer) -> float:
        """Return that of the locations' mean power under random patterns."""
        power_mw = self.power_mw(random_patterns(self.surface, 1000, 0)).mean(axis=1)
        return float(to_db(combine_locations(power_mw, designer.objective)))


class SimulatedReceiver:
    """Turns one power after another into a lab meter's readings, or into a phone's reports."""

    def __init__(self, link: SimulatedLink, is_phone: bool, rng: np.random.Generator) -> None:
        self._link, self._is_phone, self._rng = link, is_phone, rng
        self._filtered_db: deque[float] = deque(maxlen=PHONE.delay + 1)

    def report_dbm(self, power_mw: float) -> float:
        """Return the next report, given the mean power of the pattern that is loaded."""
        if unit_mw := self._link.noise_mw / (freedom := 2 * self._link.samples):
            signal = max(power_mw / unit_mw - freedom, 0)
            power_mw = unit_mw * self._rng.noncentral_chisquare(freedom, signal)
        jitter_db = _PHONE_JITTER_DB if self._is_phone else _JITTER_DB
        level_db = float(to_db(power_mw)) + jitter_db * self._rng.normal()
        if not self._is_phone:
            return level_db
        before_db = self._filtered_db[-1] if self._filtered_db else level_db
        self._filtered_db.append(before_db + PHONE.weight * (level_db - before_db))
        return round(self._filtered_db[0])


def _places(surface: Surface) -> np.ndarray:
    """Return each element's panel, row and column."""
    return np.indices((surface.panels, surface.rows, surface.cols)).reshape(3, -1)
