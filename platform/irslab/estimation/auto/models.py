"""The models that `auto` blends, from full trust in the layout to none."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray
from irslab.estimation.angular import Angular
from irslab.estimation.auto.calibration import Calibration, calibrate, initial_offsets
from irslab.estimation.auto.fields import fit_fields, fit_fields_of_beams
from irslab.estimation.auto.likeliest_beam import fit_likeliest_beam
from irslab.estimation.estimate import Estimate
from irslab.estimation.scaling import normalised_gains
from irslab.estimation.walra import Walra
from irslab.radio.hardware.wiring import observed_wiring
from irslab.radio.survey.readings import Survey, unchecked_copy

# The beams and W-ALRA are for scarce readings, and their cost grows faster than the readings do.
# W-ALRA is not tried on more patterns than this. Beams are fitted to as many, or to two an element.
MOST_PATTERNS = 1000
# With fewer readings a location, the ways in which its beams interfere cannot be told apart.
_ENOUGH_FOR_INTERFERENCE = 60
_MOST_ELEMENTS_FOR_TWO_STARTS = 256
# Readings through the surface alone vary by well over this share of their mean.
_DOMINANT_DIRECT_SPREAD = 0.3


class Model(StrEnum):
    """The models. Each value is the description that the user sees in the note."""

    ONE_BEAM = "the likeliest single beam"
    NOMINAL = "beams on the nominal layout"
    FITTED_OFFSETS = "beams with fitted phase errors"
    NOMINAL_NO_DIRECT = "beams on the nominal layout with no direct path"
    FITTED_OFFSETS_NO_DIRECT = "beams with fitted phase errors and no direct path"
    FREE_OFFSETS = "beams with arbitrary phase offsets"
    INTERFERING_FITTED = "interfering beams with fitted phase errors"
    INTERFERING_FREE = "interfering beams with arbitrary phase offsets"
    NARROWBAND = "a free field at each element"
    WIDEBAND = "free wideband fields at each element"
    WALRA = "W-ALRA"


# Each of these takes its beams from another model.
_BEAMS_FROM = {
    Model.INTERFERING_FITTED: Model.FITTED_OFFSETS,
    Model.INTERFERING_FREE: Model.FREE_OFFSETS,
}
# The models of each set reuse one another's fits, so they are fitted in one task.
_SHARING_A_FIT = (
    {Model.NARROWBAND, Model.WIDEBAND, Model.WALRA, Model.FREE_OFFSETS, Model.INTERFERING_FREE},
    {Model.FITTED_OFFSETS, Model.INTERFERING_FITTED},
)


def fit_groups(models: list[Model]) -> list[list[Model]]:
    """Split models into groups, each of which is best fitted by one `ModelFitter`."""
    groups = [[model for model in models if model in sharing] for sharing in _SHARING_A_FIT]
    alone = [[model] for model in models if not any(model in group for group in groups)]
    return [group for group in groups if group] + alone


def patterns_for_beams(patterns: int, elements: int) -> int:
    """Return how many of a survey's patterns the beams are fitted to."""
    return min(patterns, max(MOST_PATTERNS, 2 * elements))


def models_for(survey: Survey) -> list[Model]:
    """Return the models that are worth testing on a survey."""
    models = [Model.ONE_BEAM, Model.NOMINAL, Model.FITTED_OFFSETS, Model.NARROWBAND, Model.WIDEBAND]
    if survey.direct_path:
        # There may be none, and beams need fewer readings without one.
        models += [Model.NOMINAL_NO_DIRECT, Model.FITTED_OFFSETS_NO_DIRECT]
    # With fewer readings than controls, W-ALRA's design is little better than a random one.
    if readings_per_control(survey) >= 1:
        models += [Model.FREE_OFFSETS] + [Model.WALRA] * (len(survey.patterns) <= MOST_PATTERNS)
    if np.sum(~np.isnan(survey.power), axis=1).max() >= _ENOUGH_FOR_INTERFERENCE:
        models += [model for model, source in _BEAMS_FROM.items() if source in models]
    return models


def safest_blend(survey: Survey) -> dict[Model, float]:
    """Return the shares of the models to lean on where the held-out readings support none."""
    if survey.direct_path and np.nanstd(normalised_gains(survey)[0]) < _DOMINANT_DIRECT_SPREAD:
        return {Model.NARROWBAND: 1.0}
    # The single beam needs the layout to be roughly right. From one reading a control to two, it
    # gives way to a model that does not.
    beam_share = float(np.clip(2 - readings_per_control(survey), 0, 1))
    free = Model.WALRA if beam_share and Model.WALRA in models_for(survey) else Model.WIDEBAND
    return {Model.ONE_BEAM: beam_share, free: 1 - beam_share}


def readings_per_control(survey: Survey) -> float:
    """Return the mean readings of a location that has any, for each control that switched."""
    counts = np.sum(~np.isnan(survey.power), axis=1)
    controls = observed_wiring(survey.surface, survey.patterns).controls
    return float(counts.sum() / max(np.count_nonzero(counts), 1) / max(controls, 1))


@dataclass
class ModelFitter:
    """Fits the models to one survey, which may be part of a larger one.

    Attributes:
        earlier_offsets: Phase offsets to start from as well. Only the fit to the whole survey may
            have them, because another fold's were found from the readings that this one holds out.
        calibrations: What each model with phase offsets has found so far.
    """

    survey: Survey
    oversampling: int
    walra: Walra
    earlier_offsets: Mapping[Model, FloatArray] = field(default_factory=dict)
    calibrations: dict[Model, Calibration] = field(default_factory=dict, init=False)

    def fit(self, models: Collection[Model]) -> Iterator[tuple[Model, list[Estimate]]]:
        """Yield the models' estimates one at a time, since each holds K·n² numbers."""
        for model in models:
            yield model, [self._with_direct_entry(each) for each in self._estimates(model)]

    def _estimates(self, model: Model) -> list[Estimate]:
        survey = self._survey_for_beams(model)
        match model:
            case Model.ONE_BEAM:
                return fit_likeliest_beam(survey, self.oversampling)
            case Model.NOMINAL | Model.NOMINAL_NO_DIRECT:
                return Angular(self.oversampling)(survey)
            case Model.FITTED_OFFSETS | Model.FITTED_OFFSETS_NO_DIRECT | Model.FREE_OFFSETS:
                return self._calibration(model).estimates(survey)
            case Model.INTERFERING_FITTED | Model.INTERFERING_FREE:
                calibration = self._calibration(_BEAMS_FROM[model])
                estimates = fit_fields_of_beams(self.survey, calibration.fits)
                return [replace(each, note=calibration.note) for each in estimates]
            case Model.WIDEBAND:
                return self._fields[0]
            case Model.NARROWBAND:
                return self._fields[1]
            case Model.WALRA:
                return self._walra_estimates

    def _survey_for_beams(self, model: Model) -> Survey:
        count = len(self.survey.patterns)
        kept = patterns_for_beams(count, self.survey.surface.elements)
        survey = self.survey.of_patterns(np.arange(kept) * count // kept)
        if model in (Model.ONE_BEAM, Model.NOMINAL_NO_DIRECT, Model.FITTED_OFFSETS_NO_DIRECT):
            return unchecked_copy(survey, direct_path=False)
        return survey

    @cached_property
    def _fields(self) -> tuple[list[Estimate], list[Estimate]]:
        return fit_fields(self.survey)

    @cached_property
    def _walra_estimates(self) -> list[Estimate]:
        return self.walra(self.survey)

    def _calibration(self, model: Model) -> Calibration:
        if model in self.calibrations:
            return self.calibrations[model]
        survey = self._survey_for_beams(model)
        # The fit has local minima, so the whole survey may miss the one that earned the model its
        # share. A large surface's fit is slow, and starts from that one alone.
        starts = [self.earlier_offsets[model]] if model in self.earlier_offsets else []
        if not starts or survey.surface.elements <= _MOST_ELEMENTS_FOR_TWO_STARTS:
            starts = self._first_offsets(model) + starts
        fits = (calibrate(survey, offsets, self.oversampling) for offsets in starts)
        self.calibrations[model] = min(fits, key=lambda calibration: calibration.misfit)
        return self.calibrations[model]

    def _first_offsets(self, model: Model) -> list[FloatArray]:
        survey = self.survey
        if model != Model.FREE_OFFSETS:
            return [np.zeros(survey.surface.elements)]
        sources = [self._fields[0]]
        # With so few readings, either may be the one that leads to the right minimum.
        if readings_per_control(survey) < 2 and len(survey.patterns) <= MOST_PATTERNS / 2:
            sources.append(self._walra_estimates)
        return [initial_offsets(each, survey.surface, self.oversampling) for each in sources]

    def _with_direct_entry(self, estimate: Estimate) -> Estimate:
        """Give an estimate that was made without a direct path an empty entry for it."""
        missing = self.survey.surface.elements + self.survey.direct_path
        missing -= len(estimate.autocorrelation)
        return replace(estimate, autocorrelation=np.pad(estimate.autocorrelation, (0, missing)))
