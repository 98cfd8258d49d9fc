"""Models with a free complex field at every element, or in each of a few beams.

A reading is Σ_d |w_dᵀv|² plus a floor, with one vector w_d for a narrowband link and a few for a
wideband one. The cost of the fit is linear in the patterns, and it assumes nothing about them.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy

from irslab.arrays import BoolArray, ComplexArray, FloatArray
from irslab.estimation.angular.beams import Beams
from irslab.estimation.estimate import Estimate
from irslab.radio.survey.readings import Survey

_WIDEBAND_RANK = 4
_MOST_BEAMS = 32
_ROUNDS = 3
_STEPS_PER_ROUND = 40
# The ridge, relative to the number of readings. It starts high, which keeps out of local minima.
_FIRST_RIDGE, _LEAST_RIDGE, _MOST_RIDGE = 0.03, 1e-5, 100.0


@dataclass(frozen=True)
class _Coordinates:
    """The patterns in coordinates in which they are about white, so that the fit converges quickly.

    Directions that no pattern varies, such as the difference between two elements on one wire,
    are left out. With a direct path the mean pattern is taken out too, and counted with that path.

    Attributes:
        features: Shape (patterns, directions). The last is a constant 1 if there is a direct path.
        to_elements: Maps a vector over the directions to w, shape (n, directions).
        variances: The mean square of each feature.
        lengths: The squared length over the elements of a unit step in each direction.
    """

    features: ComplexArray
    to_elements: ComplexArray
    variances: FloatArray
    lengths: FloatArray

    @classmethod
    def of(cls, survey: Survey, span: ComplexArray | None) -> Self:
        """Return the coordinates of any w, or of those that the columns of `span` can make."""
        vectors = survey.surface.reflection(survey.patterns)
        mean = vectors.mean(axis=0) * survey.direct_path
        vectors, turn = vectors - mean, 1.0
        states = survey.surface.alphabet.reflections
        if survey.direct_path and len(states) == 2 and np.iscomplexobj(states):
            # Any two states differ from their mean along one line, which is turned to be real.
            turn = np.exp(-1j * np.angle(states[0] - states[1]))
            vectors = (vectors * turn).real
        if span is not None:
            span = span if np.iscomplexobj(vectors) else np.hstack([span.real, span.imag])
            vectors = vectors @ span
        values, directions = scipy.linalg.eigh(
            vectors.conj().T @ vectors / len(vectors), driver="evd"
        )
        varied = values > 1e-9 * values.max(initial=1e-9)
        values = values[varied]
        lengths = 1 / (values + 0.03 * np.median(values)) if varied.any() else values
        steps = directions[:, varied] * np.sqrt(lengths)
        features, to_elements, variances = vectors @ steps, turn * steps, values * lengths
        if span is not None:
            to_elements = span @ to_elements
        if survey.direct_path:
            features = np.column_stack([features, np.ones(len(features))])
            to_elements = scipy.linalg.block_diag(to_elements, 1)
            to_elements[-1, :-1] = -mean @ to_elements[:-1, :-1]
            variances, lengths = np.append(variances, 1.0), np.append(lengths, 0.0)
        return cls(features, to_elements, variances, lengths)


@dataclass(frozen=True)
class _Fields:
    """The unknowns at all locations, for readings that are scaled to a mean of one.

    Attributes:
        vectors: Shape (directions, locations, components). With real features a component is
            real too, and two of them make one w_d.
        floors: The square root of the power that no pattern changes, shape (locations,).
        ridges: The penalty on each location's ‖w‖², shape (locations,).
    """

    vectors: ComplexArray
    floors: FloatArray
    ridges: FloatArray


def fit_fields(survey: Survey) -> tuple[list[Estimate], list[Estimate]]:
    """Return each location's estimates for a wideband link, and for a narrowband one."""
    problem = _Problem(survey)
    wideband = problem.solve(problem.start(_WIDEBAND_RANK))
    narrowband = problem.solve(problem.strongest(wideband))
    return problem.estimates(wideband), problem.estimates(narrowband)


def fit_fields_of_beams(survey: Survey, fits: list[Beams]) -> list[Estimate]:
    """Return each location's wideband estimate, with every w_d made of its strongest beams.

    Beams add as powers. This also finds how they interfere, with far fewer unknowns than elements.
    """
    estimates = []
    for location, beams in enumerate(fits):
        fields = beams.vectors[:, : survey.surface.elements] * np.sqrt(beams.weights)[:, None]
        energies = np.sum(np.abs(fields) ** 2, axis=1)
        strongest = np.argsort(-energies, kind="stable")[:_MOST_BEAMS]
        span = fields[strongest].conj().T * np.sqrt(len(strongest) / (energies.sum() or 1.0))
        problem = _Problem(survey, slice(location, location + 1), span)
        estimates += problem.estimates(problem.solve(problem.start(_WIDEBAND_RANK)))
    return estimates


class _Problem:
    """Ridge-penalised least squares on the readings' amplitudes.

    Thermal noise is constant in amplitude and jitter is proportional to it, so amplitudes weigh the
    readings more evenly than powers do. Their fit also has fewer local minima.
    """

    def __init__(
        self, survey: Survey, locations: slice = slice(None), span: ComplexArray | None = None
    ) -> None:
        self._survey, power = survey, survey.power[locations]
        self._coordinates = _Coordinates.of(survey, span)
        self._per_rank = 1 if np.iscomplexobj(self._coordinates.features) else 2
        self._read: BoolArray = ~np.isnan(power.T)
        self._counts = np.maximum(self._read.sum(axis=0), 1)
        self._means = np.nansum(power, axis=1) / self._counts
        self._units = np.where(self._means > 0, self._means, 1.0)
        self._amplitudes = np.sqrt(np.nan_to_num(power.T) / self._units)

    def start(self, rank: int) -> _Fields:
        """Return small fields, which first grow in the directions that the readings support."""
        features, survey = self._coordinates.features, self._survey
        shape = features.shape[1], 1, rank * self._per_rank
        # The start only has to favour no direction, so it is the same for every survey.
        parts = np.random.default_rng(0).normal(size=(2, *shape))
        vectors = parts[0] + 1j * parts[1] if self._per_rank == 1 else parts[0]
        vectors = vectors * 0.2 / np.sqrt(max(vectors.size, 1))
        if survey.direct_path:
            vectors[-1, :, 0] = 0.7
        floors = np.full(len(self._units), 0.7)
        if survey.noise_floor is not None:
            floors = np.sqrt(survey.noise_floor / self._units)
        return _Fields(vectors.repeat(len(floors), axis=1), floors, _FIRST_RIDGE * self._counts)

    def strongest(self, fields: _Fields) -> _Fields:
        """Return the strongest w_d alone."""
        floors = fields.floors
        if self._survey.noise_floor is None:
            # A floor of exactly zero has no gradient, and could never grow.
            floors = np.maximum(np.abs(floors), 0.1)
        return replace(fields, vectors=fields.vectors[..., : self._per_rank].copy(), floors=floors)

    def solve(self, fields: _Fields) -> _Fields:
        """Alternate the fit with the ridge that makes the readings most likely."""
        for _ in range(_ROUNDS if fields.vectors.size else 0):
            fields = self._sorted(self._descend(fields))
            fields = replace(fields, ridges=self._likeliest_ridges(fields))
        return fields

    def estimates(self, fields: _Fields) -> list[Estimate]:
        survey, estimates = self._survey, []
        scales = self._means / survey.transmit_power_w
        for location, scale in enumerate(scales):
            factor = self._coordinates.to_elements @ fields.vectors[:, location]
            matrix = survey.surface.alphabet.observable_part(scale * factor.conj() @ factor.T)
            floor = scale * fields.floors[location] ** 2 * (survey.noise_floor is None)
            estimates.append(Estimate(matrix, float(floor), factor.shape[1] // self._per_rank))
        return estimates

    def _responses(self, vectors: ComplexArray, floors: FloatArray) -> tuple[Any, FloatArray]:
        """Return w_dᵀv (patterns, locations, components), and the amplitudes that they give."""
        features = self._coordinates.features
        responses = (features @ vectors.reshape(len(vectors), -1)).reshape(-1, *vectors.shape[1:])
        parts = responses.view(float)
        return responses, np.sqrt(np.einsum("tkd,tkd->tk", parts, parts) + floors**2 + 1e-12)

    def _descend(self, fields: _Fields) -> _Fields:
        shape, dtype, locations = fields.vectors.shape, fields.vectors.dtype, len(fields.floors)
        adjoint, weights = self._coordinates.features.conj().T, self._read / self._counts
        penalties = np.outer(self._coordinates.lengths, fields.ridges / self._counts)[..., None]
        floor_is_free = self._survey.noise_floor is None

        def unpack(point: FloatArray) -> tuple[ComplexArray, FloatArray]:
            return point[locations:].view(dtype).reshape(shape), point[:locations]

        # L-BFGS-B asks for the gradient right after the value. SciPy's own `jac=True` keeps it too,
        # but its comparisons of the points take a fifth as long as the loss.
        start = np.concatenate([fields.floors, fields.vectors.view(float)], axis=None)
        gradient = np.empty_like(start)

        def loss(point: FloatArray) -> float:
            nonlocal gradient
            vectors, floors = unpack(point)
            responses, amplitudes = self._responses(vectors, floors)
            errors = amplitudes - self._amplitudes
            weighted = weights * errors
            pulls = weighted / amplitudes
            responses *= pulls[..., None]
            slope = (adjoint @ responses.reshape(len(errors), -1)).reshape(shape)
            shrinking = penalties * vectors
            value = np.vdot(weighted, errors) + np.vdot(vectors, shrinking).real
            slopes = floor_is_free * floors * pulls.sum(axis=0), (slope + shrinking).view(float)
            gradient = 2 * np.concatenate(slopes, axis=None)
            return float(value)

        result = scipy.optimize.minimize(
            loss,
            start,
            jac=lambda _: gradient,
            method="L-BFGS-B",
            options={"maxiter": _STEPS_PER_ROUND, "ftol": 1e-10, "gtol": 1e-8, "maxcor": 5},
        )
        return _Fields(*unpack(result.x), fields.ridges)

    def _sorted(self, fields: _Fields) -> _Fields:
        """Return the same R as orthogonal components, the strongest first."""
        each = fields.vectors.swapaxes(0, 1)
        weighted = each * self._coordinates.variances[:, None]
        rotation = np.linalg.eigh(each.conj().swapaxes(1, 2) @ weighted)[1][..., ::-1]
        return replace(fields, vectors=np.ascontiguousarray((each @ rotation).swapaxes(0, 1)))

    def _likeliest_ridges(self, fields: _Fields) -> FloatArray:
        """Return MacKay's update: the noise's variance over that of the determined unknowns."""
        coordinates, counts = self._coordinates, self._counts
        responses, amplitudes = self._responses(fields.vectors, fields.floors)
        misfit = np.sum(self._read * (amplitudes - self._amplitudes) ** 2, axis=0)
        # An amplitude follows each component in proportion to that component's share of the power.
        shares = np.einsum("tk,tkd->kd", self._read / amplitudes**2, np.abs(responses) ** 2)
        curvatures = coordinates.variances[:, None, None] * shares * self._per_rank / 2
        penalties = np.outer(coordinates.lengths, fields.ridges)[..., None]
        determined = np.sum(curvatures / (curvatures + penalties + 1e-30), axis=(0, 2))
        determined *= 2 / self._per_rank
        # No more unknowns are determined than there are readings.
        determined /= (1 + (determined / (0.9 * counts)) ** 4) ** 0.25
        sizes = np.einsum("n,nkd->k", coordinates.lengths, np.abs(fields.vectors) ** 2)
        ridges = misfit / (counts - determined) * determined / (sizes + 1e-30)
        return np.clip(ridges, _LEAST_RIDGE * counts, _MOST_RIDGE * counts)
