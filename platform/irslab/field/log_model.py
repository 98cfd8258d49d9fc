"""The model that judges every design from a log: `auto`, fitted to the readings without drift."""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from irslab.estimation.auto import Auto
from irslab.estimation.auto.comparison import MapFolds, compare_models, held_out_gains
from irslab.estimation.auto.estimator import fit_blend
from irslab.estimation.auto.models import ModelFitter
from irslab.estimation.estimate import Estimate
from irslab.field.drift import Drift, find_drift
from irslab.field.repeats import repeat_evidence
from irslab.field.timeline import Timeline
from irslab.field.validation import Validation
from irslab.parallel.runner import Runner
from irslab.survey.readings import Survey

logger = logging.getLogger(__name__)

_MOST_FITS = 3
# A new estimate of the drift is worth another fit if it moves by this share of the model's error.
_WORTH_A_FIT = 0.4
# With fewer readings × elements than this, workers take longer to start than the fits do.
_WORTH_WORKERS = 200_000
# With no more distinct patterns than this, even a right model may fail to predict held-out ones.
_FEW_PATTERNS = 30
# The odds that a log says nothing of the surface, if it shows no evidence.
_PRIOR_ODDS_OF_NO_EFFECT = 5.0


@dataclass(frozen=True)
class LogModel:
    """A model of a log's channels.

    Attributes:
        survey: The readings without their drift, in the order `Timeline.pattern_order`.
        drift: What was taken out.
        estimates: The fit to all of them.
        validation: The predictions of held-out readings.
        evidence: A z-score for the readings depending on the pattern. It is the validation's,
            with that of the repeats where the patterns are few.
    """

    survey: Survey
    drift: Drift
    estimates: list[Estimate]
    validation: Validation
    evidence: float

    @property
    def chance_of_no_effect(self) -> float:
        """The probability, given the evidence, that the model fits only by chance."""
        odds = _PRIOR_ODDS_OF_NO_EFFECT * np.exp(-(self.evidence**2) / 2)
        return float(odds / (1 + odds))


def fit_log_model(
    measured: Survey, timeline: Timeline, auto: Auto, runner: Runner, fit_bytes: int
) -> LogModel:
    """Alternate the drift with the model, since each shows more clearly without the other.

    Args:
        measured: The log's survey.
        timeline: Its single readings.
        auto: The estimator's settings.
        runner: Runs the folds of a large log, with progress and checkpoints.
        fit_bytes: The memory that one fit needs.
    """
    drift = find_drift(timeline, np.ones(measured.power.shape))
    is_large = measured.power.size * measured.surface.elements >= _WORTH_WORKERS
    for number in range(1, _MOST_FITS + 1):
        survey = drift.removed_from(measured, timeline).of_patterns(timeline.pattern_order)
        stage = "validation" if number == 1 else f"validation {number}"
        map_folds: MapFolds = partial(runner.run, stage, task_bytes=fit_bytes) if is_large else map
        fitter = ModelFitter(survey, auto.oversampling, auto.walra)
        comparison = compare_models(fitter, auto.min_share, map_folds)
        gains = held_out_gains(fitter, comparison, auto.min_share, map_folds)
        validation = Validation.of_gains(survey, gains)
        better = find_drift(timeline, validation.predicted[:, np.argsort(timeline.pattern_order)])
        moved_db = np.std(better.levels_db - drift.levels_db)
        if moved_db <= _WORTH_A_FIT * validation.typical_error_db or number == _MOST_FITS:
            break
        drift = better
    if is_large:
        logger.info("Fitting the chosen models to all readings, then judging the design.")
    # The validation says how well the blend predicts, from all folds, so the note need not.
    estimates = fit_blend(fitter, replace(comparison, evidence=""))
    of_repeats = repeat_evidence(timeline) if len(survey.patterns) <= _FEW_PATTERNS else 0.0
    evidence = float(np.hypot(max(validation.evidence, 0), of_repeats))
    return LogModel(survey, drift, estimates, validation, evidence)
