"""An estimate that assumes no model, for as long as the model's predictions fail."""

import numpy as np

from irslab.arrays import ComplexArray
from irslab.hardware.reflections import append_direct
from irslab.methods.adaptive.chains import Readings
from irslab.methods.adaptive.model import Model, power_of

_MOST_PATTERNS = 256
_RIDGE = 0.2


def interpolating_matrix(model: Model, readings: Readings, location: int) -> ComplexArray:
    """Return the smallest R that explains how a location's latest readings vary (kernel ridge).

    It is a weighted sum of the patterns' own vvᴴ, so its design blends those that read best.
    """
    used = np.flatnonzero(readings.present[location])[-_MOST_PATTERNS:]
    vectors = readings.reflections[used].astype(complex) / model.scale
    weights = np.full(vectors.shape[1], model.scale**2)
    if model.direct_path:
        vectors, weights = append_direct(vectors), np.append(weights, 0.5)
    weighted = vectors * weights
    # The added constant leaves the readings' mean free.
    kernel = power_of(weighted.conj() @ vectors.T) + _RIDGE * np.eye(len(used))
    power = readings.amplitudes[location, used] ** 2
    shares = np.linalg.solve(kernel + 10, power - np.median(power))
    return model.unit[location] * (weighted.T * shares) @ weighted.conj()
