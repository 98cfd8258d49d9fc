"""An estimate that assumes no model, for as long as the model's predictions fail."""

import numpy as np

from irslab.arrays import ComplexArray
from irslab.design.methods.adaptive.chains import Readings
from irslab.design.methods.adaptive.model import Model, power_of
from irslab.radio.hardware.reflections import append_direct

_MOST_PATTERNS = 256
# Against the kernel of a pattern with itself, 1: the noise, the freedom of the readings' mean, and
# the weight of a direct path beside that of all the elements.
_RIDGE, _FREE_MEAN, _DIRECT_WEIGHT = 0.2, 10, 0.5


def interpolating_matrix(model: Model, readings: Readings, location: int) -> ComplexArray:
    """Return the smallest R that explains how a location's latest readings vary (kernel ridge).

    It is a weighted sum of the patterns' own vvᴴ, so its design blends those that read best.
    """
    used = np.flatnonzero(readings.present[location])[-_MOST_PATTERNS:]
    vectors = readings.reflections[used].astype(complex) / model.scale
    weights = np.full(vectors.shape[1], model.scale**2)
    if model.direct_path:
        vectors, weights = append_direct(vectors), np.append(weights, _DIRECT_WEIGHT)
    weighted = vectors * weights
    kernel = power_of(weighted.conj() @ vectors.T) + _RIDGE * np.eye(len(used))
    power = readings.amplitudes[location, used] ** 2
    shares = np.linalg.solve(kernel + _FREE_MEAN, power - np.median(power))
    return model.unit[location] * (weighted.T * shares) @ weighted.conj()
