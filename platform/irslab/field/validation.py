"""How well an estimator predicts readings that it was not shown."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.estimation.estimate import Estimate, Estimator
from irslab.survey.held_out import random_folds
from irslab.survey.readings import Survey
from irslab.units import to_db


@dataclass(frozen=True)
class Validation:
    """Measured and held-out predicted power, shape (locations, patterns); NaN where unread."""

    measured: FloatArray
    predicted: FloatArray

    @property
    def error_db(self) -> FloatArray:
        """The root-mean-square prediction error at each location."""
        return np.sqrt(np.nanmean(to_db(self.predicted / self.measured) ** 2, axis=1))

    @property
    def spread_db(self) -> FloatArray:
        """The standard deviation of each location's readings: the error of guessing their mean."""
        return np.nanstd(to_db(self.measured), axis=1)

    @property
    def explained(self) -> FloatArray:
        """The share of the readings' variance that is predicted, R², at each location."""
        variance = np.nanvar(self.measured, axis=1)
        varies = variance > 1e-18 * np.nanmean(self.measured, axis=1) ** 2
        error = np.nanmean((self.predicted - self.measured) ** 2, axis=1)
        return np.where(varies, 1 - error / np.where(varies, variance, 1), 0.0)

    @property
    def evidence(self) -> float:
        """The z-score of the rank correlation between predictions and readings, against chance."""
        from scipy.stats import rankdata

        scores = []
        for values in (self.measured, self.predicted):
            ranks = rankdata(values, axis=1, nan_policy="omit")
            scores.append(np.nan_to_num(ranks - np.nanmean(ranks, axis=1, keepdims=True)))
        # Sum over the locations first. A drift that they share would otherwise count once for
        # each of them, as if it were independent evidence.
        products = (scores[0] * scores[1]).sum(axis=0)
        return float(products.sum() / (np.linalg.norm(products) or 1.0))


def predict_power(survey: Survey, estimates: list[Estimate], states: IntArray) -> FloatArray:
    """Return the power expected of states (patterns, elements), shape (locations, patterns).

    An estimate may be indefinite, so predictions are kept above a tenth of the weakest reading.
    """
    reflections = survey.surface.reflection(states, survey.direct_path)
    gains = np.array([estimate.predict(reflections) for estimate in estimates])
    power = survey.transmit_power_w * gains + (survey.noise_floor or 0.0)
    return np.maximum(power, 0.1 * np.nanmin(survey.power, axis=1, keepdims=True))


def cross_validate(estimator: Estimator, survey: Survey, rng: np.random.Generator) -> Validation:
    """Predict each fifth of the patterns from the others. Each location must have a reading."""
    predicted = np.array(survey.power)
    for held_out in random_folds(len(survey.patterns), rng):
        estimates = estimator(survey.of_patterns(~held_out), rng)
        predicted[:, held_out] = predict_power(survey, estimates, survey.patterns[held_out])
    return Validation(survey.power, np.where(np.isnan(survey.power), np.nan, predicted))
