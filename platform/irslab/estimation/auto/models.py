"""The models that `auto` blends, from full trust in the layout to none.

`make bench ARGS=ablation` shows what each of them adds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray
from irslab.estimation.angular import Angular
from irslab.estimation.auto.calibration import Calibration, calibrate, initial_offsets
from irslab.estimation.auto.fields import fit_fields, fit_fields_of_beams
from irslab.estimation.auto.likeliest_beam import fit_beam_of_each_panel, fit_likeliest_beam
from irslab.estimation.estimate import Estimate, normalised_gains
from irslab.estimation.learned import Learned
from irslab.estimation.walra import Walra
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey

# The beams and W-ALRA are for scarce readings, and their cost grows faster than the readings do.
# W-ALRA is not tried on more patterns than this. Beams are fitted to as many, or to two an element.
_MOST_PATTERNS = 1000
# With fewer readings a location, the ways in which its beams interfere cannot be told apart.
_ENOUGH_FOR_INTERFERENCE = 60
_MOST_ELEMENTS_FOR_TWO_STARTS = 256
# The beams of several panels are so many that a finer fit takes long, and only follows the noise.
_TOLERANCE_WITH_PANELS = 0.15
# Readings through the surface alone vary by well over this share of their mean.
_DOMINANT_DIRECT_SPREAD = 0.3


class Model(StrEnum):
    """The models. Each value is the description that the user sees in the note."""

    ONE_BEAM = "the likeliest single beam"
    PANEL_BEAMS = "the likeliest beam of each panel"
    NOMINAL = "beams on the nominal layout"
    FITTED = "beams with fitted phase errors"
    INTERFERING = "interfering beams with fitted phase errors"
    ARBITRARY = "interfering beams with arbitrary phase offsets"
    NARROWBAND = "a free field at each element"
    WIDEBAND = "free wideband fields at each element"
    WALRA = "W-ALRA"
    LEARNED_BEAM = "the likeliest single beam with the learned offsets"
    LEARNED = "beams with the learned offsets, refitted"
    LEARNED_INTERFERING = "interfering beams with the learned offsets, refitted"


# The models of a family reuse one another's fits. The slowest family comes first.
FAMILIES = (
    (Model.NARROWBAND, Model.WIDEBAND, Model.WALRA, Model.ARBITRARY),
    (Model.FITTED, Model.INTERFERING),
    (Model.LEARNED, Model.LEARNED_INTERFERING, Model.LEARNED_BEAM),
    (Model.ONE_BEAM, Model.PANEL_BEAMS),
    (Model.NOMINAL,),
)
# The models whose beams another lets interfere.
_BEAMS_OF = {Model.INTERFERING: Model.FITTED, Model.LEARNED_INTERFERING: Model.LEARNED}


def models_for(survey: Survey, has_learned: bool = False) -> list[Model]:
    """Return the models that are worth testing on a survey."""
    # With fewer readings than controls, what ignores the layout is little better than chance.
    one_a_control = readings_per_control(survey) >= 1
    interference = np.sum(~np.isnan(survey.power), axis=1).max() >= _ENOUGH_FOR_INTERFERENCE
    suits = {
        Model.PANEL_BEAMS: survey.surface.panels > 1,
        Model.INTERFERING: interference,
        Model.ARBITRARY: interference and one_a_control,
        Model.WALRA: one_a_control and len(survey.patterns) <= _MOST_PATTERNS,
        Model.LEARNED_BEAM: has_learned,
        Model.LEARNED: has_learned,
        Model.LEARNED_INTERFERING: has_learned and interference,
    }
    return [model for model in Model if suits.get(model, True)]


def safest_blend(survey: Survey) -> dict[Model, float]:
    """Return the shares of the models to lean on where the held-out readings support none."""
    if survey.direct_path and np.nanstd(normalised_gains(survey)[0]) < _DOMINANT_DIRECT_SPREAD:
        return {Model.NARROWBAND: 1.0}
    # The single beam needs the layout to be roughly right. From one reading a control to two, it
    # gives way to a model that does not.
    beam_share = float(np.clip(2 - readings_per_control(survey), 0, 1))
    free = Model.WALRA if beam_share and Model.WALRA in models_for(survey) else Model.WIDEBAND
    beams = [Model.ONE_BEAM, *[Model.PANEL_BEAMS, Model.NOMINAL] * (survey.surface.panels > 1)]
    return dict.fromkeys(beams, beam_share / len(beams)) | {free: 1 - beam_share}


def readings_per_control(survey: Survey) -> float:
    """Return the mean readings of a location that has any, for each control that switched."""
    counts = np.sum(~np.isnan(survey.power), axis=1)
    controls = Wiring.seen_in(survey.patterns, survey.surface.levels).controls
    return float(counts.sum() / max(np.count_nonzero(counts), 1) / max(controls, 1))


def patterns_for_beams(patterns: int, elements: int) -> int:
    """Return how many of a survey's patterns the beams are fitted to."""
    return min(patterns, max(_MOST_PATTERNS, 2 * elements))


@dataclass
class ModelFitter:
    """Fits the models to one survey, which may be part of a larger one.

    Attributes:
        learned: What earlier runs learned of the surface.
        earlier_offsets: Phase offsets to start from as well. Only the fit to the whole survey may
            have them, because another fold's were found from the readings that this one holds out.
        calibrations: The offsets found so far, under `FITTED`, `ARBITRARY` and `LEARNED`.
    """

    survey: Survey
    oversampling: int
    walra: Walra
    learned: Learned | None = None
    earlier_offsets: Mapping[Model, FloatArray] = field(default_factory=dict)
    calibrations: dict[Model, Calibration] = field(default_factory=dict, init=False)

    def fit(self, model: Model) -> list[Estimate]:
        """Return a model's estimate for each location."""
        match model:
            case Model.ONE_BEAM:
                return fit_likeliest_beam(self._for_beams, self.oversampling)
            case Model.PANEL_BEAMS:
                return fit_beam_of_each_panel(self._for_beams, self.oversampling)
            case Model.LEARNED_BEAM:
                return fit_likeliest_beam(self._for_beams, self.oversampling, self._learned_offsets)
            case Model.NOMINAL:
                is_one = self.survey.surface.panels == 1
                tolerance = Angular.tolerance if is_one else _TOLERANCE_WITH_PANELS
                return Angular(self.oversampling, tolerance)(self._for_beams)
            case Model.FITTED | Model.LEARNED:
                return self._calibration(model).estimates(self._for_beams)
            case Model.INTERFERING | Model.ARBITRARY | Model.LEARNED_INTERFERING:
                found = self._calibration(_BEAMS_OF.get(model, model))
                estimates = fit_fields_of_beams(self.survey, found.fits)
                return [replace(each, note=found.note) for each in estimates]
            case Model.WIDEBAND:
                return self._fields[0]
            case Model.NARROWBAND:
                return self._fields[1]
            case Model.WALRA:
                return self._walra_estimates

    @cached_property
    def _for_beams(self) -> Survey:
        count = len(self.survey.patterns)
        kept = patterns_for_beams(count, self.survey.surface.elements)
        return self.survey.of_patterns(np.arange(kept) * count // kept)

    @cached_property
    def _learned_offsets(self) -> FloatArray:
        assert self.learned
        return np.angle(self.learned.factors)[self.survey.surface.wiring.control_of]

    @cached_property
    def _fields(self) -> tuple[list[Estimate], list[Estimate]]:
        return fit_fields(self.survey)

    @cached_property
    def _walra_estimates(self) -> list[Estimate]:
        return self.walra(self.survey)

    def _calibration(self, model: Model) -> Calibration:
        if model not in self.calibrations:
            # The fit has local minima, so the whole survey may miss the one that earned the model
            # its share. A large surface's fit is slow, and starts from that one alone.
            starts = [self.earlier_offsets[model]] if model in self.earlier_offsets else []
            if not starts or self.survey.surface.elements <= _MOST_ELEMENTS_FOR_TWO_STARTS:
                starts = self._first_offsets(model) + starts
            usual = self._learned_offsets if model == Model.LEARNED else 0.0
            fits = (calibrate(self._for_beams, each, self.oversampling, usual) for each in starts)
            self.calibrations[model] = min(fits, key=lambda calibration: calibration.misfit)
        return self.calibrations[model]

    def _first_offsets(self, model: Model) -> list[FloatArray]:
        survey = self.survey
        if model != Model.ARBITRARY:
            return [np.zeros(survey.surface.elements)]
        sources = [self._fields[0]]
        # With so few readings, either may be the one that leads to the right minimum.
        if readings_per_control(survey) < 2 and len(survey.patterns) <= _MOST_PATTERNS / 2:
            sources.append(self._walra_estimates)
        return [initial_offsets(each, survey.surface, self.oversampling) for each in sources]
