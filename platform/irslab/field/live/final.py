"""The last readings: the design beside the best pattern that was seen, and then random patterns."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.scores import best_measured
from irslab.design.objectives import combine_locations
from irslab.field.headline import Headline
from irslab.field.judge import FittedLog
from irslab.field.live.bench import Bench
from irslab.field.live.ceiling import ceiling_db
from irslab.field.live.log_file import Step
from irslab.field.live.readings import Levels, mean_power
from irslab.field.live.reference import Reference
from irslab.radio.survey.patterns import random_patterns
from irslab.units import from_db, to_db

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
        return mean_power(self.levels_db)


@dataclass(frozen=True)
class Comparison:
    """What the final readings show.

    Attributes:
        candidates: The design, and the best pattern seen unless that is the same.
        winner: The one that measured higher. Without readings it is the design.
        margin_db: Its lead; 0 if there is nothing to compare.
        gain_db: Its gain over the mean reading, with drift taken out; NaN if it has no reading.
        random_db: The levels of the random patterns, shape (patterns, locations).
        is_clipped: Whether a meter clips, so that the winner may be stronger than it read.
    """

    candidates: list[Candidate]
    winner: Candidate
    margin_db: float
    gain_db: float
    random_db: FloatArray
    is_clipped: bool


def final_readings(budget: int) -> int:
    """Return the readings kept for the end: a reference, the two rivals and random patterns."""
    rivals = min(max(budget // 40, 2), 16)
    return min(rivals + _random_count(budget) + 2, budget // 3)


def _random_count(budget: int) -> int:
    return min(max(budget // 25, 4), 16, max(budget // 12, 2))


def compare(
    bench: Bench,
    reference: Reference,
    fitted: FittedLog,
    design: IntArray,
    rng: np.random.Generator,
) -> Comparison:
    """Spend the rest of the budget on the two rivals, on random patterns, and on the winner.

    The last random patterns are those of the check. With the winner, they show whether the channel
    is still what it was.
    """
    objective, survey = fitted.judge.objective, fitted.model.survey
    patterns = {DESIGN: design, BEST_SEEN: best_measured(survey, objective)}
    patterns = {name: states.astype(np.int16) for name, states in patterns.items()}

    def rank() -> Levels:
        levels = _final_levels(bench, reference)
        patterns[BEST_SEEN] = _best_rival(levels, patterns, objective)
        return levels

    count = _random_count(bench.budget)
    # Both rivals are read, even if surprises have drawn on the reserve.
    count = min(count, max(bench.budget - bench.taken - 3, 1))
    bench.reserve, order = count + 1, cycle(_ORDER)
    for name in islice(order, max(bench.budget - bench.taken - bench.reserve, 0)):
        other = _challenger(bench, reference, patterns, objective) if name == BEST_SEEN else None
        bench.read(patterns[name] if other is None else other, Step.FINAL)
        reference.look_back()
        rank()
    random = _read_random(bench, reference, random_patterns(survey.surface, count, rng))
    levels, bench.reserve = rank(), 0
    is_ahead = _beats(levels, patterns[BEST_SEEN], patterns[DESIGN], objective)
    bench.read(patterns[BEST_SEEN if is_ahead else DESIGN], Step.FINAL)
    reference.look_back()

    levels = rank()
    if np.array_equal(patterns[BEST_SEEN], design):
        del patterns[BEST_SEEN]
    candidates = [Candidate(name, states, levels.of(states)) for name, states in patterns.items()]
    first, last = candidates[0], candidates[-1]
    lead_db = np.nan_to_num(_lead_db(last.power, first.power, objective))
    winner = last if lead_db > 0 or (last.counts.any() and not first.counts.any()) else first
    own = winner.power[[bench.locations.index(name) for name in fitted.log.locations]]
    means = from_db(fitted.mean_levels_db)
    gain_db = float(to_db(combine_locations(own, objective) / combine_locations(means, objective)))
    random_db = levels.means_db(random)
    is_clipped = bool(fitted.model.disturbances.clipped_db.any()) or any(
        np.isfinite(ceiling_db(bench.kept(name))) for name in bench.locations
    )
    return Comparison(candidates, winner, abs(float(lead_db)), gain_db, random_db, is_clipped)


def measured_headline(comparison: Comparison, objective: str) -> Headline:
    """Return the loaded pattern's gain over the random ones. Their luck decides its interval."""
    both = comparison.winner.levels_db, comparison.random_db
    read = ~np.isnan([mean_power(each) for each in both]).any(axis=0)
    freedom = np.sum(~np.isnan(comparison.random_db).all(axis=1)) - 1
    if not read.any() or freedom < 1:
        return Headline(True, np.nan)
    (level_db, own), (random_db, theirs) = (_jackknife(each[:, read], objective) for each in both)
    half_db = float(_WIDENING * scipy.special.stdtrit(freedom, 0.95) * np.sqrt(own + theirs))
    gain_db, several = level_db - random_db, objective * (read.size > 1)
    high_db = np.inf if comparison.is_clipped else gain_db + half_db
    return Headline(True, gain_db, gain_db - half_db, high_db, level_db, several)


def comparison_table(comparison: Comparison, locations: list[str]) -> pd.DataFrame:
    """Return the rows of comparison.csv."""
    random = Candidate(RANDOM, np.empty(0, int), comparison.random_db)
    rows = [
        (each.name, location, count, to_db(power), each is comparison.winner)
        for each in [*comparison.candidates, random]
        for location, count, power in zip(locations, each.counts, each.power, strict=True)
    ]
    return pd.DataFrame(rows, columns=["pattern", "location", "readings", "power_db", "loaded"])


def _read_random(bench: Bench, reference: Reference, fresh: IntArray) -> list[IntArray]:
    """Read as many random patterns as there are fresh ones, and return them."""
    witnesses = reference.witnesses[: len(fresh)]
    usual_db = to_db(mean_power(Levels(bench.kept(), bench.locations).means_db(witnesses)))
    bench.reserve, patterns = len(witnesses) + 1, list(fresh[len(witnesses) :].astype(np.int16))
    for states in patterns:
        # A spike on a new pattern shows only if that is read again.
        if np.any(bench.read(states, Step.FINAL) > usual_db + _RARE_DB):
            bench.read(states, Step.FINAL)
    bench.reserve = 1
    for states in witnesses:
        bench.read(states, Step.FINAL)
    return patterns + witnesses


def _final_levels(bench: Bench, reference: Reference) -> Levels:
    """Return the final readings that hold for the channel as it is now."""
    rows = [row for row in bench.kept() if row.step == Step.FINAL]
    return Levels(rows, bench.locations, reference.steps)


def _best_rival(levels: Levels, patterns: dict[str, IntArray], objective: str) -> IntArray:
    """Return the best pattern seen, or another whose final readings beat it."""
    best, design = patterns[BEST_SEEN], patterns[DESIGN]
    for states in levels.patterns:
        to_beat = best if len(levels.of(best)) else design
        if not np.array_equal(states, design) and _beats(levels, states, to_beat, objective):
            best = states
    return best


def _challenger(
    bench: Bench, reference: Reference, patterns: dict[str, IntArray], objective: str
) -> IntArray | None:
    """Return a pattern that may be far better than the rivals, and is yet untested.

    After a change of the channel the later readings go first, since the others may be stale.
    """
    final = _final_levels(bench, reference)
    tested = {states.tobytes() for states in final.patterns}
    if patterns[BEST_SEEN].tobytes() not in tested and not bench.since:
        return None
    best = np.fmax.reduce([mean_power(final.of(states)) for states in patterns.values()])
    rows = [row for row in bench.rows if row.is_kept and row.key not in tested]
    earlier = Levels(rows, bench.locations, reference.steps)
    powers = from_db(earlier.means_db(earlier.patterns))
    leads_db = np.array([_lead_db(power, best, objective) for power in powers])
    if not len(better := np.flatnonzero(leads_db > _CHALLENGE_DB)):
        return None
    return earlier.patterns[better[-1] if bench.since else better[leads_db[better].argmax()]]


def _beats(levels: Levels, states: IntArray, other: IntArray, objective: str) -> bool:
    return _lead_db(mean_power(levels.of(states)), mean_power(levels.of(other)), objective) > 0


def _lead_db(power: FloatArray, other: FloatArray, objective: str) -> float:
    """Return how much better the first powers are, where both were read; NaN if that is nowhere."""
    powers = np.column_stack([power, other])
    shared = powers[~np.isnan(powers).any(axis=1)]
    return float(to_db(np.divide(*combine_locations(shared, objective)))) if len(shared) else np.nan


def _jackknife(levels_db: FloatArray, objective: str) -> tuple[float, float]:
    """Return the score in dB of the mean of some readings, and its variance."""

    def score_db(readings_db: FloatArray) -> float:
        power = mean_power(readings_db)
        power = np.where(np.isnan(power), mean_power(levels_db), power)
        return float(to_db(combine_locations(power, objective)))

    without_db = [score_db(np.delete(levels_db, k, axis=0)) for k in range(len(levels_db))]
    return score_db(levels_db), float((len(levels_db) - 1) * np.var(without_db))
