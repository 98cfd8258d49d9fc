"""Ridge regression whose penalty is chosen by the marginal likelihood of the data."""

import numpy as np
import scipy

from irslab.arrays import FloatArray

_RELATIVE_RIDGES = np.logspace(-6, 4, 101)[:, None]


def ridge_by_evidence(
    normal: FloatArray, slope: FloatArray, energy: float, degrees_of_freedom: int
) -> tuple[FloatArray, float]:
    """Return the posterior mean of x in y = Jx + noise, and its log Bayes factor against x = 0.

    Both x and the noise are white and Gaussian, with the variances that make y most likely. So x
    stays near zero unless J explains more of y than it would of noise.

    Args:
        normal: JᵀJ.
        slope: Jᵀy.
        energy: yᵀy.
        degrees_of_freedom: The dimension of the space that y lies in.
    """
    values, vectors = scipy.linalg.eigh(normal, driver="evd")
    values, slope = np.maximum(values, 0), slope @ vectors
    if not (energy > 0 and values.any()):
        return np.zeros_like(slope), 0.0
    ridges = values.mean() * _RELATIVE_RIDGES
    unexplained = np.maximum(1 - np.sum(slope**2 / (values + ridges), axis=1) / energy, 1e-12)
    cost = degrees_of_freedom * np.log(unexplained) + np.log1p(values / ridges).sum(axis=1)
    return vectors @ (slope / (values + ridges[cost.argmin()])), float(-cost.min() / 2)
