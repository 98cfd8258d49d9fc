"""How the meters follow the pattern, before the budget is spent and after every pause."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.interface import blocks_of
from irslab.design.methods.sweep import wide_beams
from irslab.errors import InstrumentError, SettingError
from irslab.field.live.bench import Bench
from irslab.field.live.log_file import Step
from irslab.field.live.meter_check import LeastEffects, MeterCheck, without_spikes
from irslab.field.readings.lag import Lag
from irslab.logs.averaging import repeat_spread_db
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns

logger = logging.getLogger(__name__)

# A round reads some new patterns, and then the strongest and the weakest so far. The first order
# cancels a steady drift. Long runs show a filter, and in one order a delay would only swap the two.
_NEW_PATTERNS, _ORDER = 4, [0, 1, 1, 0]
_ORDERS = (_ORDER, [1, 1, 0, 0], [0, 1, 1, 1], [0, 0, 0, 1], [1, 1, 0, 0])
_FIRST_ROUND = _NEW_PATTERNS + len(_ORDER)
# The check may take half of the budget.
SMALLEST_BUDGET = 2 * _FIRST_ROUND
# It refuses a bench only after the first number of readings, and takes the second while in doubt.
_FEWEST_TO_REFUSE, _MOST_READINGS = 16, 48
# The wide beams in each round after those of random patterns, for as long as no effect shows.
_BEAMS = (4, 16)
# Drift does not move a level this far, nor this many times the spread of its repeats.
JUMP_DB, _JUMP_SPREADS = 10.0, 5.0
_LEAST_CONTRAST_CHANGE_DB = 1.0


class FailedCheckError(InstrumentError):
    """The instruments answer, but their readings are not those of a working bench."""


@dataclass(frozen=True)
class FirstReadings:
    """What the first readings have found, beside the meters' lags, which the bench now has.

    Attributes:
        strongest: The pattern that read highest, which becomes the reference.
        weakest: The one that read lowest.
        witnesses: The random ones among the patterns.
        jitter_db: The deviation of a level's error, in the mean over the locations.
        rounding_db: The part of it that comes from a coarse meter's steps.
    """

    strongest: IntArray
    weakest: IntArray
    witnesses: list[IntArray]
    jitter_db: float
    rounding_db: float


def check_bench(bench: Bench, surface: Surface, rng: np.random.Generator) -> FirstReadings:
    """Read until the pattern's effect and each meter's lag are clear, or raise with the cause.

    A bench whose effect stays in doubt goes on, since a search finds far stronger patterns.
    """
    try:
        return _check(bench, surface, rng)
    except SettingError:
        # Replies may turn out to be in watts only after a few were logged as decibels.
        bench.set_aside(0, "the meter's settings were wrong")
        raise


def _check(bench: Bench, surface: Surface, rng: np.random.Generator) -> FirstReadings:
    random = random_patterns(surface, 2 * _NEW_PATTERNS, rng).astype(np.int16)
    least, most = LeastEffects.of(surface), min(bench.budget // 2, _MOST_READINGS)
    meters, lags = list[MeterCheck](), dict(bench.lags)
    for number, new in enumerate(_new_patterns(random, surface, rng)):
        if (room := most - bench.turn - len(_ORDER)) < 0:
            break
        for states in new[: 0 if number > 1 and any(k.shows_effect for k in meters) else room]:
            bench.send(states, Step.CHECK)
        pair = _extremes(bench, lags, random)
        for k in _ORDERS[number % len(_ORDERS)]:
            bench.send(pair[k], Step.CHECK)
        meters = [MeterCheck.of(bench.rows_of(name)) for name in bench.locations]
        lags = {name: each.fit.lag for name, each in zip(lags, meters, strict=True)}
        working = [each for each in meters if each.shows_effect]
        if working and all(each.fit.is_sure for each in working):
            break
        is_hopeless = all(each.is_hopeless(least) for each in meters)
        if (bench.turn >= _FEWEST_TO_REFUSE and is_hopeless) or bench.left <= 0:
            break
    _refuse_or_warn(bench, meters, least)
    bench.allow_for(lags)
    for row in chain.from_iterable(each.spikes for each in meters):
        bench.doubt(row)
    sent = {row.key for row in bench.rows if row.step == Step.CHECK}
    return FirstReadings(
        *_extremes(bench, lags, random),
        list({each.tobytes(): each for each in random if each.tobytes() in sent}.values()),
        float(np.mean([each.fit.jitter_db for each in meters])),
        float(np.mean([each.fit.rounding_db for each in meters])),
    )


def _new_patterns(
    random: IntArray, surface: Surface, rng: np.random.Generator
) -> Iterator[IntArray]:
    """Yield each round's. Wide beams lift a calibrated surface out of what hides random ones."""
    yield from np.split(random, 2)
    for count in _BEAMS:
        yield surface.wiring.expand(wide_beams(blocks_of(surface), count, rng))
    yield from repeat(random[:0])


def _refuse_or_warn(bench: Bench, meters: list[MeterCheck], least: LeastEffects) -> None:
    is_dead = all(each.seems_dead(least) for each in meters)
    is_unread = all(np.isnan(each.levels_db).all() for each in meters)
    if is_unread or (is_dead and bench.procedure.require_effect):
        bench.set_aside(0, "the bench failed its check")
        raise FailedCheckError(
            f"The pattern does not change the reading, in {bench.turn} readings. "
            f"{_likely_cause(meters)}"
        )
    for name, meter in zip(bench.locations, meters, strict=True):
        if meter.is_frozen:
            logger.warning("The meter '%s' gave the same level for every pattern. Check it.", name)


def check_unchanged(bench: Bench, checked: FirstReadings) -> None:
    """After a pause, refuse a bench on which the earlier readings no longer hold.

    A common change of level is left to count as drift.
    """
    if bench.budget - bench.taken < _FIRST_ROUND + len(_ORDER) + bench.delay:
        return
    start, pair = len(bench.rows), (checked.strongest, checked.weakest)
    before = [[bench.levels_of(each, name) for each in pair] for name in bench.locations]
    now = bench.read([pair[k] for k in _ORDER], Step.RESUME)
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


def _extremes(bench: Bench, lags: dict[str, Lag], random: IntArray) -> tuple[IntArray, IntArray]:
    """Return the strongest and the weakest pattern so far, over all locations."""
    scores: dict[bytes, list[float]] = {}
    for name, lag in lags.items():
        rows = bench.rows_of(name)
        levels_db = without_spikes(rows, lag)
        for k in (read := np.flatnonzero(~np.isnan(levels_db))):
            scores.setdefault(rows[k].key, []).append(levels_db[k] - levels_db[read].mean())
    ranked = [np.frombuffer(k, np.int16) for k in sorted(scores, key=lambda k: np.mean(scores[k]))]
    return (ranked[-1], ranked[0]) if ranked else (random[0], random[1])


def _likely_cause(meters: list[MeterCheck]) -> str:
    if not len(read_db := np.concatenate([each.read_db for each in meters])):
        return "All of them were missing. Check the meter's range and trigger."
    if all(each.is_frozen for each in meters):
        return (
            f"The meter always says {read_db[0]:g} dB, so it may be returning a stored value. Give "
            "a live.query that measures afresh, such as READ?. Then check the surface's supply."
        )
    if noisy := [each.fit.jitter_db for each in meters if each.is_noise]:
        return (
            f"Repeats differ by {noisy[0]:.1f} dB, so the meter probably sees only noise. Check "
            "the transmitter and the frequency, and average for longer in live.setup."
        )
    return (
        f"The level stays near {np.median(read_db):.1f} dB. Check the surface's supply, the "
        "transmitter and its frequency, and that both antennas face the surface rather than each "
        "other. If the surface is just weak, live.require_effect=false goes on."
    )
