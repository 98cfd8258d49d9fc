"""The relaxation handed to cvxpy and SCS: slow, and the reference for the low-rank solver."""

import numpy as np

from irslab.arrays import ComplexArray
from irslab.design.objectives import GeometricMean, Objective
from irslab.design.relaxation import Relaxation, unit_rows
from irslab.errors import UnavailableError


def relax_conic(matrices: ComplexArray, objective: Objective) -> Relaxation:
    """Solve the relaxation for Hermitian matrices (count, n, n) whose norms are near 1."""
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
