"""Whether the readings follow the pattern, before the budget is spent and after every pause."""

import logging
from dataclasses import dataclass
from itertools import compress, islice

import numpy as np
import scipy

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InstrumentError, SettingError
from irslab.field.live.bench import Bench
from irslab.field.live.log_file import Step
from irslab.field.readings.repeats import effect_z_score, rounding_variance
from irslab.logs.averaging import repeat_spread_db
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns

logger = logging.getLogger(__name__)

# A round reads some new patterns, and then the strongest and the weakest so far in this order. It
# cancels a steady drift, and shows a reading that belongs to the pattern before.
_NEW_PATTERNS, _ORDER = (4, 4, 0, 0), [0, 1, 1, 0]
_FIRST_ROUND = _NEW_PATTERNS[0] + len(_ORDER)
# The check may take half of the budget.
SMALLEST_BUDGET = 2 * _FIRST_ROUND
# The chance, in each round, that readings which ignore the pattern pass.
_FALSE_PASS = 0.006
_SURE_Z = 3.0
# Repeats that differ by more than this are probably of noise alone.
_NOISY_DB = 1.5
# Drift does not move a level this far, nor this many times the spread of its repeats.
JUMP_DB, _JUMP_SPREADS = 10.0, 5.0
# A spike stands this far over its pattern's other readings, and this many times their range.
_SPIKE_DB, _SPIKE_RANGES = 6.0, 3.0
_LEAST_CONTRAST_CHANGE_DB = 1.0


class FailedCheckError(InstrumentError):
    """The instruments answer, but their readings are not those of a working bench."""


@dataclass(frozen=True)
class Extremes:
    """The strongest and the weakest of the check's patterns. The strongest is the reference."""

    strongest: IntArray
    weakest: IntArray

    def read(self, bench: Bench, step: Step) -> FloatArray:
        """Read both twice, and return the levels (readings, locations)."""
        return np.array([bench.read((self.strongest, self.weakest)[k], step) for k in _ORDER])


def check_bench(bench: Bench, surface: Surface, rng: np.random.Generator) -> Extremes:
    """Read until the pattern clearly changes the reading, or raise with the likely cause.

    The extremes are picked for their readings, so only their repeats count as evidence.
    """
    try:
        return _check(bench, random_patterns(surface, sum(_NEW_PATTERNS), rng))
    except SettingError:
        # Replies may turn out to be in watts only after a few were logged as decibels.
        bench.set_aside(0, "the meter's settings were wrong")
        raise


def _check(bench: Bench, patterns: IntArray) -> Extremes:
    # Each pattern goes by its first index, because a small surface may draw one twice.
    numbers = (int((patterns == each).all(axis=1).argmax()) for each in patterns)
    order: list[int] = []
    levels_db, repeats = np.empty((0, len(bench.locations))), []
    for count in _NEW_PATTERNS:
        if len(order) + count + len(_ORDER) > bench.budget // 2:
            break
        order += (new := list(islice(numbers, count)))
        levels_db = np.vstack([levels_db, *(bench.read(patterns[k], Step.CHECK) for k in new)])
        pair = _extreme_numbers(np.array(order), levels_db)
        extremes = Extremes(*patterns[pair])
        order += pair[_ORDER].tolist()
        repeats.append(np.arange(len(_ORDER)) + len(levels_db))
        levels_db = np.vstack([levels_db, extremes.read(bench, Step.CHECK)])
        _doubt_spikes(bench, np.array(order), levels_db)
        before = slice(-len(_ORDER))
        if np.any(pair != _extreme_numbers(np.array(order[before]), levels_db[before])):
            # A spike picked these two, so their repeats are no evidence against the bench.
            repeats.pop()
        is_enough = not bench.procedure.require_effect and not np.isnan(levels_db).all()
        if is_enough or (repeats and _stay_apart(levels_db[np.array(repeats)], levels_db)):
            _warn_of_frozen_meters(bench.locations, levels_db)
            return extremes
    bench.set_aside(0, "the bench failed its check")
    raise FailedCheckError(
        f"The pattern does not change the reading, in {len(order)} readings. "
        f"{_likely_cause(np.array(order), levels_db)}"
    )


def check_unchanged(bench: Bench, extremes: Extremes) -> None:
    """After a pause, refuse a bench on which the earlier readings no longer hold.

    A common change of level is left to count as drift.
    """
    if bench.budget - bench.taken < _FIRST_ROUND + len(_ORDER):
        return
    start, pair = len(bench.rows), (extremes.strongest, extremes.weakest)
    before = [[bench.levels_of(each, name) for each in pair] for name in bench.locations]
    now = extremes.read(bench, Step.RESUME)
    for name, (strong, weak), levels_db in zip(bench.locations, before, now.T, strict=True):
        # The weakest pattern was read in the check, so the strongest's levels of that time count.
        groups = [strong[: len(weak)], weak, levels_db[[0, 3]], levels_db[[1, 2]]]
        groups = [each[~np.isnan(each)] for each in groups]
        if not all(map(len, groups)):
            continue
        number = np.repeat(range(len(groups)), [len(each) for each in groups])
        spread_db = repeat_spread_db(number, np.concatenate(groups)) or 0.0
        was_db, is_db = (groups[k].mean() - groups[k + 1].mean() for k in (0, 2))
        allowed_db = max(abs(was_db) / 2, _JUMP_SPREADS * spread_db, _LEAST_CONTRAST_CHANGE_DB)
        if abs(is_db - was_db) > allowed_db or all(_is_jump(strong, each) for each in groups[2]):
            bench.set_aside(start, "the bench had changed")
            raise FailedCheckError(
                f"The bench has changed since the run was stopped. At '{name}', two patterns that "
                f"gave {strong[-1]:.1f} and {strong[-1] - was_db:.1f} dB now give "
                f"{groups[2].mean():.1f} and {groups[3].mean():.1f} dB. Check the transmitter, "
                "the antennas and the surface's supply."
            )


def _is_jump(earlier_db: FloatArray, level_db: float) -> bool:
    """Return whether a pattern's level is too far from its last one to have drifted there."""
    if len(earlier_db) < 2:
        return False
    spread_db = np.sqrt(np.mean(np.diff(earlier_db) ** 2) / 2)
    return bool(abs(level_db - earlier_db[-1]) > max(JUMP_DB, _JUMP_SPREADS * spread_db))


def _doubt_spikes(bench: Bench, order: IntArray, levels_db: FloatArray) -> None:
    """Set aside each reading that is far over its pattern's others, and make its level NaN."""
    for row in bench.kept():
        at = row.turn - 1, bench.locations.index(row.location)
        own_db = levels_db[order == order[at[0]], at[1]]
        *others_db, top_db = np.sort(own_db[~np.isnan(own_db)])
        if len(others_db) < 2 or row.level_db < top_db:
            continue
        if top_db - others_db[-1] > max(_SPIKE_DB, _SPIKE_RANGES * np.ptp(others_db)):
            bench.doubt(row)
            levels_db[at] = np.nan


def _extreme_numbers(order: IntArray, levels_db: FloatArray) -> IntArray:
    """Return the numbers of the strongest and the weakest pattern, over all locations."""
    levels = np.ma.masked_invalid(levels_db)
    scores, numbers = (levels - levels.mean(axis=0)).mean(axis=1), np.unique(order)
    means = np.ma.stack([scores[order == number].mean() for number in numbers])
    return numbers[[means.argmax(), means.argmin()]]


def _stay_apart(repeats_db: FloatArray, levels_db: FloatArray) -> bool:
    """Return whether the strongest still beats the weakest, at one location or on average.

    Args:
        repeats_db: Their repeats, shape (rounds, readings, locations).
        levels_db: All readings, which show how finely the meter rounds.
    """
    series = list(np.moveaxis(repeats_db, 2, 0))
    series += [repeats_db.mean(axis=2)] * (len(series) > 1)
    least_noise = rounding_variance(levels_db[~np.isnan(levels_db)])
    return any(_chance(each, least_noise) < _FALSE_PASS / len(series) for each in series)


def _chance(repeats_db: FloatArray, least_noise: float) -> float:
    """Return the p-value of a one-sided t-test on repeats of shape (rounds, readings)."""
    pairs = np.ma.masked_invalid(repeats_db[:, np.argsort(_ORDER)]).reshape(-1, 2, 2)
    counts, means = pairs.count(axis=2), pairs.mean(axis=2)
    whole, freedom = counts.all(axis=1), np.sum(counts == 2)
    if not (whole.any() and freedom):
        return 1.0
    noise = max(np.sum((pairs - means[..., None]) ** 2) / freedom, least_noise)
    contrast = np.sum(means[whole, 0] - means[whole, 1])
    return scipy.special.stdtr(freedom, -contrast / np.sqrt(noise * np.sum(1 / counts[whole])))


def _is_frozen(levels_db: FloatArray) -> BoolArray:
    """Return whether each location's levels are all the same."""
    return np.ma.masked_invalid(levels_db).ptp(axis=0).filled(0) == 0


def _warn_of_frozen_meters(locations: list[str], levels_db: FloatArray) -> None:
    for name in compress(locations, _is_frozen(levels_db)):
        logger.warning("The meter '%s' gave the same level for every pattern. Check it.", name)


def _likely_cause(order: IntArray, levels_db: FloatArray) -> str:
    if any(
        effect_z_score(order[:-1][read], later[read]) > _SURE_Z
        for later in levels_db[1:].T
        if (read := ~np.isnan(later)).any()
    ):
        return (
            "Each reading belongs to the pattern before. Give a live.query that measures afresh, "
            "such as READ?, turn the meter's running average off, or raise live.settle_s."
        )
    reading, location = np.nonzero(~np.isnan(levels_db))
    read_db = levels_db[reading, location]
    spread_db = repeat_spread_db(order[reading] * levels_db.shape[1] + location, read_db)
    if spread_db is None:
        return "Too many of them were missing. Check the meter's range and trigger."
    if _is_frozen(levels_db).all():
        return (
            f"The meter always says {read_db[0]:g} dB, so it may be returning a stored value. Give "
            "a live.query that measures afresh, such as READ?. Then check the surface's supply."
        )
    if spread_db > _NOISY_DB:
        return (
            f"Repeats differ by {spread_db:.1f} dB, so the meter probably sees only noise. Check "
            "the transmitter and the frequency, and average for longer in live.setup."
        )
    return (
        f"The level stays near {np.median(read_db):.1f} dB. Check the surface's supply, the "
        "transmitter and its frequency, and that both antennas face the surface rather than each "
        "other. If the surface is just weak, live.require_effect=false goes on."
    )
