"""A score for each pattern, for the methods that work on readings without a model."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.interface import Probe
from irslab.design.objectives import combine_locations
from irslab.radio.survey.readings import Survey


def combine_readings(power: FloatArray, objective: str) -> FloatArray:
    """Combine readings (locations, patterns) for an objective; a gap is its location's mean."""
    power = power[~np.isnan(power).all(axis=1)]
    if not len(power):
        return np.zeros(power.shape[1])
    filled = np.where(np.isnan(power), np.nanmean(power, axis=1, keepdims=True), power)
    return combine_locations(filled, objective)


def readings_for(survey: Survey, objective: str) -> FloatArray:
    """Return the readings that an objective combines. For the rate they rise as 1 + SINR does."""
    if objective != "rate" or survey.interference is None:
        return survey.power
    return 1 + (survey.power - (survey.noise_floor or 0.0)).clip(0) / survey.against.clip(1e-300)


def best_measured(survey: Survey, objective: str) -> IntArray:
    """Return the survey's pattern whose readings score highest."""
    return survey.patterns[combine_readings(readings_for(survey, objective), objective).argmax()]


def mean_readings(probe: Probe, patterns: IntArray, repeats: int, objective: str) -> FloatArray:
    """Measure each pattern several times, and return the means, shape (locations, patterns)."""
    survey = probe(np.tile(patterns, (repeats, 1)))
    power = readings_for(survey, objective).reshape(-1, repeats, len(patterns))
    return np.ma.masked_invalid(power).mean(axis=1).filled(np.nan)
