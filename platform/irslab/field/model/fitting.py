"""Fitting a log's model in spite of the receivers, the room and a wrong table of states.

Each of them shows most clearly against a model that was fitted without it. So every suspicion is
tried with a new fit, and is kept only if that fit bears it out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, count, cycle

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.estimation.auto import Auto
from irslab.estimation.estimate import Estimate
from irslab.field.model.dispersion import values_by_location
from irslab.field.model.fields import as_complex, choices_of, fitted_fields, with_constant
from irslab.field.model.log_model import ENOUGH_PER_CONTROL, LogModel, StateTable
from irslab.field.model.state_table import fitted_table, table_of_a_slip
from irslab.field.readings.timeline import Timeline
from irslab.field.readings.validation import Validation, held_out_power
from irslab.field.upsets.changes import (
    Change,
    factors_of_compromise,
    factors_of_misses,
    weigh_changes,
)
from irslab.field.upsets.found import FEWEST_READINGS, Upsets
from irslab.logs.bands import by_band
from irslab.radio.survey.readings import Survey
from irslab.runner import Runner

_MOST_FITS, _MOST_CUTS = 4, 2
# New corrections are worth another fit if they move by this share of the model's error.
_WORTH_A_FIT = 0.4
# Another table of states is taken if it leaves at most this share of the held-out error.
_WORTH_A_TABLE = 0.85
# In a search, luck with a few early patterns decides that error, so the typical one must fall too.
_TYPICAL_IN_A_SEARCH = 0.75
# A change is tried from the first of these probabilities on, and acted on from the second.
_SUSPECTED, _CONFIRMED = 0.08, 0.8
# With fewer readings × elements than this, workers take longer to start than the fits do.
_WORTH_WORKERS = 200_000


def _stage_names() -> Iterator[str]:
    return chain(["validation"], (f"validation {number}" for number in count(2)))


@dataclass(frozen=True)
class LogFitter:
    """Fits the model of one log.

    Attributes:
        measured: The log's survey.
        timeline: Its single readings.
        auto: The estimator's settings.
        runner: Runs the folds of a large log, with progress and checkpoints.
        fit_bytes: The memory that one fit needs.
    """

    measured: Survey
    timeline: Timeline
    auto: Auto
    runner: Runner
    fit_bytes: int
    _stages: Iterator[str] = field(default_factory=_stage_names)

    def fit(self, is_steady: bool) -> LogModel:
        """Return the model. If the channel `is_steady`, no change of it is looked for."""
        model = self._settled(Upsets.before_a_model(self.timeline, self.measured), None)
        model = self._with_table(model, table_of_a_slip(model, self.auto))
        model = self._with_table(model, fitted_table(model))
        model = self._with_ceiling(model)
        return model if is_steady else self._with_change(model)

    def _settled(self, found: Upsets, table: StateTable | None) -> LogModel:
        """Alternate the receivers' faults with the model, until they agree."""
        measured = replace(self.measured, surface=table.surface) if table else self.measured
        order, still = self.timeline.pattern_order, Change.none(len(measured.power))
        models = []
        for _ in range(_MOST_FITS):
            survey = found.removed_from(measured).of_patterns(order)
            estimates, gains = map(list, zip(*by_band(survey, self._fit_band), strict=True))
            predicted = held_out_power(survey, np.array(gains))
            validation = Validation.of(survey, predicted)
            predicted = predicted[:, np.argsort(order)]
            models.append(LogModel(survey, found, estimates, validation, predicted, still, table))
            better = found.seen_again(predicted)
            moved_db = np.std((better.corrections_db - found.corrections_db)[found.kept])
            if moved_db <= _WORTH_A_FIT * validation.typical_error_db and better.is_like(found):
                return models[-1]
            found = better
        # Deep fades can pass for outliers. Without them the fit gets worse, and finds more faults
        # that are none, until nothing is left of a good model.
        return models[0 if models[0].is_firm and not models[-1].is_useful else -1]

    def _fit_band(self, survey: Survey) -> Iterator[tuple[Estimate, FloatArray]]:
        """Yield each location's estimate with its held-out gains."""
        in_workers = partial(self.runner.run, next(self._stages), task_bytes=self.fit_bytes)
        is_large = survey.power.size * survey.surface.elements >= _WORTH_WORKERS
        return zip(*self.auto.fit_held_out(survey, in_workers if is_large else map), strict=True)

    def _with_table(self, model: LogModel, table: StateTable | None) -> LogModel:
        """Return the model with another table of states, if that predicts clearly better."""
        if not table:
            return model
        other = self._settled(model.upsets, table)
        new, old = other.validation, model.validation
        is_better = new.unexplained < _WORTH_A_TABLE * old.unexplained
        if self.timeline.is_search:
            is_better &= new.typical_error_db < _TYPICAL_IN_A_SEARCH * old.typical_error_db
        return other if is_better and other.is_firm else model

    def _with_ceiling(self, model: LogModel) -> LogModel:
        """Return the model with clipped readings restored, if the others show that they are."""
        found = model.upsets.with_suspected_ceiling(model.predicted)
        if not (model.is_useful and found.ceiling.any()):
            return model
        other = self._settled(found, model.table)
        return other if other.upsets.ceiling.any() and other.is_useful else model

    def _with_change(self, model: LogModel) -> LogModel:
        """Return the model of one side of a change, if the other side does not fit it."""
        timeline = self.timeline
        if min(map(len, timeline.by_location)) < FEWEST_READINGS or not timeline.is_ordered:
            return model
        hidden = _compromises(model)
        change = _change_against(model, hidden)
        model = replace(model, change=change)
        # A search's later patterns are unlike its earlier ones, so each side would miss the other.
        # A model that predicts nothing raises suspicions by chance.
        enough = _SUSPECTED if model.is_useful else _CONFIRMED
        if timeline.is_search or change.chances.max() < enough:
            return model
        best = model
        for _ in range(_MOST_CUTS):
            outdated, before = self._outdated(change, model), best.upsets.outdated
            if np.sum(outdated != before) <= 0.1 * before.sum():
                break
            cut = self._settled(model.upsets.without(outdated, model.predicted), model.table)
            if not cut.is_firm:
                break
            change = _change_against(cut, hidden)
            if change.chances.max() < _CONFIRMED:
                doubt = replace(change, is_overcome=model.change.is_overcome)
                return replace(model, change=doubt)
            best = replace(cut, change=change)
        return best

    def _outdated(self, change: Change, model: LogModel) -> BoolArray:
        """Return the readings before a change, or those after it if they are too few to go by."""
        enough = max(ENOUGH_PER_CONTROL * model.controls.wiring.controls, 2 * FEWEST_READINGS)
        outdated = np.zeros(len(self.timeline.readings.power), bool)
        for location in np.flatnonzero(change.chances >= change.chances.max() / 2):
            before, after = np.split(
                self.timeline.by_location[location], [change.moments[location]]
            )
            outdated[before if len(after) >= min(len(before), enough) else after] = True
        return outdated


def _change_against(model: LogModel, hidden: list[FloatArray]) -> Change:
    """Return the change that a model's misses show, or else the factors `hidden` do."""
    found = model.upsets
    residuals = found.residuals(model.predicted)
    factors = list(map(np.maximum, map(factors_of_misses, residuals), hidden))
    return weigh_changes(residuals, factors, found.drift.steps, model.timeline.is_search)


def _compromises(model: LogModel) -> list[FloatArray]:
    """Return each location's factors for a change that a model of all readings has absorbed."""
    survey, timeline = model.survey, model.timeline
    values = values_by_location(survey, model.controls)
    choices = choices_of(model.controls, survey.patterns)
    fields = as_complex(fitted_fields(survey, model.estimates, model.controls))
    reflections = by_band(survey, lambda band: [band.reflections] * len(band.power))
    gains = np.array(list(map(Estimate.predict, model.estimates, reflections)))
    fitted = np.sqrt(held_out_power(survey, gains) / np.nanmean(survey.power, axis=1)[:, None])
    residuals, factors = model.upsets.residuals(model.predicted), []
    for location, (each, own) in enumerate(zip(residuals, cycle(values))):
        read = np.argsort(timeline.pattern_order)[timeline.readings.pattern[each.index]]
        vectors = with_constant(own[choices[read]])
        factors.append(
            factors_of_compromise(each, fitted[location, read], fields[location], vectors)
        )
    return factors
