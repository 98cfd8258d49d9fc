"""A score for each pattern, for the methods that work on readings without a model."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.survey.readings import Survey


def filled_power(survey: Survey) -> FloatArray:
    """Return the readings of the locations that have any, with each gap at its location's mean."""
    power = survey.power[~np.isnan(survey.power).all(axis=1)]
    return np.where(np.isnan(power), np.nanmean(power, axis=1, keepdims=True), power)


def pattern_scores(survey: Survey, objective: str) -> FloatArray:
    """Return each pattern's mean power over the locations, or its worst if `objective` is fair."""
    return combine_locations(filled_power(survey), objective)


def combine_locations(power: FloatArray, objective: str) -> FloatArray:
    """Reduce the first axis, the locations, to its mean, or to its worst if `objective` is fair."""
    return power.min(axis=0) if objective == "fair" else power.mean(axis=0)
