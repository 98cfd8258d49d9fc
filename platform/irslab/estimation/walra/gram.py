"""W-ALRA's least-squares step in the Gram form, which never builds an N²×N² matrix.

With G[s,t] = |v_sᴴv_t|² + δ_st/ρ and A[t,l] = |v_tᴴx_l|², the step given X is

    μ = (AᵀG⁻¹A)† AᵀG⁻¹β,    c = G⁻¹(β − Aμ),    R = X diag(μ) Xᴴ + Σ_t c_t v_t v_tᴴ,

and the objective is (β − Aμ)ᵀc. An unknown noise floor is one more column of A, all ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray

_ROWS_PER_BLOCK = 512
# The pseudo-inverse drops combinations of X that the patterns barely see. Near T_p = N some are
# almost orthogonal to every pattern, and would get a huge weight.
_PSEUDO_INVERSE_CUTOFF = 1e-5


@dataclass(frozen=True)
class Fit:
    """An iterate of W-ALRA at one location: R, the fitted floor and the objective φ."""

    matrix: ComplexArray
    floor: float
    objective: float


@dataclass(frozen=True)
class Gram:
    """G⁻¹ for some patterns, which all the locations that read those patterns share.

    Attributes:
        reflections: The vectors v_t as rows, shape (patterns, n).
        inverse: G⁻¹, shape (patterns, patterns).
        fit_floor: Whether the readings hold an unknown noise floor.
    """

    reflections: ComplexArray
    inverse: FloatArray
    fit_floor: bool

    @classmethod
    def of(cls, reflections: ComplexArray, penalty: float, fit_floor: bool) -> Self:
        """Build and invert G for the penalty ρ, within the memory of one such matrix."""
        count, size = reflections.shape
        gram = np.empty((count, count))
        for start in range(0, count, _ROWS_PER_BLOCK):
            rows = slice(start, start + _ROWS_PER_BLOCK)
            gram[rows] = np.abs(reflections[rows].conj() @ reflections.T) ** 2
        # Repeated patterns make the first term singular, so 1/ρ must not vanish in rounding.
        gram[np.diag_indices(count)] += max(1 / penalty, 1e-10 * size**2)
        factor, _ = scipy.linalg.cho_factor(gram.T, lower=True, overwrite_a=True)
        inverse = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        for row in range(1, count):
            inverse[row, :row] = inverse[:row, row]
        return cls(reflections, inverse, fit_floor)

    @property
    def directions_per_rank(self) -> int:
        """Columns of X for each unit of R's rank. Real patterns see Re R, which needs two."""
        return 1 if np.iscomplexobj(self.reflections) else 2

    def solve(self, basis: ComplexArray, gains: FloatArray) -> Fit:
        """Return the best R and μ for the orthonormal columns X of `basis`, shape (n, rank)."""
        atoms = self.atoms(basis)
        whitened = self.inverse @ atoms
        weights = scipy.linalg.pinvh(atoms.T @ whitened, rtol=_PSEUDO_INVERSE_CUTOFF) @ (
            whitened.T @ gains
        )
        return self.fit_with(basis, atoms, weights, gains)

    def atoms(self, basis: ComplexArray) -> FloatArray:
        """Return A for the columns X of `basis`."""
        atoms = np.abs(self.reflections.conj() @ basis) ** 2
        return np.column_stack([atoms, np.ones(len(atoms))]) if self.fit_floor else atoms

    def fit_with(
        self, basis: ComplexArray, atoms: FloatArray, weights: FloatArray, gains: FloatArray
    ) -> Fit:
        """Return the best R given X, its A, and μ."""
        residual = gains - atoms @ weights
        correction = self.inverse @ residual
        matrix = (basis * weights[: basis.shape[1]]) @ basis.conj().T
        matrix += (self.reflections.T * correction) @ self.reflections.conj()
        return Fit(matrix, weights[-1] if self.fit_floor else 0.0, float(residual @ correction))

    def start(self, gains: FloatArray) -> Fit:
        """Return the paper's initial point, the solution for X = 0."""
        return self.solve(np.zeros((self.reflections.shape[1], 1), self.reflections.dtype), gains)

    def iterate(self, fit: Fit, gains: FloatArray, rank: int) -> Fit:
        """Run one iteration of Algorithm 1 with a full eigendecomposition."""
        values, vectors = np.linalg.eigh(fit.matrix)
        step = self.solve(vectors[:, -rank:], gains)
        if step.objective > fit.objective and values[0] < 0:
            # The paper's proof of descent needs the nearest matrix of this rank. When some μ is
            # negative, that one keeps the eigenvalues of largest magnitude, not the largest.
            step = self.solve(vectors[:, np.argsort(np.abs(values))[-rank:]], gains)
        # What the pseudo-inverse dropped can still cost a step its descent.
        return step if step.objective <= fit.objective else fit
