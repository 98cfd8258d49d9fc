"""The patterns for some channels: the best, and those whose readings would teach the most.

Here a pattern is each control's index into the alphabet. Channels have the shape
(..., locations, unknowns).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.design.methods.tracking.belief import Belief
from irslab.design.methods.tracking.model import DB_PER_SHARE, Model
from irslab.design.methods.tracking.shifts import Shifts
from irslab.design.objectives import EXPONENTS, combine_locations, objective_for
from irslab.design.rounding import best_ascent
from irslab.units import to_db

_ROTATIONS, _CLIMB_STEPS = 6, 8
_LEAST_RISE_DB = 0.02
# A probe is the best pattern for a channel that is off by these multiples of a drawn error.
_EXAGGERATIONS = (1.0, -2.0, 3.0, 7.0)
# While a channel is lost, a probe lights this many of the drawn ones at once.
_BEAMS_AT_ONCE = np.repeat([1, 2, 3, 5, 8, 16, 32], 4)
# What a probe teaches is counted on for at most this many readings.
_HORIZON = 200
# A fee beyond the loss of level makes a few deep probes win over many faint ones.
_PROBE_FEE_DB, _SEARCH_FEE_DB = 0.5, 3.0
# A probe dips by no more than this, plus a multiple of the expected loss.
_DEEPEST_DB, _DEEPER = 3.0, 6


@dataclass(frozen=True)
class Patterns:
    """Scores and chooses the patterns of one surface, for one objective."""

    model: Model
    controls: Controls
    objective: str

    def values(self, patterns: IntArray) -> ComplexArray:
        """Return the vectors z, each ending in a constant 1."""
        values = np.ones((*patterns.shape[:-1], patterns.shape[-1] + 1), complex)
        values[..., :-1] = self.controls.alphabet.reflections[patterns]
        return values

    def power(self, channels: FloatArray, patterns: IntArray) -> FloatArray:
        """Return the power at each location, shape (..., locations)."""
        fields = (self.model.taps(channels) * self.values(patterns)[..., None, :]).sum(axis=-1)
        return np.abs(fields) ** 2 + self.model.floors(channels)

    def level_db(self, channels: FloatArray, patterns: IntArray) -> FloatArray:
        """Return the objective's level, for one pattern or a list."""
        return to_db(combine_locations(self.power(channels, patterns).T, self.objective))

    def best(self, channels: FloatArray, held: IntArray) -> IntArray:
        """Return the best pattern, which is the held one unless another is clearly better."""
        found, alphabet = (
            self._climb(channels[None], held, 4 * _ROTATIONS)[0],
            self.controls.alphabet,
        )
        if len(channels) > 1:
            taps = self.model.taps(channels)
            matrices: Any = taps.conj()[:, :, None] * taps[:, None]
            matrices[:, -1, -1] += self.model.floors(channels)
            if self.objective == "mean":
                matrices = matrices.mean(axis=0, keepdims=True)
            matrices = alphabet.observable_part(matrices) / np.linalg.norm(matrices)
            starts = np.pad([found, held], ((0, 0), (0, 1)))
            objective = objective_for(self.objective, matrices)
            found = best_ascent(matrices, starts, alphabet, objective, len(held))[0][:-1]
        rise_db = self.level_db(channels, found) - self.level_db(channels, held)
        return found if rise_db > _LEAST_RISE_DB else held

    def loss_db(self, drawn: FloatArray, held: IntArray) -> float:
        """Return how far a pattern is under the best for each drawn channel, on average."""
        own_db = self.level_db(drawn, self._climb(drawn, held, _ROTATIONS))
        return float(np.maximum(own_db - self.level_db(drawn, held), 0).mean())

    def cheap_probe(
        self, beliefs: Sequence[Belief], drawn: FloatArray, held: IntArray, loss_db: float
    ) -> tuple[IntArray, float]:
        """Return the probe that teaches the most for its cost, and the cost unless it repays it."""
        channels = np.array([belief.mean for belief in beliefs])
        others = np.concatenate([channels + each * (drawn - channels) for each in _EXAGGERATIONS])
        probes = self._climb(others, held, 1)
        costs_db = np.maximum(self.level_db(channels, held) - self.level_db(channels, probes), 0)
        worth = [each.worth(self.values(probes), self.values(held), _HORIZON) for each in beliefs]
        gains_db = DB_PER_SHARE * self._weights(self.power(channels, held)) @ worth
        is_allowed = (costs_db < _DEEPEST_DB + _DEEPER * loss_db) & (probes != held).any(axis=1)
        prices_db = np.where(is_allowed, costs_db + _PROBE_FEE_DB, np.inf)
        pick = np.argmax(gains_db / prices_db)
        return probes[pick], 0.0 if gains_db[pick] > prices_db[pick] else prices_db[pick]

    def searching_probe(
        self, shifts: Shifts, drawn: FloatArray, rng: np.random.Generator
    ) -> IntArray:
        """Return a sum of the beams of some of a lost location's drawn channels."""
        taps, shape = self.model.taps(drawn), (len(_BEAMS_AT_ONCE), len(drawn))
        is_lit = rng.random(shape).argsort(axis=1) < _BEAMS_AT_ONCE[:, None]
        mixes = is_lit * np.exp(2j * np.pi * rng.random(shape))
        probes = self.controls.alphabet.nearest_states(mixes @ _phasors(taps[:, :-1].conj()))
        power = np.abs(self.values(probes) @ taps.T) ** 2 + self.model.floors(drawn)
        costs_db = np.maximum(to_db(np.abs(taps).sum(axis=1) ** 2 / power).mean(axis=1), 0)
        return probes[np.argmax(shifts.information(power) / (costs_db + _SEARCH_FEE_DB))]

    def _climb(self, channels: FloatArray, start: IntArray, rotations: int) -> IntArray:
        """Return a good pattern for each of some channels: climb, then round at some rotations."""
        taps, floors = self.model.taps(channels), self.model.floors(channels)
        values, alphabet = np.tile(self.values(start), (len(taps), 1)), self.controls.alphabet
        for step in range(1 if taps.shape[1] == 1 else _CLIMB_STEPS):
            fields = np.einsum("cln,cn->cl", taps, values)
            power = np.abs(fields) ** 2 + floors
            pulls = np.einsum("cl,cln->cn", self._weights(power) * fields / power, taps.conj())
            values = _phasors(_phasors(pulls) + step / 2 * values)
        turns = np.exp(2j * np.pi * np.fft.fftfreq(rotations) / alphabet.count)
        aimed = values[:, :-1] * (values[:, -1:].conj() if self.controls.has_constant else 1)
        options = alphabet.nearest_states(aimed[:, None] * turns[:, None])
        power = np.abs(self.values(options) @ taps.mT) ** 2 + floors[:, None]
        return options[np.arange(len(taps)), combine_locations(power.T, self.objective).argmax(0)]

    def _weights(self, power: FloatArray) -> FloatArray:
        """Return the share that each location's level has in the objective's."""
        shares = (power / power.max(axis=-1, keepdims=True) + 1e-12) ** EXPONENTS[self.objective]
        return shares / shares.sum(axis=-1, keepdims=True)


def _phasors(values: Any) -> Any:
    return values / (np.abs(values) + 1e-300)
