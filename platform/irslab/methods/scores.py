"""A score for each pattern, for the methods that work on readings without a model."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.objectives import combine_locations
from irslab.survey.readings import Survey


def filled_power(survey: Survey) -> FloatArray:
    """Return the readings of the locations that have any, with each gap at its location's mean."""
    power = survey.power[~np.isnan(survey.power).all(axis=1)]
    return np.where(np.isnan(power), np.nanmean(power, axis=1, keepdims=True), power)


def pattern_scores(survey: Survey, objective: str) -> FloatArray:
    """Return each pattern's power, combined over the locations as the objective asks."""
    return combine_locations(filled_power(survey), objective)
