"""The estimator for a direct path so strong that the readings are almost linear in v.

Of ‖h_d + Hv‖², the cross term 2·Re(h_dᴴHv) then holds nearly all that the patterns change. It has
2N unknowns where R has N², so it gathers far less of the readings' noise, and it needs no layout.
"""

import numpy as np
import scipy

from irslab.estimation.auto.ridge import ridge_by_evidence
from irslab.estimation.estimate import Estimate
from irslab.estimation.scaling import normalised_gains
from irslab.survey.readings import Survey


def fit_cross_term(survey: Survey) -> list[Estimate]:
    """Return the rank-one R that has each location's cross term. The survey has a direct path."""
    readings, scales = normalised_gains(survey)
    reflections, size = survey.reflections[:, :-1], survey.surface.elements
    factors = np.zeros((len(readings), size + 1), complex)
    for locations, read in survey.groups():
        if not read.any():
            continue
        features = 2 * np.hstack([reflections[read].real, reflections[read].imag])
        left, singular, right = scipy.linalg.svd(
            features - features.mean(axis=0), full_matrices=False
        )
        for location in locations:
            row = readings[location, read]
            change = row - row.mean()
            slope, energy = singular * (change @ left), float(change @ change)
            parts = ridge_by_evidence(singular**2, slope, energy, len(row) - 1) @ right
            level = np.mean(row - features @ parts)
            if level > 0:
                # The level is the direct power d plus the mean reflected power, ‖cross‖²/d.
                direct = (level + np.sqrt(max(level**2 - 4 * parts @ parts, 0))) / 2
                cross = parts[:size] + 1j * parts[size:]
                factors[location] = np.append(cross, direct) * np.sqrt(scales[location] / direct)
    return [
        Estimate(np.outer(factor, factor.conj()), rank=1, stop_reason="solved in closed form")
        for factor in (factors.real if survey.surface.alphabet.is_real else factors)
    ]
