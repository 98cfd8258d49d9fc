"""The last readings: the design beside the best pattern that was seen."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.design.objectives import combine_locations
from irslab.field.judge import FittedLog
from irslab.live.bench import Bench
from irslab.live.log_file import Step
from irslab.live.reference import Reference
from irslab.methods.scores import best_measured
from irslab.units import from_db, to_db

DESIGN, BEST_SEEN, RANDOM = "design", "best seen", "random"
# This order cancels a steady drift.
_ORDER = (DESIGN, BEST_SEEN, BEST_SEEN, DESIGN)


@dataclass(frozen=True)
class Candidate:
    """A pattern with its final levels in dB, shape (readings, locations); NaN where missing."""

    name: str
    states: IntArray
    levels_db: FloatArray

    @property
    def counts(self) -> IntArray:
        """Its readings at each location."""
        return np.sum(~np.isnan(self.levels_db), axis=0)

    @property
    def power(self) -> FloatArray:
        """Its mean power at each location; NaN where it has no reading."""
        totals = np.nansum(from_db(self.levels_db), axis=0)
        return totals / np.where(self.counts, self.counts, np.nan)


@dataclass(frozen=True)
class Comparison:
    """What the final readings show.

    Attributes:
        candidates: The design, and the best pattern seen unless that is the same.
        winner: The one that measured higher. Without readings it is the design.
        margin_db: Its lead; 0 if there is nothing to compare.
        gain_db: Its gain over the mean reading, with drift taken out; NaN if it has no reading.
    """

    candidates: list[Candidate]
    winner: Candidate
    margin_db: float
    gain_db: float


def final_readings(budget: int) -> int:
    """Return the readings that are kept for the comparison, with one reference after it."""
    return 2 * min(max(budget // 40, 2), 10) + 1


def compare(bench: Bench, reference: Reference, fitted: FittedLog, design: IntArray) -> Comparison:
    """Measure the design beside the best pattern of a fitted log, in turn."""
    objective = fitted.judge.objective
    best = best_measured(fitted.model.survey, objective)
    patterns = {DESIGN: design} | ({} if np.array_equal(best, design) else {BEST_SEEN: best})
    order = [name for name in islice(cycle(_ORDER), bench.reserve - 1) if name in patterns]
    bench.reserve = 1
    levels_db = np.array([bench.read(patterns[name], Step.FINAL) for name in order])
    bench.reserve = 0
    reference.update()
    candidates = [
        Candidate(name, states, levels_db[np.array(order) == name])
        for name, states in patterns.items()
    ]
    measured = [each for each in candidates if each.counts.any()] or candidates[:1]
    powers = np.column_stack([each.power for each in measured])
    shared = powers[~np.isnan(powers).any(axis=1)]
    scores_db = to_db(combine_locations(shared, objective)) if len(shared) else np.zeros(1)
    winner = measured[int(scores_db.argmax())]
    return Comparison(candidates, winner, float(np.ptp(scores_db)), _gain_db(winner, bench, fitted))


def comparison_table(comparison: Comparison, bench: Bench) -> pd.DataFrame:
    """Return the rows of comparison.csv. The check's first readings stand for random patterns."""
    rows = [
        (each.name, location, count, to_db(power), each is comparison.winner)
        for each in comparison.candidates
        for location, count, power in zip(bench.locations, each.counts, each.power, strict=True)
    ]
    for location in bench.locations:
        checks = [r for r in bench.rows if r.step == Step.CHECK and r.location == location]
        first = {r.states.tobytes(): r.level_db for r in checks[::-1] if not np.isnan(r.level_db)}
        if first:
            mean_db = to_db(from_db(list(first.values())).mean())
            rows.append((RANDOM, location, len(first), mean_db, False))
    return pd.DataFrame(rows, columns=["pattern", "location", "readings", "power_db", "loaded"])


def _gain_db(winner: Candidate, bench: Bench, fitted: FittedLog) -> float:
    """Return the measured gain on the scale of the forecast, which has no drift."""
    log, model, objective = fitted.log, fitted.model, fitted.judge.objective
    last = np.zeros(len(log.locations), int)
    np.maximum.at(last, (location := fitted.timeline.readings.location), np.arange(len(location)))
    power = winner.power[[bench.locations.index(name) for name in log.locations]]
    power = power / from_db(log.reference_db + model.drift.levels_db[last])
    means = np.nanmean(model.survey.power, axis=1)
    return float(to_db(combine_locations(power, objective) / combine_locations(means, objective)))
