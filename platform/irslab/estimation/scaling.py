"""Scaling for the solvers: power gains are near 1e-12, and differ between locations."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.radio.survey.readings import Survey


def normalised_gains(survey: Survey) -> tuple[FloatArray, FloatArray]:
    """Return each location's gains divided by their mean magnitude, and those means."""
    gains = survey.gains
    counts = np.maximum(np.sum(~np.isnan(gains), axis=1), 1)
    scales = np.nansum(np.abs(gains), axis=1) / counts
    scales[scales == 0] = 1.0
    return gains / scales[:, None], scales
