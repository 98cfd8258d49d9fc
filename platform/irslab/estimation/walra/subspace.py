"""W-ALRA's iterations for many locations at once, without a full eigendecomposition in each.

R is X diag(μ) Xᴴ plus a small correction Σ c_t v_t v_tᴴ, so R·X needs only products with the
patterns, and one warm-started subspace step lands next to R's leading eigenvectors.
"""

from typing import Any

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, rows_times
from irslab.estimation.walra.gram import Fit, Gram

# Past this amplification by G⁻¹, single precision would swamp the correction with rounding noise.
_SINGLE_PRECISION_LIMIT = 300.0


class SubspaceIteration:
    """Runs the iterations at one rank. Bases are stored as rows: shape (locations, rank, n)."""

    def __init__(self, gram: Gram) -> None:
        size = gram.reflections.shape[1]
        single = gram.inverse.diagonal().max() * size**2 < _SINGLE_PRECISION_LIMIT
        self._real: np.dtype[Any] = np.dtype(np.float32 if single else np.float64)
        is_complex = np.iscomplexobj(gram.reflections)
        self._dtype = np.result_type(self._real, np.complex64) if is_complex else self._real
        self._reflections = gram.reflections.astype(self._dtype)
        self._conjugate = self._reflections.conj()
        self._inverse = gram.inverse.astype(self._real, copy=False)
        self._gram = gram
        ones = gram.inverse.sum(axis=0)
        self._floor_row = ones / ones.sum() if gram.fit_floor else np.zeros_like(ones)
        self._whitened_ones = ones.astype(self._real)

    def __call__(
        self, fits: list[Fit], gains: FloatArray, rank: int, iterations: int
    ) -> tuple[list[Fit], FloatArray]:
        """Return the new fits and the objectives, shape (locations, iterations)."""
        # Each rank starts from exact eigenvectors, because its new direction has no earlier value.
        basis = np.stack([self._leading(fit.matrix, rank) for fit in fits])
        gains = gains.astype(self._real)
        target = self._whiten(gains)
        objectives = np.empty((len(fits), iterations))
        for iteration in range(iterations):
            responses = rows_times(basis, self._conjugate.T)
            atoms = np.square(np.abs(responses))
            whitened = self._whiten(atoms)
            weights = self._weights(atoms, whitened, target)
            residual = gains - (weights[:, None] @ atoms)[:, 0]
            correction: FloatArray = target - (weights[:, None] @ whitened)[:, 0]
            objectives[:, iteration] = np.sum(residual * correction, axis=1)
            if iteration + 1 < iterations:
                responses *= correction[:, None]
                image = weights[..., None] * basis + rows_times(responses, self._reflections)
                basis = _singular_directions(image)
        # The stopping rule compares these matrices, so the correction is redone from the residual.
        correction = self._whiten(residual)
        floors = residual @ self._floor_row
        return [
            Fit(self._matrix(basis[k], weights[k], correction[k]), floors[k], objectives[k, -1])
            for k in range(len(fits))
        ], objectives

    def _leading(self, matrix: ComplexArray, rank: int) -> ComplexArray:
        size = len(matrix)
        _, vectors = scipy.linalg.eigh(
            matrix.astype(self._dtype), subset_by_index=(size - rank, size - 1), check_finite=False
        )
        if vectors.shape[1] != rank:
            # LAPACK can come back short when the subset cuts through equal eigenvalues.
            vectors = np.linalg.eigh(matrix)[1][:, -rank:].astype(self._dtype)
        return vectors.T

    def _whiten(self, rows: FloatArray) -> FloatArray:
        """Multiply by G⁻¹, after taking out the best constant if the floor is unknown."""
        whitened = rows_times(rows, self._inverse)
        if self._gram.fit_floor:
            whitened -= (rows @ self._floor_row.astype(self._real))[..., None] * self._whitened_ones
        return whitened

    def _weights(self, atoms: FloatArray, whitened: FloatArray, target: FloatArray) -> FloatArray:
        normal = (atoms @ whitened.swapaxes(1, 2)).astype(float)
        # A ridge at the level of rounding stands in for the pseudo-inverse. The second term keeps
        # it positive when the floor explains an atom entirely.
        scale = np.abs(normal).max(axis=(1, 2), keepdims=True) + 1e-3 * self._inverse[0, 0]
        normal += 10 * np.finfo(self._real).eps * scale * np.eye(normal.shape[1])
        matches = atoms @ target[..., None]
        try:
            weights = np.linalg.solve(normal, matches)
        except np.linalg.LinAlgError:
            # With few distinct patterns, the rounding in G⁻¹ can cancel the ridge exactly.
            weights = np.linalg.pinv(normal) @ matches
        return weights[..., 0].astype(self._real)

    def _matrix(self, basis: ComplexArray, weights: FloatArray, c: FloatArray) -> ComplexArray:
        return (basis.T * weights) @ basis.conj() + (self._reflections.T * c) @ self._conjugate


def _singular_directions(rows: ComplexArray) -> ComplexArray:
    """Return the orthonormal singular vectors of R·X; a direction with no power becomes zero."""
    precise = rows.astype(np.result_type(rows, float))
    values, rotation = np.linalg.eigh(precise @ precise.conj().swapaxes(1, 2))
    usable = values > 1e-13 * values[:, -1:] + 1e-60
    scale = usable / np.sqrt(np.where(usable, values, 1.0))
    return (scale[..., None] * (rotation.conj().swapaxes(1, 2) @ precise)).astype(rows.dtype)
