"""The paper's Algorithm 1 as it is printed, to test the paper's claim on it.

It takes the leading eigenvectors whatever their signs, has no guard against a rising step, and
uses μ* = (QᵀQ)†Qᵀχ. In the Gram form that is (AᵀWA)† AᵀWβ, with W = G⁻¹ − G⁻²/ρ.
"""

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.estimation.walra.gram import Gram


def printed_objective(
    gram: Gram, gains: FloatArray, directions: int, iterations: int, penalty: float
) -> FloatArray:
    """Return the objective φ at the start and after each iteration, for a known noise floor."""
    fit = gram.start(gains)
    objective = [fit.objective]
    for _ in range(iterations):
        basis = np.linalg.eigh(fit.matrix)[1][:, -directions:]
        atoms = gram.atoms(basis)
        whitened = gram.inverse @ atoms
        weighted = whitened - gram.inverse @ whitened / penalty
        weights = scipy.linalg.pinvh(atoms.T @ weighted) @ (weighted.T @ gains)
        fit = gram.fit_with(basis, atoms, weights, gains)
        objective.append(fit.objective)
    return np.array(objective)
