"""The filter and the delay of a phone, found in a log that did not wait for them.

Each delay is weighed by the likelihood of the reports, at first with no model of the channel. That
clears most logs. Any other delay gets held-out fits of its own, and is kept only if they prove it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.estimation.auto import Auto, readings_per_control
from irslab.field.readings.lag import LEAST_WEIGHT, MAX_DELAY, Lag
from irslab.field.readings.timeline import Timeline, pattern_means
from irslab.field.readings.validation import QUICK_MODELS, held_out_power, quick_gains
from irslab.field.upsets.lag_trial import MOST_REPORTS, LagTrial
from irslab.logs.averaging import repeat_spread_db
from irslab.logs.reader import FieldLog
from irslab.logs.readings import Readings
from irslab.radio.survey.held_out import held_out_folds
from irslab.units import from_db, to_db

_FEWEST_REPORTS = 16
# Log likelihood ratios: one that ends a suspicion, one that proves it, and one that spares a fit.
_CLEAR, _PROOF, _HOPELESS = 4.0, 8.0, 25.0
# What a location's own parameters gain by chance.
_BY_CHANCE = 2.0
# A proof has this z-score over the single reports, so that no one event can give it.
_SPREAD_OUT = 2.5
# A filter that remembers less than this does no harm.
_LEAST_MEMORY = 0.1
# With fewer readings for each control, only the beams of the layout predict anything.
_ENOUGH_FOR_FIELDS = 1.5


def find_lags(log: FieldLog, auto: Auto) -> list[Lag]:
    """Return each location's lag."""
    reports = _Reports.of(log)
    return reports.lags(_found(reports, auto) if reports.recent else {})


def without_lags(log: FieldLog, lags: list[Lag]) -> FieldLog:
    """Return the log that prompt meters would have taken, less the levels that no report shows."""
    if not any(lags):
        return log
    reports = _Reports.of(log)
    read, levels_db = reports.timeline.readings, reports.undone_db(lags)
    known = ~np.isnan(levels_db)
    used, pattern = np.unique(read.pattern[known], return_inverse=True)
    time_s = None if read.time_s is None else read.time_s[known]
    readings = Readings(read.location[known], pattern, from_db(levels_db[known]), time_s)
    survey, cell = log.survey.of_patterns(used), readings.location * len(used) + pattern
    return replace(
        log,
        survey=replace(survey, power=pattern_means(readings, readings.power, survey)),
        pattern_ids=tuple(log.pattern_ids[each] for each in used),
        rows=len(pattern),
        repeat_jitter_db=repeat_spread_db(cell, levels_db[known]),
        readings=readings,
    )


@dataclass(frozen=True)
class _Reports:
    """A log's readings as the reports of its meters.

    Attributes:
        runs: For each location, the readings that follow one another without a break.
        recent: For those with enough, some readings, each with the ones before it, latest first.
    """

    log: FieldLog
    timeline: Timeline
    runs: list[list[IntArray]]
    recent: dict[int, IntArray]

    @classmethod
    def of(cls, log: FieldLog) -> Self:
        timeline, back = Timeline.of(log), np.arange(MAX_DELAY + 1)
        runs = [_unbroken(each, timeline.readings.time_s) for each in timeline.by_location]
        recent = {}
        for location, own in enumerate(runs):
            rows = np.vstack([run[np.arange(MAX_DELAY, len(run))[:, None] - back] for run in own])
            rows = rows[:MOST_REPORTS]
            varies = len(rows) >= _FEWEST_REPORTS and np.ptp(timeline.readings.power[rows[:, 0]])
            if varies and timeline.is_ordered:
                recent[location] = rows
        return cls(log, timeline, runs, recent)

    def lags(self, found: dict[int, Lag]) -> list[Lag]:
        """Return a lag for every location, given those of some."""
        return [found.get(location, Lag()) for location in range(len(self.runs))]

    def undone_db(self, lags: list[Lag]) -> FloatArray:
        """Return the level of each reading's own pattern, or NaN if no report shows it."""
        levels_db = to_db(self.timeline.readings.power)
        for lag, runs in zip(lags, self.runs, strict=True):
            for run in runs:
                levels_db[run] = lag.levels_db(levels_db[run])
        return levels_db

    def predicted_db(self, found: dict[int, Lag], auto: Auto) -> FloatArray:
        """Return quick models' held-out levels (models, locations, patterns) under some lags."""
        readings, survey = self.timeline.readings, self.log.survey
        power = from_db(self.undone_db(self.lags(found)))
        survey = replace(survey, power=pattern_means(readings, power, survey, ~np.isnan(power)))
        models = QUICK_MODELS[: 1 if readings_per_control(survey) < _ENOUGH_FOR_FIELDS else None]
        # Neighbours share their reports, so they are held out together. Only the start of a long
        # log is weighed, and fewer folds will do for that.
        in_turn = readings.pattern[np.concatenate([each.ravel() for each in self.recent.values()])]
        weighed = in_turn[np.sort(np.unique(in_turn, return_index=True)[1])]
        folds = len(held_out_folds(survey.patterns[weighed])) * len(weighed) / len(survey.patterns)
        gains = np.full((len(models), *survey.power.shape), np.nan)
        for held in np.array_split(weighed, np.ceil(folds)) if folds else []:
            gains[..., held] = quick_gains(survey, held, auto, models)
        return to_db(np.array([held_out_power(survey, each) for each in gains]))

    def trials(self, delay: int | None, predicted_db: FloatArray) -> list[LagTrial]:
        """Return each location's trial of a delay, or of a prompt meter if that is None."""
        readings, survey, trials = self.timeline.readings, self.log.survey, []
        for location, recent in self.recent.items():
            pattern = readings.pattern[recent[:, delay or 0]]
            vectors = survey.surface.reflection(survey.patterns[pattern])
            reports_db = to_db(readings.power[recent[:, :2]])
            own_db = predicted_db[:, location, pattern].T
            trials.append(LagTrial.of(reports_db, vectors, own_db, is_prompt=delay is None))
        return trials


def _found(reports: _Reports, auto: Auto) -> dict[int, Lag]:
    """Return the lags that are proven, by location."""
    predicted_db: FloatArray = np.empty((0, *reports.log.survey.power.shape))
    for is_fitted in (False, True):
        predicted_db = reports.predicted_db({}, auto) if is_fitted else predicted_db
        prompt = reports.trials(None, predicted_db)
        trials = [reports.trials(delay, predicted_db) for delay in range(MAX_DELAY + 1)]
        gains = _gains(trials, prompt).sum(axis=2)
        # A fit to a search predicts late reports too, so a lag shows against it if it ever will.
        is_suspect = gains > (_CLEAR if is_fitted and reports.timeline.is_search else -_CLEAR)
        # A filter may hide in a fit that ignores it, but its memory still shows.
        is_suspect[0] = [bool(lag) for lag in _lags(0, trials[0], _CLEAR)]
        is_suspect &= gains > gains.max(axis=0, initial=0) - _HOPELESS
        if not is_suspect.any():
            return {}
    for delay in np.flatnonzero(is_suspect.any(axis=1)).tolist():
        lags = dict(zip(reports.recent, _lags(delay, trials[delay], _CLEAR), strict=True))
        trials[delay] = reports.trials(delay, reports.predicted_db(lags, auto))
    return _proven(trials, prompt, list(reports.recent))


def _gains(trials: list[list[LagTrial]], prompt: list[LagTrial]) -> FloatArray:
    """Return the log likelihood ratios to a prompt meter, shape (delays, locations, reports)."""
    return np.array([[k.terms for k in each] for each in trials]) - [k.terms for k in prompt]


def _proven(
    trials: list[list[LagTrial]], prompt: list[LagTrial], locations: list[int]
) -> dict[int, Lag]:
    """Return the lags that trials prove. Locations share a delay unless they prove their own."""
    terms = _gains(trials, prompt)
    gains = terms.sum(axis=2)
    shared = np.maximum(gains, -_PROOF).sum(axis=1).argmax()
    chosen = np.where(gains.max(axis=0) > gains[shared] + _PROOF, gains.argmax(axis=0), shared)
    lags: dict[int, Lag] = {}
    for delay in set(chosen.tolist()):
        members = np.flatnonzero((chosen == delay) & (gains[delay] > -_PROOF))
        own, ratios = [trials[delay][k] for k in members], terms[delay, members].sum(axis=0)
        enough = _PROOF + _BY_CHANCE * len(own)
        is_better = ratios.sum() > max(enough, _SPREAD_OUT * np.sqrt(len(ratios)) * ratios.std())
        if is_better and sum(each.support for each in own) > enough:
            lags |= zip((locations[k] for k in members), _lags(delay, own, _PROOF), strict=True)
    return lags


def _lags(delay: int, trials: list[LagTrial], enough: float) -> list[Lag]:
    """Return some locations' lags. They have one filter unless they clearly differ.

    They have none unless its memory's z-score, squared, is `enough`.
    """
    memories, precisions = np.array([each.memory for each in trials]).T
    shared = np.average(memories, weights=precisions)
    if np.max(precisions * (memories - shared) ** 2) < _PROOF:
        memories, precisions = np.full_like(memories, shared), precisions.sum()
    memories *= (memories >= _LEAST_MEMORY) & (precisions * memories**2 > enough)
    return [Lag(max(round(1 - each, 2), LEAST_WEIGHT), delay) for each in memories.tolist()]


def _unbroken(sequence: IntArray, time_s: FloatArray | None) -> list[IntArray]:
    """Split a location's readings where a steady pace shows that reports are missing."""
    if time_s is None or len(sequence) < _FEWEST_REPORTS:
        return [sequence]
    steps_s = np.diff(time_s[sequence])
    period_s = np.median(steps_s)
    is_steady = np.mean(np.abs(steps_s - period_s) < period_s / 4) > 0.8
    return list(np.split(sequence, np.flatnonzero(is_steady & (steps_s > 1.5 * period_s)) + 1))
