"""The model that judges every design from a log: `auto`, fitted to its sound readings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.controls import Controls
from irslab.estimation.estimate import Estimate
from irslab.field.model.dispersion import controls_of
from irslab.field.model.response import ResponseProblem
from irslab.field.readings.repeats import repeat_evidence
from irslab.field.readings.timeline import Timeline
from irslab.field.readings.validation import Validation
from irslab.field.upsets.changes import Change
from irslab.field.upsets.found import Upsets
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.readings import Survey

# z-scores of the evidence that the readings depend on the pattern.
SOME_EVIDENCE, FIRM_EVIDENCE = 3.0, 5.5
# The readings for each control that a design needs, with no help from the layout.
ENOUGH_PER_CONTROL = 5
# With no more distinct patterns than this, even a right model may fail to predict held-out ones.
_FEW_PATTERNS = 30
# The odds that a log says nothing of the surface, if it shows no evidence.
_PRIOR_ODDS_OF_NO_EFFECT = 5.0


@dataclass(frozen=True)
class StateTable:
    """A surface with the states that its readings show, and the slip that would explain them."""

    surface: Surface
    slip: str = ""


@dataclass(frozen=True)
class LogModel:
    """A model of a log's channels.

    Attributes:
        survey: The readings without their upsets, in the order `Timeline.pattern_order`.
        upsets: What was taken out.
        estimates: The fit to all of them, each with the states of its location's band.
        validation: The predictions of held-out readings.
        predicted: The same for every pattern, read or not, in the log's order.
        change: A change of the channel during the log.
        table: The states that `survey` has, if the readings show the declared ones to be wrong.
    """

    survey: Survey
    upsets: Upsets
    estimates: list[Estimate]
    validation: Validation
    predicted: FloatArray
    change: Change
    table: StateTable | None

    @property
    def timeline(self) -> Timeline:
        """The single readings, upsets and all."""
        return self.upsets.timeline

    @property
    def is_useful(self) -> bool:
        """Whether it predicts well enough to show what else is wrong."""
        return self.validation.evidence >= SOME_EVIDENCE

    @property
    def is_firm(self) -> bool:
        """Whether its predictions are beyond all chance."""
        return self.validation.evidence >= FIRM_EVIDENCE

    @cached_property
    def evidence(self) -> float:
        """A z-score for the readings depending on the pattern, by validation and repeats."""
        is_few = len(self.survey.patterns) <= _FEW_PATTERNS
        of_repeats = repeat_evidence(self.timeline, self.upsets.kept) if is_few else 0
        return float(np.hypot(max(self.validation.evidence, 0), of_repeats))

    @cached_property
    def controls(self) -> Controls:
        """The variables that the log's patterns switched."""
        survey = self.survey
        return controls_of(survey, Wiring.seen_in(survey.patterns, survey.surface.levels))

    @property
    def chance_of_no_effect(self) -> float:
        """The probability, given the evidence, that the model fits only by chance."""
        odds = _PRIOR_ODDS_OF_NO_EFFECT * np.exp(-(self.evidence**2) / 2)
        return float(odds / (1 + odds))

    def response_problem(self, controls: Controls) -> ResponseProblem:
        """Return what a fit of the controls' response starts from."""
        return ResponseProblem.of(self.survey, self.estimates, self.validation, controls)
