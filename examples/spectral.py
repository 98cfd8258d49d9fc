"""A method from outside the package: the spectral estimate of R, then irslab's design."""

import numpy as np

import irslab


def spectral(
    survey: irslab.Survey, rng: np.random.Generator, designer: irslab.Designer, exponent: float
) -> irslab.Design:
    """Weight each pattern's vvᴴ by how far its reading is above the location's mean."""
    readings = survey.power**exponent
    weights = np.nan_to_num(readings - np.nanmean(readings, axis=1, keepdims=True))
    v = survey.reflections
    matrices = [(v.T * row) @ v.conj() for row in weights]
    return designer(matrices, survey.surface, rng, survey.direct_path)
