"""Non-negative least squares over steering vectors, solved on a small working set.

Panels may hang on different walls. So beside the waves across all of them, a beam may lie on one
panel alone, or join a beam on the others in any ratio and phase, as it may join a direct path.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray
from irslab.estimation.angular.steering import SteeringGrid

_BEAMS_PER_ROUND = 16
_MAX_ROUNDS = 500
# A squared error this small, relative to the readings, is rounding noise.
_EXACT_FIT = 1e-20
# So is a beam's power this small, as where the elements of each wired block cancel in it.
_NO_POWER = 1e-16


@dataclass(frozen=True)
class Beams:
    """One location's fit: a reading is Σ_s weights_s·|vectors_sᴴv|² + constant.

    Attributes:
        vectors: The beams as rows, shape (beams, n).
        weights: Positive, shape (beams,).
        constant: The power that no pattern changes.
        residual: The readings less the fit, for the patterns that were read.
    """

    vectors: ComplexArray
    weights: FloatArray
    constant: float
    residual: FloatArray

    @property
    def degrees_of_freedom(self) -> int:
        """The number of readings beyond the number of fitted terms."""
        return len(self.residual) - len(self.weights) - int(self.constant > 0)

    def autocorrelation(self) -> ComplexArray:
        """Return the beams' part of R."""
        return (self.vectors.T * self.weights) @ self.vectors.conj()


def beam_powers(reflections: ComplexArray, vectors: ComplexArray) -> FloatArray:
    """Return |wᴴv|², shape (patterns, beams)."""
    responses = reflections @ vectors.conj().T
    return responses.real**2 + responses.imag**2


class _Aperture:
    """Some neighbouring panels, with the powers of their beams under each pattern."""

    def __init__(self, grid: SteeringGrid, first: int, reflections: ComplexArray) -> None:
        self.elements = slice(first, first + grid.surface.elements)
        self._grid, self._reflections = grid, reflections
        self._powers = grid.coarse.powers(reflections[:, self.elements])

    def best_beams(
        self, residual: FloatArray, count: int, other: ComplexArray | None, amplitude: float = 1
    ) -> ComplexArray:
        """Return vectors w at the peaks of Σ_t residual_t·|wᴴv_t|².

        Each is a unit mix of a beam and of `amplitude` times `other`, which is 0 on this aperture.
        """
        grid, elements = self._grid, self._grid.surface.elements
        scores = grid.from_coarse(residual @ self._powers) / elements
        if other is None:
            return self._padded(grid.vectors(grid.peaks(scores, count)) / np.sqrt(elements))
        # The best mix of the two is the leading eigenvector of [[score, cross], [cross*, own]].
        responses = self._reflections @ other.conj()
        beats = (residual * responses.conj()) @ self._reflections
        cross = amplitude * grid.responses(beats[self.elements]) / np.sqrt(elements)
        excess = (scores - amplitude**2 * np.sum(residual * np.abs(responses) ** 2)) / 2
        index = grid.peaks(scores - excess + np.hypot(excess, np.abs(cross)), count)
        mix = np.arctan2(np.abs(cross[index]), excess[index])[:, None] / 2
        share = amplitude * np.sin(mix) * np.exp(-1j * np.angle(cross[index]))[:, None]
        return self._padded(np.cos(mix) * grid.vectors(index) / np.sqrt(elements)) + share * other

    def _padded(self, beams: ComplexArray) -> ComplexArray:
        vectors = np.zeros((len(beams), self._reflections.shape[1]), complex)
        vectors[:, self.elements] = beams
        return vectors


class BeamFitter:
    """Fits beams at any number of locations that were measured with the same patterns."""

    def __init__(
        self, grid: SteeringGrid, reflections: ComplexArray, constant: bool, tolerance: float
    ) -> None:
        """Transform the patterns once for all locations.

        Args:
            grid: The steering vectors to choose from.
            reflections: Shape (patterns, n); n counts a direct path if it exceeds the elements.
            constant: Whether to fit a constant beside the beams.
            tolerance: Stop when a round lowers the squared error by less than this share.
        """
        self._reflections = reflections
        self._constants = int(constant)
        self._tolerance = tolerance
        self._whole, surface = _Aperture(grid, 0, reflections), grid.surface
        firsts = range(0, surface.elements, surface.panel_elements) if surface.panels > 1 else ()
        self._panels = [_Aperture(grid.of_a_panel, first, reflections) for first in firsts]

    def __call__(self, readings: FloatArray, start: Beams | None = None) -> Beams:
        """Fit one location's normalised gains (NaN where missing), resuming from `start` if given.

        Each round adds the beams that best match the residual, solves the small problem exactly
        and drops the beams left without weight. When no round helps, the fit is the best over the
        whole grid.
        """
        read = ~np.isnan(readings)
        reflections, target = self._reflections[read], readings[read]
        vectors = np.empty((0, reflections.shape[1]), complex) if start is None else start.vectors
        fixed = self._constants
        columns = np.hstack([np.ones((len(target), fixed)), beam_powers(reflections, vectors)])
        # The less the readings vary, the stronger a direct path can be relative to the beams.
        direct = 1 / float(np.clip(target.std(), 1e-4, 1)) if target.size else 1.0
        residual, previous = np.zeros(len(readings)), np.inf
        for round_ in range(_MAX_ROUNDS):
            solution = _nonnegative_fit(columns, target)
            residual[read] = target - columns @ solution
            kept = solution[fixed:] > 0
            vectors, weights = vectors[kept], solution[fixed:][kept]
            error = float(residual @ residual)
            if (
                error <= _EXACT_FIT * (target @ target)
                or error >= (1 - self._tolerance) * previous
                or round_ == _MAX_ROUNDS - 1
            ):
                break
            previous, added = error, self._best_beams(residual, direct, vectors, weights)
            vectors = np.vstack([vectors, added])
            columns = np.hstack(
                [columns[:, :fixed], columns[:, fixed:][:, kept], beam_powers(reflections, added)]
            )
        return Beams(vectors, weights, float(solution[:fixed].sum()), residual[read])

    def _best_beams(
        self, residual: FloatArray, direct: float, vectors: ComplexArray, weights: FloatArray
    ) -> ComplexArray:
        """Return the beams to add to some. A direct path's entry counts in units of `direct`."""
        is_direct = np.arange(self._reflections.shape[1]) >= self._whole.elements.stop
        path = is_direct.astype(float) if is_direct.any() else None
        found = [self._whole.best_beams(residual, _BEAMS_PER_ROUND, path, direct)]
        for panel in self._panels:
            count = max(_BEAMS_PER_ROUND // (2 * len(self._panels)), 1)
            found.append(panel.best_beams(residual, count, path, direct))
            others = vectors.copy()
            others[:, panel.elements] = 0
            if (energies := np.abs(others) ** 2 @ np.where(is_direct, direct**-2, 1)).any():
                best = np.argmax(weights * energies)
                found.append(
                    panel.best_beams(residual, count, others[best], energies[best] ** -0.5)
                )
        return np.vstack(found)


def _nonnegative_fit(columns: FloatArray, target: FloatArray) -> FloatArray:
    if not columns.size:
        return np.zeros(columns.shape[1])
    columns = columns * (columns.max(axis=0) > _NO_POWER)
    return scipy.optimize.nnls(columns, target, maxiter=30 * columns.shape[1] + 100)[0]
