"""The last readings: the design beside the best pattern that was seen, and then random patterns."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle, islice

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.scores import best_measured
from irslab.design.objectives import combine_locations
from irslab.field.live.bench import Reading
from irslab.field.live.levels import PatternLevels, ceiling_db, mean_power
from irslab.field.live.log_file import Step
from irslab.field.live.reference import Reference
from irslab.field.result import Headline
from irslab.field.verdict.judge import FittedLog
from irslab.radio.survey.patterns import random_patterns
from irslab.units import to_db

DESIGN, BEST_SEEN, RANDOM = "design", "best seen", "random"
# This order cancels a steady drift.
_ORDER = (DESIGN, BEST_SEEN, BEST_SEEN, DESIGN)
# A pattern that once read this much more than both of them is read again.
_CHALLENGE_DB = 3.0
# The mean of a few random patterns is skewed, and on benches its interval is this much too narrow.
_WIDENING = 1.2
# A random pattern seldom reads this much over the mean of others.
_RARE_DB = 7.0


@dataclass(frozen=True)
class Contest:
    """What the final readings show.

    Attributes:
        fitted: The readings before them.
        locations: Names the columns of the levels.
        levels_db: Those of the design, of the best pattern seen unless that is the same, and of
            the random patterns. Each has the shape (readings, locations), with NaN for none.
        winner: The design, unless the best pattern seen measured clearly higher.
        states: Its pattern.
        margin_db: Its lead; 0 if there is nothing to compare.
        ceiling_db: The level at which a meter clips, or infinity.
    """

    fitted: FittedLog
    locations: list[str]
    levels_db: dict[str, FloatArray]
    winner: str
    states: IntArray
    margin_db: float
    ceiling_db: float

    @property
    def gain_db(self) -> float:
        """The winner's gain over the mean reading, without drift; NaN if it has no reading."""
        fitted, power = self.fitted, mean_power(self.levels_db[self.winner])
        power = power[[self.locations.index(name) for name in fitted.log.locations]]
        return float(to_db(combine_locations(power, fitted.judge.objective))) - fitted.mean_level_db

    def counts(self, name: str) -> IntArray:
        """Return the readings of one of the three at each location."""
        return np.sum(~np.isnan(self.levels_db[name]), axis=0)

    @cached_property
    def headline(self) -> Headline:
        """The winner's gain over the random patterns. Their luck decides its interval."""
        objective = self.fitted.judge.objective
        both = self.levels_db[self.winner], self.levels_db[RANDOM]
        read = (self.counts(self.winner) > 0) & (self.counts(RANDOM) > 0)
        freedom = np.sum(~np.isnan(both[1]).all(axis=1)) - 1
        if not read.any() or freedom < 1:
            return Headline(True, np.nan)
        (level_db, own), (random_db, theirs) = (_jackknife(k[:, read], objective) for k in both)
        half_db = float(_WIDENING * scipy.special.stdtrit(freedom, 0.95) * np.sqrt(own + theirs))
        gain_db, several = level_db - random_db, objective * (read.size > 1)
        high_db = np.inf if self.ceiling_db < np.inf else gain_db + half_db
        return Headline(True, gain_db, gain_db - half_db, high_db, level_db, several)

    def table(self) -> pd.DataFrame:
        """Return the rows of comparison.csv."""
        rows = [
            (name, *row, name == self.winner)
            for name, each in self.levels_db.items()
            for row in zip(self.locations, self.counts(name), to_db(mean_power(each)), strict=True)
        ]
        return pd.DataFrame(rows, columns=["pattern", "location", "readings", "power_db", "loaded"])


def for_states(design: Design, states: IntArray) -> Design:
    """Return a design with other states, which keeps its note and what its method has learned."""
    return replace(design, states=states, value=np.nan, bound=np.nan)


def final_readings(budget: int, delay: int) -> int:
    """Return the readings kept for the end: a reference, the two rivals and random patterns.

    A late meter is waited for twice, before the design and before the choice.
    """
    rivals = min(max(budget // 40, 2), 16)
    return min(rivals + _random_count(budget) + 2 + 2 * delay, budget // 3)


def hold_contest(
    reference: Reference, fitted: FittedLog, design: IntArray, rng: np.random.Generator
) -> Contest:
    """Spend the rest of the budget on the two rivals, on random patterns, and on the leader."""
    bench, objective, survey = reference.bench, fitted.judge.objective, fitted.model.survey
    rivals = _Rivals(reference, design, best_measured(survey, objective))
    # Both rivals are read, even if surprises have drawn on the reserve.
    last = 1 + bench.delay
    count = min(_random_count(bench.budget), max(bench.budget - bench.taken - 2 - last, 1))
    bench.reserve = count + last
    for name in islice(cycle(_ORDER), max(bench.left, 0)):
        challenger = rivals.challenger() if name == BEST_SEEN else None
        rivals.read(rivals.patterns[name] if challenger is None else challenger)
    random = _read_random(reference, random_patterns(survey.surface, count, rng))
    rivals.rank()
    bench.reserve, leader = 0, rivals.patterns[BEST_SEEN if rivals.is_design_beaten else DESIGN]
    for _ in range(last):
        rivals.read(leader)

    levels_db = {name: rivals.levels.of(states) for name, states in rivals.patterns.items()}
    is_read = {name: not np.isnan(each).all() for name, each in levels_db.items()}
    is_beaten = rivals.is_design_beaten or is_read[BEST_SEEN] > is_read[DESIGN]
    winner = BEST_SEEN if is_beaten else DESIGN
    if np.array_equal(rivals.patterns[BEST_SEEN], design):
        del levels_db[BEST_SEEN]
    ceilings_db = [ceiling_db(bench.kept(name)) for name in bench.locations]
    return Contest(
        fitted,
        bench.locations,
        levels_db | {RANDOM: rivals.levels.means_db(random)},
        winner,
        rivals.patterns[winner].astype(int),
        margin_db=abs(float(np.nan_to_num(rivals.lead_db))),
        ceiling_db=min(fitted.ceiling_db, *ceilings_db),
    )


class _Rivals:
    """The design and the best pattern seen, which gives way to any that reads higher at the end.

    Attributes:
        patterns: Both, by their names.
        levels: The final readings that hold for the channel as it is now.
    """

    def __init__(self, reference: Reference, design: IntArray, best_seen: IntArray) -> None:
        self._reference, self._bench = reference, reference.bench
        given = {DESIGN: design, BEST_SEEN: best_seen}
        self.patterns: dict[str, IntArray] = {k: each.astype(np.int16) for k, each in given.items()}
        self.rank()

    @property
    def lead_db(self) -> float:
        """How far the best pattern seen is ahead of the design; NaN if there is no telling."""
        return self._lead_db(self.levels.power(self.patterns[BEST_SEEN]), self.patterns[DESIGN])

    @property
    def is_design_beaten(self) -> bool:
        """Whether that lead is over its standard error. The design rests on far more readings."""
        counts = np.maximum([len(self.levels.of(each)) for each in self.patterns.values()], 1)
        return bool(self.lead_db > self._reference.jitter_db * np.sqrt(np.sum(1 / counts)))

    def read(self, states: IntArray) -> None:
        """Take a final reading."""
        self._bench.send(states, Step.FINAL)
        self._reference.look_back()
        self.rank()

    def rank(self) -> None:
        """Bring the attributes up to date."""
        rows = [row for row in self._bench.kept() if row.step == Step.FINAL]
        self.levels = PatternLevels(rows, self._bench.locations, self._reference.steps)
        for states in self.levels.patterns:
            design, best = self.patterns.values()
            to_beat = best if len(self.levels.of(best)) else design
            is_ahead = self._lead_db(self.levels.power(states), to_beat) > 0
            if is_ahead and not np.array_equal(states, design):
                self.patterns[BEST_SEEN] = states

    def challenger(self) -> IntArray | None:
        """Return a pattern that may be far better than the rivals, and is yet untested.

        After a change of the channel the later readings go first, since the others may be stale.
        """
        bench = self._bench
        sent = (row for row in bench.rows if row.step == Step.FINAL and row.turn >= bench.since)
        tested = {row.key for row in sent if row.is_kept or row.turn > bench.turn - bench.delay}
        if self.patterns[BEST_SEEN].tobytes() not in tested and not bench.since:
            return None
        rows = [row for row in bench.rows if row.is_kept and row.key not in tested]
        earlier = PatternLevels(rows, bench.locations, self._reference.steps)
        leads_db = np.array(
            [self._lead_db(earlier.power(k), *self.patterns.values()) for k in earlier.patterns]
        )
        if not len(better := np.flatnonzero(leads_db > _CHALLENGE_DB)):
            return None
        return earlier.patterns[better[-1] if bench.since else better[leads_db[better].argmax()]]

    def _lead_db(self, power: FloatArray, *others: IntArray) -> float:
        """Return how far some power is over those patterns' highest, wherever both were read."""
        powers = np.column_stack([power, np.fmax.reduce([self.levels.power(k) for k in others])])
        if not len(shared := powers[~np.isnan(powers).any(axis=1)]):
            return np.nan
        return float(to_db(np.divide(*combine_locations(shared, self._reference.objective))))


def _random_count(budget: int) -> int:
    return min(max(budget // 25, 4), 16, max(budget // 12, 2))


def _read_random(reference: Reference, fresh: IntArray) -> list[IntArray]:
    """Read as many random patterns as there are fresh ones, and return them.

    The last are those of the check, which show whether the channel is still what it was.
    """
    bench, witnesses = reference.bench, reference.witnesses[: len(fresh)]
    usual_db = to_db(mean_power(PatternLevels(bench.kept(), bench.locations).means_db(witnesses)))
    patterns = list(fresh[len(witnesses) :].astype(np.int16))

    def repeat_if_rare(reading: Reading) -> None:
        # A spike on a new pattern shows only if that is read again.
        if np.any(reading.levels_db > usual_db + _RARE_DB):
            bench.send(reading.states, Step.FINAL)

    bench.reserve = len(witnesses) + 1 + bench.delay
    for states in patterns:
        bench.send(states, Step.FINAL, repeat_if_rare)
    bench.reserve = 1 + bench.delay
    for states in witnesses:
        bench.send(states, Step.FINAL)
    return patterns + witnesses


def _jackknife(levels_db: FloatArray, objective: str) -> tuple[float, float]:
    """Return the score in dB of the mean of some readings, and its variance."""

    def score_db(readings_db: FloatArray) -> float:
        power = mean_power(readings_db)
        power = np.where(np.isnan(power), mean_power(levels_db), power)
        return float(to_db(combine_locations(power, objective)))

    without_db = [score_db(np.delete(levels_db, k, axis=0)) for k in range(len(levels_db))]
    return score_db(levels_db), float((len(levels_db) - 1) * np.var(without_db))
