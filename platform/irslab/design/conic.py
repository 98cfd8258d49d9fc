"""The relaxation handed to cvxpy and SCS: slow, and the reference for the low-rank solver."""

import numpy as np

from irslab.arrays import ComplexArray
from irslab.design.relaxation import Relaxation, unit_rows
from irslab.errors import UnavailableError


def relax_conic(matrices: ComplexArray) -> Relaxation:
    """Solve the relaxation for Hermitian matrices (count, n, n) whose norms are near 1."""
    import cvxpy as cp

    count, size, _ = matrices.shape
    if size == 1:
        return Relaxation(np.ones((1, 1), matrices.dtype), np.eye(count)[matrices.real.argmin()])
    is_complex = np.iscomplexobj(matrices)
    lifted = cp.Variable((size, size), hermitian=is_complex, symmetric=not is_complex)
    gains = matrices.conj().reshape(count, -1) @ cp.vec(lifted, order="C")
    worst = cp.Variable()
    above_worst = (cp.real(gains) if is_complex else gains) >= worst
    problem = cp.Problem(cp.Maximize(worst), [above_worst, lifted >> 0, cp.diag(lifted) == 1])
    problem.solve(solver=cp.SCS)
    if lifted.value is None:
        raise UnavailableError(f"SCS ended as '{problem.status}'. Use design.solver=low_rank.")
    values, vectors = np.linalg.eigh(lifted.value)
    weights = np.maximum(np.ravel(above_worst.dual_value), 1e-12)
    return Relaxation(unit_rows(vectors * np.sqrt(np.maximum(values, 0))), weights / weights.sum())
