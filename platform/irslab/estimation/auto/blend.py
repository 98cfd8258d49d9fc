"""Weights for several models, from how well each predicts readings that it has not seen."""

import numpy as np
import scipy

from irslab.arrays import FloatArray

# The penalty on the squared sum of the weights, as a share of the readings' variance.
_SUM_PENALTY = 0.01


def blend_weights(readings: FloatArray, predictions: FloatArray) -> tuple[FloatArray, float]:
    """Return the non-negative weights that best predict how the readings vary with the pattern.

    A model that predicts nothing gets no weight, so the weights need not sum to one. Each
    location's mean is subtracted first, since it has no bearing on the design.

    Args:
        readings: Shape (locations, patterns), NaN where there is none.
        predictions: Shape (models, locations, patterns), NaN where not held out.

    Returns:
        The weights, and the share of the readings' variance that they explain.
    """
    used = ~np.isnan(readings + predictions[0])
    values = np.where(used, np.concatenate([readings[None], predictions]), 0)
    means = values.sum(axis=2, keepdims=True) / np.maximum(used.sum(axis=1, keepdims=True), 1)
    changes = (values - means)[:, used]
    spread = np.linalg.norm(changes[0])
    if spread <= 1e-9 * np.linalg.norm(values[0]):
        return np.zeros(len(predictions)), 0.0
    # Without a penalty on their sum, a model that predicts almost no change could take a huge
    # weight to match the noise, and crowd out the others once the weights are made shares.
    penalty_row = np.full(len(predictions), np.sqrt(_SUM_PENALTY) * spread)
    weights, _ = scipy.optimize.nnls(
        np.vstack([changes[1:].T, penalty_row]),
        np.append(changes[0], 0),
        maxiter=100 * len(predictions),
    )
    misfit = np.linalg.norm(changes[0] - weights @ changes[1:]) / spread
    return weights, max(float(1 - misfit**2), 0.0)
