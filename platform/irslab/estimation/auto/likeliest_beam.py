"""The model with the fewest unknowns: one beam, found by its correlation with the readings.

Multipath and phase errors act on it as noise does. A fit of many beams chases that noise, so with
about one reading an element this model often points better.
"""

from dataclasses import replace

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.estimation.angular.beams import Beams
from irslab.estimation.angular.estimator import beam_estimate
from irslab.estimation.angular.steering import SteeringGrid
from irslab.estimation.estimate import Estimate, normalised_gains
from irslab.radio.survey.readings import Survey, unchecked_copy

_MOST_BEAMS = 64


def fit_likeliest_beam(
    survey: Survey, oversampling: int, offsets: FloatArray | None = None
) -> list[Estimate]:
    """Return each location's beams, weighted by the chance that each is the one.

    The beam does not interfere with a direct path, whose power is part of the constant. `offsets`
    are the phases that the elements are known to add.
    """
    grid = SteeringGrid(survey.surface, oversampling)
    readings, scales = normalised_gains(survey)
    turns = 1 if offsets is None else np.exp(1j * offsets)
    all_powers, estimates = grid.powers(survey.surface.reflection(survey.patterns) * turns), {}
    direct_entry = ((0, 0), (0, int(survey.direct_path)))
    for locations, read in survey.groups():
        powers, count = all_powers[read], max(int(read.sum()), 1)
        means = powers.sum(axis=0) / count
        powers -= means
        energies = np.einsum("tb,tb->b", powers, powers) + 1e-9 * (means @ means) / len(means)
        for location in locations:
            row = readings[location, read]
            changes = row - row.sum() / count
            slopes = np.maximum(changes @ powers, 0) / (energies + 1e-30)
            explained = slopes**2 * energies / (changes @ changes + 1e-30)
            best = np.argsort(-explained, kind="stable")[:_MOST_BEAMS]
            # The likelihood of a regression on one beam, with the noise's variance unknown.
            unexplained = np.maximum(1 - explained[best], 1e-9)
            chances = (unexplained / unexplained[0]) ** (-max(count - 2, 1) / 2)
            weights = slopes[best] * chances / chances.sum()
            constant = row.sum() / count - weights @ means[best]
            vectors = np.pad(grid.vectors(best) * np.conj(turns), direct_entry)
            beams = Beams(vectors, weights, constant, changes - powers[:, best] @ weights)
            estimates[location] = beam_estimate(survey, beams, scales[location])
    return [estimates[location] for location in range(len(readings))]


def fit_beam_of_each_panel(survey: Survey, oversampling: int) -> list[Estimate]:
    """Return the sum of each panel's likeliest beam, to which the other panels act as noise."""
    panel, direct = replace(survey.surface, panels=1), [[[0.0]]] * survey.direct_path
    parts = [
        unchecked_copy(survey, surface=panel, patterns=patterns, direct_path=False)
        for patterns in np.split(survey.patterns, survey.surface.panels, axis=1)
    ]
    fits = zip(*(fit_likeliest_beam(part, oversampling) for part in parts), strict=True)
    return [
        Estimate(
            scipy.linalg.block_diag(*(each.autocorrelation for each in own), *direct),
            rank=sum(each.rank for each in own),
        )
        for own in fits
    ]
