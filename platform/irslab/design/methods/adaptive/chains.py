"""The state of `adaptive`'s sampler: its chains, their priors and the readings so far."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.methods.adaptive.model import BEAMS, BeamModel, Guess, Prediction
from irslab.estimation.learned import Learned
from irslab.radio.survey.readings import Survey


class Prior(IntEnum):
    """What a chain assumes of the hardware and the site, from the most to the least."""

    CALIBRATED, ROUGH, ARBITRARY, SCATTERED = range(4)

    @property
    def description(self) -> str:
        """The assumption, in words."""
        offsets = ("a calibrated surface", "moderate phase errors", "arbitrary phase offsets")
        return (*offsets, "a channel without beams")[self]


LEARNED_KINDS = (Prior.CALIBRATED, Prior.ROUGH) * 2
# The prior deviations for each kind: of a phase offset in radians, and of an element's scatter.
_OFFSET_SPREADS = np.array([0.1, 0.6, 9, 9], np.float32)
_SCATTER_SPREADS = np.array([0.05, 0.2, 0.1, 1], np.float32)
# Round learned offsets, the first two kinds instead spread by these multiples of their doubt.
_DOUBT_FACTORS = np.array([0.5, 1.2, np.inf, np.inf], np.float32)
# A beam lies within about this many beamwidths of the other locations' beams, unless it strays.
_CLUSTER_BEAMWIDTHS, STRAY_SHARE = 0.5, 0.1
# The scale of each beam's gain in each field: one main beam, and others that are mostly weak.
_GAIN_SCALES = np.array([[1.2, 0.2, 0.1], [0.1, 0.2, 0.1]], np.float32)
_GAIN_TAIL = 2
# The prior on the noise is as strong as this many readings that err by this share of the swing.
_NOISE_PRIOR_READINGS, _USUAL_NOISE = 2, 0.4


def gain_cost(power: FloatArray, scale: FloatArray) -> FloatArray:
    """Return minus the logarithm of the prior on a gain, which is a Student's t."""
    return _GAIN_TAIL * np.log1p(power / scale**2)


def _gain_scales(model: BeamModel) -> FloatArray:
    """Return the scales (fields, beams). A further panel's main beam may be in any field."""
    scales = np.tile(_GAIN_SCALES[np.sign(np.arange(model.fields))], model.surface.panels)
    scales[:, BEAMS::BEAMS] = _GAIN_SCALES[0, 0]
    return scales


@dataclass(frozen=True, eq=False)
class ScaledSurvey:
    """A survey in the model's units.

    Attributes:
        reflections: Shape (patterns, elements).
        amplitudes: The roots of the readings, and 0 for a missing one, shape (locations, patterns).
        weights: The precision of each reading relative to a usual one, and 0 for a missing one.
    """

    reflections: ComplexArray
    amplitudes: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, survey: Survey, model: BeamModel, jitter_shares: FloatArray | float = 0) -> Self:
        """Convert a survey.

        `jitter_shares` is the part of a usual reading's variance that grows with the power.
        """
        amplitudes = np.sqrt(survey.power / model.unit[:, None]).astype(np.float32)
        excess = amplitudes**2 / model.level[:, None] - 1
        weights = 1 / (1 + np.reshape(jitter_shares, (-1, 1)).astype(np.float32) * excess)
        return cls(model.reflections(survey.patterns), *np.nan_to_num([amplitudes, weights]))

    def first(self, count: int) -> Self:
        """Return the readings of the first patterns."""
        return type(self)(
            self.reflections[:count], self.amplitudes[:, :count], self.weights[:, :count]
        )

    @property
    def present(self) -> FloatArray:
        """1 for a reading and 0 for a missing one."""
        return np.sign(self.weights)

    @property
    def degrees_of_freedom(self) -> FloatArray:
        """The degrees of freedom of each location's misfit, the noise prior's included."""
        return self.present.sum(axis=-1) + _NOISE_PRIOR_READINGS


class Chains:
    """Several guesses at the channel and the hardware, each of which wanders over the posterior.

    Attributes:
        kinds: Each chain's `Prior`.
        is_learned: Whether its offsets lie round those that were learned before, and not round 0.
        gain_scales: The scale of the prior on each gain, shape (fields, beams).
        cluster_width: The prior deviation of a direction from its centre, shape (2,).
        centres: The directions round which the locations' beams cluster, (chains, 1, beams, 2).
        noise: The variance of an amplitude, the model's misfit included, (chains, locations).
        guess: The unknowns.
        masses: How stiffly the readings hold each unknown.
        momenta: The speed of each unknown, in units of its step.
    """

    def __init__(
        self,
        model: BeamModel,
        readings: ScaledSurvey,
        count: int,
        rng: np.random.Generator,
        learned: Learned | None = None,
    ) -> None:
        """Start `count` chains, and a few more from what was `learned`."""
        self.is_learned = np.arange(count + len(LEARNED_KINDS) * bool(learned)) >= count
        self._learned, count = learned, len(self.is_learned)
        factors = learned.factors if learned else np.ones(model.surface.elements)
        # The centres of the offsets' priors, shape (chains, elements).
        self._usual_offsets = np.outer(self.is_learned, np.angle(factors)).astype(np.float32)
        self.model, self.readings, self.rng = model, readings, rng
        self.kinds = np.full(count, Prior.CALIBRATED)
        beamwidths = 2 * np.pi / np.array(model.grid.layout, np.float32)
        self.cluster_width = _CLUSTER_BEAMWIDTHS * beamwidths
        self.gain_scales = _gain_scales(model)
        self.centres = np.zeros((count, 1, self.gain_scales.shape[1], 2), np.float32)
        self.noise = np.tile(model.swing**2 / 2, (count, 1))
        self.guess = self._first_guess()
        self.momenta = Guess(*(self.normal(each.shape) for each in self.guess))
        self.masses = Guess(*map(np.zeros_like, self.guess))

    def _first_guess(self) -> Guess:
        model, shape, elements = self.model, self.noise.shape, self.model.surface.elements
        # A constant in the readings is a direct path for every other chain, and a floor otherwise.
        coherent = model.direct_path * np.outer(np.arange(shape[0]) % 2, model.constant)
        gains = self.normal((*shape, *self.gain_scales.shape, 2)) * self.gain_scales[..., None] / 3
        return Guess(
            offsets=self._usual_offsets.copy(),
            directions=self.normal((*shape, *self.centres.shape[2:])) * self.cluster_width,
            # The beat with a direct path lets a weaker beam move the readings as much.
            gains=gains / np.sqrt(1 + 2 * coherent, dtype=np.float32)[..., None, None, None],
            scatter=np.zeros((*shape, 2 * elements), np.float32),
            direct=np.sqrt(coherent, dtype=np.float32),
            floor=np.sqrt(model.constant - coherent + 0.1, dtype=np.float32),
        )

    def _offset_spreads(self) -> FloatArray:
        spreads = _OFFSET_SPREADS[self.kinds, None]
        if not self._learned:
            return spreads
        # Where a factor is weak, a little multipath turns it far.
        doubts = np.radians(self._learned.doubt_deg) / (np.abs(self._learned.factors) + 0.05)
        own = _DOUBT_FACTORS[self.kinds, None] * doubts.astype(np.float32)
        own = own.clip(_OFFSET_SPREADS[0], _OFFSET_SPREADS[-1])
        return np.where(self.is_learned[:, None], own, spreads)

    def normal(self, shape: tuple[int, ...]) -> FloatArray:
        """Return standard normal numbers in single precision."""
        return self.rng.standard_normal(shape, np.float32)

    def predict(self) -> Prediction:
        """Return what each chain expects of the readings so far."""
        return self.model.predict(self.guess, self.readings.reflections)

    def channels(self) -> ComplexArray:
        """Return each chain's vectors h_f, shape (chains, locations, fields, elements)."""
        return self.model.beams_and_channels(self.guess)[1]

    def prior_precisions(self) -> Guess:
        """Return the curvature of minus the logarithm of each unknown's prior, at its peak."""
        constant = 1 / (self.model.constant + np.float32(0.2))
        return Guess(
            offsets=self._offset_spreads() ** -2,
            directions=self.cluster_width**-2,
            gains=2 * _GAIN_TAIL / self.gain_scales[..., None] ** 2,
            scatter=2 / _SCATTER_SPREADS[self.kinds, None, None] ** 2,
            direct=constant,
            floor=constant,
        )

    def prior_slopes(self, precisions: Guess) -> Guess:
        """Return the gradient of minus the logarithm of the prior. Angles have von Mises priors."""
        guess = self.guess
        away = guess.directions - self.centres
        distance = (precisions.directions * (1 - np.cos(away))).sum(axis=-1, keepdims=True)
        cluster_share = float(self.cluster_width.prod()) / (2 * np.pi)
        stray_odds = STRAY_SHARE * cluster_share * np.exp(np.minimum(distance, 30))
        strength = (guess.gains**2).sum(axis=-1, keepdims=True) / self.gain_scales[..., None] ** 2
        return Guess(
            offsets=precisions.offsets * np.sin(guess.offsets - self._usual_offsets),
            directions=precisions.directions * np.sin(away) / (1 + stray_odds),
            gains=precisions.gains * guess.gains / (1 + strength),
            scatter=precisions.scatter * guess.scatter,
            direct=precisions.direct * guess.direct,
            floor=precisions.floor * guess.floor,
        )

    def misfit(self, amplitudes: FloatArray) -> FloatArray:
        """Return each location's sum of squared errors, with the share of the noise's prior."""
        errors = (amplitudes - self.readings.amplitudes) ** 2 * self.readings.weights
        return errors.sum(axis=-1) + _NOISE_PRIOR_READINGS * (_USUAL_NOISE * self.model.swing) ** 2

    def draw_noise(self) -> None:
        """Draw the noise's variance, given the rest of the guess."""
        draws = self.rng.chisquare(self.readings.degrees_of_freedom, self.noise.shape)
        self.noise[:] = self.misfit(self.predict().amplitudes) / draws

    def copy(self, source: int, target: int) -> None:
        """Put one chain's guess in the place of another's."""
        priors = self.centres, self.is_learned, self._usual_offsets
        for array in (*self.guess, *self.masses, self.noise, *priors):
            array[target] = array[source]
