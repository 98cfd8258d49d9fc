"""A fit in which the controls may reflect something else than the declared states say.

In a pattern, control i reflects u_i = z_i + Σ_m c_m F_im. The features F are given, and the few
complex c_m are shared by all controls and locations. Gauss-Newton steps fit c together with the
fields w_d, starting from the log's model. The fields may move by about that model's held-out error,
and each may be scaled freely, since a model that lacks c makes up for it with fields of its own.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.controls import Controls
from irslab.estimation.estimate import Estimate
from irslab.field.model.dispersion import values_by_location
from irslab.field.model.fields import (
    PlausibleChannels,
    as_complex,
    choices_of,
    fitted_fields,
    with_constant,
)
from irslab.field.readings.residuals import independence
from irslab.field.readings.validation import Validation
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.readings import Survey

# A few dozen unknowns need no more patterns than this, and the cost grows with their cube.
_MOST_PATTERNS = 400
_COMPONENTS = 4
# The variance that the fields' errors may cause, in held-out errors, and that of their scales.
_FIELD_VARIANCE, _SCALE_VARIANCE = 3.0, 0.5
_LEAST_ERROR = 1e-5


@dataclass(frozen=True)
class ResponseProblem:
    """A log's readings and its model, in units in which each location's mean reading is 1.

    Attributes:
        controls: The variables z.
        values: Those of z, shape (locations, states); one row stands for all the locations.
        choices: The controls' states in some of the log's patterns, shape (patterns, controls).
        means: Each location's mean reading, over the highest of them.
        amplitudes: The readings, NaN where there is none, shape (locations, patterns).
        errors: The mean square of each location's held-out errors.
        fields: The model's w_d, shape (locations, components, controls + 1).
        constants: The power that is added to theirs, shape (locations,).
        weight: What a reading counts for as evidence, since neighbours may share their errors.
    """

    controls: Controls
    values: ComplexArray
    choices: IntArray
    means: FloatArray
    amplitudes: FloatArray
    errors: FloatArray
    fields: ComplexArray
    constants: FloatArray
    weight: float

    @classmethod
    def of(
        cls, survey: Survey, estimates: list[Estimate], validation: Validation, controls: Controls
    ) -> Self:
        """Return the problem for a survey and its model."""
        means = np.nanmean(survey.power, axis=1, keepdims=True)
        amplitudes = np.sqrt(survey.power / means)
        misfits = amplitudes - np.sqrt(validation.predicted / means)
        errors = np.nanmean(misfits**2, axis=1)
        weight = float(np.mean([independence(each[~np.isnan(each)]) for each in misfits]))
        read = np.flatnonzero(~np.isnan(amplitudes).all(axis=0))
        read = read[np.unique(np.arange(_MOST_PATTERNS) * len(read) // _MOST_PATTERNS)]
        choices, amplitudes = choices_of(controls, survey.patterns[read]), amplitudes[:, read]
        fields = as_complex(fitted_fields(survey, estimates, controls))[:, :_COMPONENTS]
        values = values_by_location(survey, controls)
        responses = [own @ with_constant(z[choices]).T for own, z in zip(fields, cycle(values))]
        rest = amplitudes**2 - np.sum(np.abs(responses) ** 2, axis=1)
        constants = np.nansum(rest, axis=1) / np.maximum(np.sum(~np.isnan(rest), axis=1), 1)
        errors, means = errors + _LEAST_ERROR, means[:, 0] / means.max()
        return cls(controls, values, choices, means, amplitudes, errors, fields, constants, weight)

    def channels(self, fields: ComplexArray) -> PlausibleChannels:
        """Return draws of the fields as channels, in units of the highest of the mean readings."""
        fields, constants = np.sqrt(self.means)[:, None, None] * fields, self.means * self.constants
        return PlausibleChannels(self.controls, self.values, fields, constants[None])

    def strongest(self) -> Self:
        """Return the problem that starts from the model's strongest component alone."""
        first = self.fields[:, :1]
        first = first if np.iscomplexobj(self.controls.alphabet.reflections) else first.real
        return replace(self, fields=np.pad(first + 0j, ((0, 0), (0, _COMPONENTS - 1), (0, 0))))

    def start(self, features: FloatArray) -> "ResponseFit":
        """Linearise about the model, with c = 0. F has the shape (patterns, controls, features)."""
        return _linearised(self, features, self.fields, np.zeros(features.shape[2], complex))


@dataclass(frozen=True)
class _Location:
    """One location's linear model, y = G·c + (the fields' errors) + noise.

    Attributes:
        columns: G, whose columns alternate the real and imaginary parts of c, and then y.
        solved: The same, divided by the covariance of the last two terms.
        log_determinant: That of the covariance.
        moves: For each column, how the fields move to explain it, shape (columns, *fields.shape).
    """

    columns: FloatArray
    solved: FloatArray
    log_determinant: float
    moves: ComplexArray


@dataclass(frozen=True)
class ResponseFit:
    """The problem, linearised about some fields and some c."""

    problem: ResponseProblem
    features: FloatArray
    locations: list[_Location]

    def log_evidence(self, variance: float) -> float:
        """Return the log marginal likelihood, if the parts of c have this prior variance."""
        count = sum(len(each.columns) for each in self.locations)
        values, _, slopes, energy = self._normal_equations
        misfit = energy - np.sum(variance * slopes**2 / (1 + variance * values))
        volume = np.log1p(variance * values).sum() + sum(x.log_determinant for x in self.locations)
        return -self.problem.weight * (count * np.log(misfit / count + 0.05) + volume) / 2

    def mean(self, variance: float) -> ComplexArray:
        """Return the posterior mean of c."""
        values, vectors, slopes, _ = self._normal_equations
        return (vectors @ (slopes * variance / (1 + variance * values))).view(complex)

    def draw(self, variance: float, rng: np.random.Generator) -> tuple[ComplexArray, ComplexArray]:
        """Return a c from the posterior, and the fields that go with it."""
        values, vectors, _, _ = self._normal_equations
        deviations = rng.normal(0, np.sqrt(variance / (1 + variance * values)))
        coefficients = self.mean(variance) + (vectors @ deviations).view(complex)
        return coefficients, self.fields_for(coefficients)

    def fields_for(self, coefficients: ComplexArray) -> ComplexArray:
        """Return the fields (locations, components, controls + 1) that go with some c."""
        weights = np.append(-coefficients.view(float), 1)
        return self.problem.fields + [np.tensordot(weights, x.moves, 1) for x in self.locations]

    def refined(self, variance: float, steps: int) -> "ResponseFit":
        """Return the linearisation after some Gauss-Newton steps."""
        fit = self
        for _ in range(steps):
            coefficients = fit.mean(variance)
            fields = fit.fields_for(coefficients)
            fit = _linearised(self.problem, self.features, fields, coefficients)
        return fit

    @cached_property
    def _normal_equations(self) -> tuple[FloatArray, FloatArray, FloatArray, float]:
        """Return the eigenvalues and eigenvectors for c, the slope along each, and y's energy."""
        gram = np.sum([each.columns.T @ each.solved for each in self.locations], axis=0)
        values, vectors = np.linalg.eigh(gram[:-1, :-1])
        return np.maximum(values, 0), vectors, gram[-1, :-1] @ vectors, float(gram[-1, -1])


def response_fit_bytes(surface: Surface, locations: int, patterns: int, features: int) -> int:
    """Return about the most memory that a few such fits need."""
    patterns, columns = min(patterns, _MOST_PATTERNS), 2 * features + 1
    of_a_location = 16 * columns * (patterns + _COMPONENTS * surface.elements)
    return 32 * patterns * surface.elements * features + 4 * locations * of_a_location


def state_functions(count: int, most: int) -> FloatArray:
    """Return up to `most` smooth functions of a state, with zero mean and unit mean square.

    The states are in the order of their phases. The shape is (states, functions).
    """
    angles = 2 * np.pi * np.outer(np.arange(count), np.arange(1, count)) / count
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(count, -1)
    waves = waves[:, : min(most, count - 1)]
    return waves / np.sqrt(np.mean(waves**2, axis=0))


def _linearised(
    problem: ResponseProblem,
    features: FloatArray,
    fields: ComplexArray,
    coefficients: ComplexArray,
) -> ResponseFit:
    added, free, locations = features @ coefficients, float(problem.controls.has_constant), []
    for location, (start, now) in enumerate(zip(problem.fields, fields, strict=True)):
        if location < len(problem.values):
            vectors = with_constant(problem.values[location, problem.choices] + added)
            # The fields' errors are taken about the mean pattern, whose own field is free.
            centre = np.append(vectors[:, :-1].mean(axis=0), 0)
            centred = vectors - centre
            probed = max(np.sum(np.abs(centred[:, :-1]) ** 2) / len(centred), 1e-9)
            overlaps = centred[:, :-1] @ centred[:, :-1].conj().T
        read, error = ~np.isnan(problem.amplitudes[location]), problem.errors[location]
        responses = vectors[read] @ now.T
        power = np.sum(np.abs(responses) ** 2, axis=1)
        amplitudes = np.sqrt(np.maximum(power + problem.constants[location], 0.1 * power + 1e-12))
        turns = responses.conj() / np.maximum(amplitudes, 0.3)[:, None]

        # Each part of each fitted field may be scaled, about the mean pattern.
        parts = np.array([start.real, 1j * start.imag]) * (np.arange(len(centre)) < len(centre) - 1)
        scalings = (turns.T * (parts @ centred[read].T)).real.reshape(-1, read.sum())
        width = _FIELD_VARIANCE * error / probed
        covariance = (turns @ turns.conj().T * (width * overlaps[np.ix_(read, read)] + free)).real
        covariance += _SCALE_VARIANCE * scalings.T @ scalings + error * np.eye(read.sum())

        slopes = np.einsum("tn,tnm->tm", turns @ now[:, :-1], features[read])
        slopes = np.ascontiguousarray(slopes.conj()).view(float)
        moved = np.sum(turns * (vectors[read] @ (now - start).T), axis=1).real
        target = problem.amplitudes[location, read] - amplitudes + moved
        columns = np.column_stack([slopes, target + slopes @ coefficients.view(float)])
        factor = scipy.linalg.cho_factor(covariance, check_finite=False)
        solved = scipy.linalg.cho_solve(factor, columns, check_finite=False)

        widths = np.append(np.full(len(centre) - 1, width), free)
        moves = (solved.T[:, None] * turns.T.conj()) @ centred[read].conj() * widths
        scales = _SCALE_VARIANCE * (scalings @ solved).reshape(2, len(start), -1)
        moves += np.einsum("pdc,pdn->cdn", scales, parts)
        moves[..., -1] -= moves @ centre
        locations.append(_Location(columns, solved, 2 * np.log(np.diag(factor[0])).sum(), moves))
    return ResponseFit(problem, features, locations)
