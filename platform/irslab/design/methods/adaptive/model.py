"""What `adaptive` believes readings to be made of, with the slopes that its sampler follows.

Each location receives a few beams, which are plane waves across the surface. They share one phase
offset at each element. The beams mix into two fields whose powers add, so they may interfere, as
in one delay tap, or not. With reflections v, a reading is

    |h₀ᵀv + direct|² + |h₁ᵀv|² + floor,  where h_f = Σ_b gain_fb · exp(j·offsets) ⊙ beam_b,

and h₀ also has a free value at each element, the scatter, for all that is not a beam.
Each panel has beams of its own, since it may hang on another wall. They count panel by panel.

All arrays are in single precision, and their first axis counts the chains of the sampler.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray, rows_times
from irslab.estimation.angular.steering import SteeringGrid
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey

# The beams of a panel. There is a field for each panel, whose delay may be its own, within limits.
BEAMS, _FEWEST_FIELDS, _MOST_FIELDS = 3, 2, 4
OVERSAMPLING = 3


class Guess(NamedTuple):
    """A value of every unknown for each chain. Slopes, masses and momenta use this form too.

    Attributes:
        offsets: The elements' phase offsets in radians, shape (chains, elements).
        directions: Each beam's phase step from row to row and from column to column, shape
            (chains, locations, beams, 2).
        gains: Real and imaginary parts, shape (chains, locations, fields, beams, 2).
        scatter: Real and imaginary parts in turn, shape (chains, locations, 2·elements).
        direct: The amplitude of the direct path, shape (chains, locations).
        floor: The root of the constant power beyond the known noise, shape (chains, locations).
    """

    offsets: Any
    directions: Any
    gains: Any
    scatter: Any
    direct: Any
    floor: Any

    @property
    def complex_gains(self) -> ComplexArray:
        """A view of the gains, shape (chains, locations, fields, beams)."""
        return self.gains.view(np.complex64)[..., 0]


class Prediction(NamedTuple):
    """The steps from a guess to the readings. The first two axes are chains and locations.

    Attributes:
        beams: With the offsets, shape (..., panels, beams of a panel, elements of a panel).
        channels: The vectors h_f, shape (..., fields, elements).
        fields: With the direct path, shape (..., fields, patterns).
        amplitudes: The roots of the readings, shape (..., patterns).
    """

    beams: ComplexArray
    channels: ComplexArray
    fields: ComplexArray
    amplitudes: FloatArray


@dataclass(frozen=True, eq=False)
class BeamModel:
    """The model for one surface, in units that the opening patterns have set for each location.

    Attributes:
        surface: A surface with a control for each element.
        direct_path: Whether there may be one.
        unit: The deviation of those patterns' readings, shape (locations,). Without a direct path
            it is about the surface's mean share of a reading.
        noise_floor: The known floor, or 0, shape (locations,).
        constant: The rest of the mean reading: a direct path, or a floor that is not known.
        swing: About the deviation of the roots of those readings.
        level: The mean of those readings.
    """

    surface: Surface
    direct_path: bool
    unit: FloatArray
    noise_floor: FloatArray
    constant: FloatArray
    swing: FloatArray
    level: FloatArray

    @classmethod
    def of(cls, survey: Survey) -> Self:
        """Return the model for a survey whose patterns favour no direction."""
        power = np.ma.masked_invalid(survey.power)
        level = power.mean(axis=1).filled(0)
        level = np.where(level > 0, level, level.max() or 1.0)
        variation = (power / level[:, None]).std(axis=1).filled(0)
        # Coarsely rounded readings may not have moved yet.
        variation = np.where(variation > 1e-5, variation, max(variation.max(), 0.01))
        noise_share = np.minimum((survey.noise_floor or 0.0) / level, 1)
        # Wide beams vary by more than their mean, and a weak signal hardly lifts the mean.
        unit = level * np.clip(1 - noise_share, variation / 3, variation)
        noise_floor = noise_share * level / unit
        constant = np.zeros_like(unit)
        if survey.direct_path or survey.noise_floor is None:
            constant = np.maximum(level / unit - noise_floor - 1, 0)
        swing = np.sqrt(unit / level) / 2
        scaled = (each.astype(np.float32) for each in (noise_floor, constant, swing, level / unit))
        return cls(survey.surface, survey.direct_path, unit, *scaled)

    @property
    def fields(self) -> int:
        """The number of fields."""
        return min(max(self.surface.panels, _FEWEST_FIELDS), _MOST_FIELDS)

    @cached_property
    def grid(self) -> SteeringGrid:
        """The directions that a panel's beam may jump to."""
        return SteeringGrid(self.surface, OVERSAMPLING).of_a_panel

    @cached_property
    def positions(self) -> FloatArray:
        """The row and column of a panel's elements from its middle, shape (2, elements)."""
        places = np.indices(self.grid.layout, np.float32).reshape(2, -1)
        return places - places.mean(axis=1, keepdims=True)

    @cached_property
    def scale(self) -> float:
        """The factor that gives the reflections of a random pattern a norm of about 1."""
        power = np.mean(np.abs(self.surface.alphabet.reflections) ** 2)
        return float(power * self.surface.elements) ** -0.5

    def reflections(self, patterns: IntArray) -> ComplexArray:
        """Return the scaled vectors v of patterns (..., elements)."""
        return (self.scale * self.surface.alphabet.reflections).astype(np.complex64)[patterns]

    def beams_and_channels(self, guess: Guess) -> tuple[ComplexArray, ComplexArray]:
        """Return the parts of a `Prediction` that no pattern changes."""
        turns, panels = rows_times(guess.directions, self.positions), self.surface.panels
        offsets = guess.offsets.reshape(len(turns), 1, panels, 1, -1)
        beams = phasors(offsets - turns.reshape(*turns.shape[:2], panels, BEAMS, -1))
        channels = _joined(self._by_panel(guess.complex_gains) @ beams)
        channels[:, :, 0] += guess.scatter.view(np.complex64)
        return beams, channels

    def predict(self, guess: Guess, reflections: ComplexArray) -> Prediction:
        """Return what each chain expects under reflections (patterns, elements)."""
        beams, channels = self.beams_and_channels(guess)
        fields = rows_times(channels, reflections.T)
        fields[:, :, 0] += guess.direct[..., None]
        floor = guess.floor**2 + self.noise_floor + np.float32(1e-6)
        return Prediction(
            beams, channels, fields, np.sqrt(power_of(fields).sum(2) + floor[..., None])
        )

    def slopes(
        self, guess: Guess, prediction: Prediction, reflections: ComplexArray, pulls: FloatArray
    ) -> Guess:
        """Return the gradient of Σ pulls · amplitudes, for pulls (chains, locations, patterns)."""
        shares = pulls / prediction.amplitudes
        by_field = prediction.fields * shares[:, :, None]
        by_channel = rows_times(by_field, reflections.conj())
        conjugates, by_part = prediction.beams.conj(), self._by_panel(by_channel)
        by_phase = (
            self._by_panel(guess.complex_gains).conj().mT @ by_part * conjugates
        ).imag.copy()
        return Guess(
            offsets=by_phase.sum(axis=(1, 3)).reshape(guess.offsets.shape),
            directions=-rows_times(by_phase, self.positions.T).reshape(guess.directions.shape),
            gains=_joined(by_part @ conjugates.mT)[..., None].view(np.float32),
            scatter=by_channel[:, :, 0].view(np.float32),
            direct=by_field[:, :, 0].real.sum(axis=-1),
            floor=shares.sum(axis=-1) * guess.floor,
        )

    def _by_panel(self, values: ComplexArray) -> ComplexArray:
        """Return (..., fields, panels·n) as (..., panels, fields, n)."""
        return values.reshape(*values.shape[:3], self.surface.panels, -1).swapaxes(2, 3)


def _joined(values: ComplexArray) -> ComplexArray:
    """Undo `BeamModel._by_panel`."""
    return values.swapaxes(2, 3).reshape(*values.shape[:2], values.shape[3], -1)


def phasors(phases: FloatArray) -> ComplexArray:
    """Return exp(j·phases) in single precision, several times faster than np.exp does."""
    result = np.empty(phases.shape, np.complex64)
    result.real, result.imag = np.cos(phases), np.sin(phases)
    return result


def power_of(values: ComplexArray) -> FloatArray:
    """Return |values|²."""
    return np.abs(values) ** 2
