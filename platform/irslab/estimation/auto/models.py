"""The models that `auto` blends, from full trust in the layout to none."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray
from irslab.estimation.angular import Angular
from irslab.estimation.auto.calibration import calibrate, initial_offsets
from irslab.estimation.auto.fields import fit_fields
from irslab.estimation.auto.likeliest_beam import fit_likeliest_beam
from irslab.estimation.estimate import Estimate
from irslab.estimation.scaling import normalised_gains
from irslab.estimation.walra import Walra
from irslab.hardware.wiring import observed_wiring
from irslab.survey.readings import Survey

# The beams and W-ALRA are for scarce readings, and their cost grows faster than the readings do.
# Beams are fitted to at most this many patterns, and W-ALRA is not tried on more.
MOST_PATTERNS = 1000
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
    NARROWBAND = "a free field at each element"
    WIDEBAND = "free wideband fields at each element"
    WALRA = "W-ALRA"


def models_for(survey: Survey) -> list[Model]:
    """Return the models that are worth testing on a survey."""
    models = [Model.ONE_BEAM, Model.NOMINAL, Model.FITTED_OFFSETS, Model.NARROWBAND, Model.WIDEBAND]
    if survey.direct_path:
        # There may be none, and beams need fewer readings without one.
        models += [Model.NOMINAL_NO_DIRECT, Model.FITTED_OFFSETS_NO_DIRECT]
    # With fewer readings than controls, W-ALRA's design is little better than a random one.
    if readings_per_control(survey) >= 1:
        models += [Model.FREE_OFFSETS] + [Model.WALRA] * (len(survey.patterns) <= MOST_PATTERNS)
    return models


def safest_model(survey: Survey) -> Model:
    """Return the model to lean on where the held-out readings support none."""
    if survey.direct_path and np.nanstd(normalised_gains(survey)[0]) < _DOMINANT_DIRECT_SPREAD:
        return Model.NARROWBAND
    return Model.ONE_BEAM if readings_per_control(survey) < 2 else Model.WIDEBAND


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
        found_offsets: What each model with phase offsets has found so far.
    """

    survey: Survey
    oversampling: int
    walra: Walra
    earlier_offsets: Mapping[Model, FloatArray] = field(default_factory=dict)
    found_offsets: dict[Model, FloatArray] = field(default_factory=dict, init=False)

    def fit(self, models: Collection[Model]) -> Iterator[tuple[Model, list[Estimate]]]:
        """Yield the models' estimates one at a time, since each holds K·n² numbers."""
        for model in models:
            yield model, [self._in_the_surveys_terms(each) for each in self._estimates(model)]

    def _estimates(self, model: Model) -> list[Estimate]:
        survey = self._thinned
        if model in (Model.ONE_BEAM, Model.NOMINAL_NO_DIRECT, Model.FITTED_OFFSETS_NO_DIRECT):
            # The constructor is bypassed, because one fold of a sparse survey may hold no reading.
            survey = copy(survey)
            object.__setattr__(survey, "direct_path", False)
        match model:
            case Model.ONE_BEAM:
                return fit_likeliest_beam(survey, self.oversampling)
            case Model.NOMINAL | Model.NOMINAL_NO_DIRECT:
                return Angular(self.oversampling)(survey)
            case Model.FITTED_OFFSETS | Model.FITTED_OFFSETS_NO_DIRECT:
                return self._calibrated(model, survey, np.zeros(survey.surface.elements))
            case Model.FREE_OFFSETS:
                start = initial_offsets(self._fields[0], survey.surface, self.oversampling)
                return self._calibrated(model, survey, start)
            case Model.WIDEBAND:
                return self._fields[0]
            case Model.NARROWBAND:
                return self._fields[1]
            case Model.WALRA:
                return self.walra(self.survey)

    @cached_property
    def _thinned(self) -> Survey:
        count = len(self.survey.patterns)
        kept = min(count, MOST_PATTERNS)
        return self.survey.of_patterns(np.arange(kept) * count // kept)

    @cached_property
    def _fields(self) -> tuple[list[Estimate], list[Estimate]]:
        return fit_fields(self.survey)

    def _calibrated(self, model: Model, survey: Survey, start: FloatArray) -> list[Estimate]:
        # The fit has local minima, so the whole survey may miss the one that earned the model its
        # share.
        starts = [start, *([self.earlier_offsets[model]] if model in self.earlier_offsets else [])]
        fits = (calibrate(survey, offsets, self.oversampling) for offsets in starts)
        best = min(fits, key=lambda calibration: calibration.misfit)
        self.found_offsets[model] = best.offsets
        return best.estimates(survey)

    def _in_the_surveys_terms(self, estimate: Estimate) -> Estimate:
        """Give an estimate that was made without a direct path an empty entry for it."""
        missing = self.survey.surface.elements + self.survey.direct_path
        missing -= len(estimate.autocorrelation)
        return replace(estimate, autocorrelation=np.pad(estimate.autocorrelation, (0, missing)))
