"""How well an estimator predicts readings that it was not shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.estimation.auto import Auto
from irslab.estimation.auto.models import Model, ModelFitter
from irslab.logs.bands import by_band
from irslab.radio.survey.held_out import held_out_folds
from irslab.radio.survey.readings import Survey
from irslab.units import to_db

# The models that are quick to fit. The first has the fewest unknowns.
QUICK_MODELS = (Model.NOMINAL, Model.NARROWBAND, Model.WIDEBAND)


@dataclass(frozen=True)
class Validation:
    """Measured and held-out predicted power, shape (locations, patterns); NaN where unread."""

    measured: FloatArray
    predicted: FloatArray
    folds: list[BoolArray]

    @classmethod
    def of(cls, survey: Survey, predicted: FloatArray) -> Self:
        """Take the held-out power of every pattern, read or not."""
        predicted = np.where(np.isnan(survey.power), np.nan, predicted)
        return cls(survey.power, predicted, held_out_folds(survey.patterns))

    @property
    def error_db(self) -> FloatArray:
        """The root-mean-square prediction error at each location."""
        return np.sqrt(np.nanmean(to_db(self.predicted / self.measured) ** 2, axis=1))

    @property
    def typical_error_db(self) -> float:
        """The standard deviation of the errors, from their median, which deep fades do not sway."""
        return float(1.48 * np.nanmedian(np.abs(to_db(self.predicted / self.measured))))

    @property
    def spread_db(self) -> FloatArray:
        """The standard deviation of each location's readings: the error of guessing their mean."""
        return np.nanstd(to_db(self.measured), axis=1)

    @property
    def explained(self) -> FloatArray:
        """The share of the variance in dB that is predicted at each location; at least 0."""
        return np.maximum(1 - (self.error_db / np.maximum(self.spread_db, 1e-9)) ** 2, 0) * (
            self.spread_db > 1e-9
        )

    @property
    def explained_power(self) -> FloatArray:
        """R² of the linear power at each location. Deep fades sway it less than `explained`."""
        variance = np.nanvar(self.measured, axis=1)
        varies = variance > 1e-18 * np.nanmean(self.measured, axis=1) ** 2
        error = np.nanmean((self.predicted - self.measured) ** 2, axis=1)
        return np.where(varies, 1 - error / np.where(varies, variance, 1), 0.0)

    @property
    def unexplained(self) -> float:
        """The share of the linear power's variance that is not predicted, over all locations."""
        return float(1 - self.explained_power.mean())

    @cached_property
    def evidence(self) -> float:
        """How surely the readings of all locations depend on the pattern, as a z-score."""
        ranks = scipy.stats.rankdata(self._changes(), axis=2, nan_policy="omit")
        measured, predicted = self._within_folds(ranks / np.maximum(self._counts, 1))
        return _z_score(measured, predicted, len(self.folds))

    @property
    def slope(self) -> tuple[float, float]:
        """The share of a predicted change in power that comes true, and its standard error."""
        means = np.nanmean(self.measured, axis=1, keepdims=True)
        measured, predicted = self._within_folds(np.array([self.measured, self.predicted]) / means)
        if (energy := np.sum(predicted**2)) < 1e-18:
            return 0.0, 1.0
        slope = np.sum(measured * predicted) / energy
        # The locations may share their errors, so each pattern counts once.
        scores = np.sum((measured - slope * predicted) * predicted, axis=0)
        return float(slope), float(np.linalg.norm(scores) / energy)

    @property
    def _counts(self) -> FloatArray:
        return np.sum(~np.isnan(self.measured), axis=1, keepdims=True)

    def _changes(self) -> FloatArray:
        """Return both levels in dB, less the part that the previous reading predicts.

        Any two series that wander slowly are correlated by chance, but their changes are not.
        """
        levels = to_db(np.array([self.measured, self.predicted]))
        for location, read in enumerate(~np.isnan(self.measured)):
            series = levels[:, location, read]
            series = np.round(series - series.mean(axis=1, keepdims=True), 9)
            memory = series[0, 1:] @ series[0, :-1] / (series[0] @ series[0] or 1.0)
            memory = min(max(memory + 2 / series.shape[1], 0), 1) * (memory > 0.2)
            series[:, 1:] -= memory * series[:, :-1]
            series[:, 0] *= np.sqrt(1 - memory**2)
            levels[:, location, read] = series
        return levels

    def _within_folds(self, values: FloatArray) -> FloatArray:
        """Subtract each fold's mean, and put zero where there is no held-out reading.

        A fold of high readings leaves a low mean to the fit, which is no fault of its design.
        """
        centred = np.zeros_like(values)
        for fold in self.folds:
            part = values[..., fold]
            counts = np.maximum(np.sum(~np.isnan(part), axis=-1, keepdims=True), 1)
            means = np.nansum(part, axis=-1, keepdims=True) / counts
            centred[..., fold] = np.nan_to_num(part - means)
        return centred


def quick_gains(
    survey: Survey, held: BoolArray | IntArray, auto: Auto, models: Sequence[Model] = QUICK_MODELS
) -> FloatArray:
    """Return the gains (models, locations, patterns) that the other patterns predict for some."""
    others = np.delete(np.arange(len(survey.patterns)), held)

    def of_band(band: Survey) -> FloatArray:
        fitter = ModelFitter(band.of_patterns(others), auto.oversampling, auto.walra)
        reflections = band.of_patterns(held).reflections
        gains = [[each.predict(reflections) for each in fitter.fit(model)] for model in models]
        return np.swapaxes(gains, 0, 1)

    return np.swapaxes(by_band(survey, of_band), 0, 1)


def held_out_power(survey: Survey, gains: FloatArray) -> FloatArray:
    """Return an estimator's predictions as power. Where it has none, the mean reading stands in.

    An estimate may be indefinite or wild, so they are kept within 10 dB of the readings' range.
    """
    power = survey.transmit_power_w * gains + (survey.noise_floor or 0.0)
    power = np.where(np.isnan(power), np.nanmean(survey.power, axis=1, keepdims=True), power)
    power = np.maximum(power, 0.1 * np.nanmin(survey.power, axis=1, keepdims=True))
    return np.minimum(power, 10 * np.nanmax(survey.power, axis=1, keepdims=True))


def _z_score(measured: FloatArray, predicted: FloatArray, means_taken_out: int) -> float:
    """Return Fisher's z for the correlation of two arrays (locations, patterns) with zero mean."""
    energy = np.sum(measured**2) * np.sum(predicted**2)
    if energy < 1e-12:
        return 0.0
    correlation = np.sum(measured * predicted) / np.sqrt(energy)
    # Locations that share their noise, or their signal, count as fewer.
    overlap = np.sum((measured @ measured.T) * (predicted @ predicted.T))
    locations = np.clip(energy / max(overlap, 1e-30), 1, len(measured))
    count = np.count_nonzero(measured.any(axis=0) | predicted.any(axis=0))
    independent = locations * (count - means_taken_out) - 2
    return float(np.arctanh(np.clip(correlation, -0.99, 0.99)) * np.sqrt(max(independent, 0)))
