"""Ridge regression whose penalty is chosen by the marginal likelihood of the data."""

import numpy as np

from irslab.arrays import FloatArray

_RELATIVE_RIDGES = np.logspace(-6, 4, 101)[:, None]


def ridge_by_evidence(
    values: FloatArray, slope: FloatArray, energy: float, degrees_of_freedom: int
) -> FloatArray:
    """Return the posterior mean of x in y = Jx + noise, in the eigenbasis of JᵀJ.

    Both x and the noise are white and Gaussian, with the variances that make y most likely. So x
    stays near zero unless J explains more of y than it would of noise.

    Args:
        values: The eigenvalues of JᵀJ.
        slope: Jᵀy in their basis.
        energy: yᵀy.
        degrees_of_freedom: The dimension of the space that y lies in.
    """
    values = np.maximum(values, 0)
    if not (energy > 0 and values.any()):
        return np.zeros_like(slope)
    ridges = values.mean() * _RELATIVE_RIDGES
    unexplained = np.maximum(energy - np.sum(slope**2 / (values + ridges), axis=1), 1e-12 * energy)
    cost = degrees_of_freedom * np.log(unexplained) + np.log1p(values / ridges).sum(axis=1)
    return slope / (values + ridges[cost.argmin()])
