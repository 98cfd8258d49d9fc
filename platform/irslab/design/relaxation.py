"""The semidefinite relaxation of the design, and the bound that its dual certifies."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.objectives import GeometricMean, Objective
from irslab.errors import UnavailableError


@dataclass(frozen=True)
class Relaxation:
    """An approximate solution of the relaxation. For the mean objective there is one matrix.

    Attributes:
        factor: Y with unit rows, so that V = YYᴴ; shape (n, rank).
        weights: The dual's weight of each matrix, not negative and summing to 1.
    """

    factor: ComplexArray
    weights: FloatArray

    @classmethod
    def at(cls, factor: ComplexArray, matrices: ComplexArray, objective: Objective) -> Self:
        """Return the relaxation whose weights are the objective's slopes at a factor."""
        weights = objective.weights(relaxed_gains(matrices, factor))
        return cls(factor, weights / weights.sum())


def relax_conic(matrices: ComplexArray, objective: Objective) -> Relaxation:
    """Solve the relaxation with cvxpy and SCS: slow, and the reference for the low-rank solver.

    The matrices (count, n, n) are Hermitian, and their norms are near 1.
    """
    import cvxpy as cp

    count, size, _ = matrices.shape
    if size == 1:
        return Relaxation.at(np.ones((1, 1), matrices.dtype), matrices, objective)
    is_complex = np.iscomplexobj(matrices)
    lifted = cp.Variable((size, size), hermitian=is_complex, symmetric=not is_complex)
    gains = matrices.conj().reshape(count, -1) @ cp.vec(lifted, order="C")
    gains = cp.real(gains) if is_complex else gains
    if isinstance(objective, GeometricMean):
        # What a gain lacks of its knee is made up, at the price of the logarithm's slope there.
        lacking = cp.Variable(count, nonneg=True)
        score, limits = cp.sum(cp.log(gains + cp.multiply(objective.knees, lacking)) - lacking), []
    else:
        score = cp.Variable()
        limits = [gains >= score]
    problem = cp.Problem(cp.Maximize(score), [*limits, lifted >> 0, cp.diag(lifted) == 1])
    problem.solve(solver=cp.SCS)
    if lifted.value is None:
        raise UnavailableError(f"SCS ended as '{problem.status}'. Use design.solver=low_rank.")
    values, vectors = np.linalg.eigh(lifted.value)
    factor = unit_rows(vectors * np.sqrt(np.maximum(values, 0)))
    if not limits:
        return Relaxation.at(factor, matrices, objective)
    weights = np.maximum(np.ravel(limits[0].dual_value), 1e-12)
    return Relaxation(factor, weights / weights.sum())


def certified_bound(
    matrices: ComplexArray, relaxation: Relaxation, least_power: FloatArray | float = 1.0
) -> float:
    """Return a value that the weighted mean vᴴRv exceeds for no v with `least_power` ≤ |v_i|² ≤ 1.

    For any real y, vᴴRv ≤ Σ(y_i + λ)|v_i|² with λ = λ_max(R − diag y). So the bound holds however
    poor the solution is; a good one makes it tight.
    """
    matrix = np.tensordot(relaxation.weights, matrices, axes=1)
    factor, size = relaxation.factor, len(matrix)
    dual = np.sum((matrix @ factor) * factor.conj(), axis=1).real
    slack = np.linalg.eigvalsh(matrix - np.diag(dual))
    rounding = 8 * size * np.finfo(float).eps * (np.abs(slack).max() + np.abs(dual).max())
    shift = slack[-1] + rounding
    # A negative term is largest at the least amplitude, not at 1.
    shortfall = (1 - least_power) * np.maximum(-(dual + shift), 0)
    return float(dual.sum() + size * shift + shortfall.sum())


def relaxed_gains(matrices: ComplexArray, factor: ComplexArray) -> FloatArray:
    """Return tr(R_k YYᴴ) for each matrix."""
    return np.array([np.vdot(factor, matrix @ factor).real for matrix in matrices])


def unit_rows(factor: ComplexArray) -> ComplexArray:
    """Return the rows scaled to length 1; a zero row stays zero."""
    lengths = np.sqrt(np.vecdot(factor, factor).real)
    return factor * (1 / np.maximum(lengths, 1e-150))[:, None]


def gaussian(shape: tuple[int, int], like: ComplexArray, rng: np.random.Generator) -> ComplexArray:
    """Return Gaussian entries, complex if `like` is."""
    draws = rng.standard_normal(shape)
    return draws + 1j * rng.standard_normal(shape) if np.iscomplexobj(like) else draws
