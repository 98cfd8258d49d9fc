"""Spending the budget, on the patterns that a method asks for or else on random ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.design.methods.adaptive import Adaptive, BelievedDesign
from irslab.design.methods.interface import Probe, as_design, is_adaptive
from irslab.errors import InstrumentError
from irslab.field.live.final import final_readings
from irslab.field.live.log_file import Row
from irslab.field.live.reference import ChannelChanged, Reference
from irslab.field.verdict.judge import FittedLog, Judge
from irslab.logs.reader import FieldLog
from irslab.radio.hardware.wiring import Wiring
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey, unchecked_copy
from irslab.seeds import generator
from irslab.units import from_db

# With fewer patterns since a change of the channel, there is no design for the new one.
_FEWEST_PATTERNS = 16


class _UnreadError(Exception):
    """A method's first patterns have no level, so it has nothing to start from."""


class Searched(NamedTuple):
    """A design, the model that judges it, and the first turn whose readings they rest on."""

    design: Design
    fitted: FittedLog
    since: int


def search(
    judge: Judge, reference: Reference, as_log: Callable[[Sequence[Row]], FieldLog], allowance: int
) -> Searched:
    """Measure, and design for the channel as it is at the end.

    Args:
        judge: Has the method and the seed.
        reference: Takes the readings.
        as_log: Makes a log of those among some rows that are kept.
        allowance: The readings by which to have done, if the budget has more. A change of the
            channel extends it, up to twice as far.
    """
    bench, chooses_patterns = reference.bench, is_adaptive(judge.method)
    design, searched_since = _measure(judge, reference, as_log(bench.rows), allowance), bench.since
    reference.end_search()
    # If too few readings followed a change of the channel, the earlier ones still give a rival.
    since = bench.since if len({row.key for row in bench.kept()}) >= _FEWEST_PATTERNS else 0
    log = as_log([row for row in bench.rows if row.turn >= since])
    surface = log.survey.surface
    if design and since <= searched_since:
        # The method has designed for the whole surface, whatever its patterns left unswitched.
        wiring = surface.wiring
    else:
        design, wiring = None, Wiring.seen_in(log.survey.patterns, surface.levels)
    # A search that climbs looks like a change to the model, and the repeats know better.
    fitted = judge.fit(log, wiring, is_steady=chooses_patterns)
    bench.note_pause()
    if isinstance(design, BelievedDesign) and not fitted.is_calm:
        # It allows for neither coupling, clipping nor a wrong table of states, and the model does.
        design = None
    design = design or (fitted.autos if chooses_patterns else fitted.design())
    return Searched(design, fitted, since)


def _measure(
    judge: Judge, reference: Reference, checked: FieldLog, allowance: int
) -> Design | None:
    """Run the method, and return its design if it makes one as it goes.

    Its budget is fixed at the start. Readings that are lost or repeated on the way come off its
    end: its last patterns are then not measured, and come back as missing. If the channel changes,
    it starts again with what is left. The log of the check sets the readings' scale.

    After its opening, `adaptive` takes the levels as they arrive. Other methods wait for a late
    meter at the end of each batch.
    """

    def read(patterns: IntArray) -> Survey:
        reference.fallback = probe.fallback
        is_opening = probe.used == len(patterns)
        may_lag = isinstance(judge.method, Adaptive) and not is_opening
        patterns, levels_db = reference.read(patterns, may_lag)
        if is_opening and np.isnan(levels_db).all():
            raise _UnreadError
        power = from_db(levels_db - checked.reference_db)
        return unchecked_copy(checked.survey, patterns=patterns, power=power)

    def patterns_that_fit() -> int:
        bench = reference.bench
        end = allowance + min(bench.taken if bench.since else 0, allowance)
        bench.reserve = max(bench.budget - end, final_readings(bench.budget, bench.delay))
        return reference.patterns_that_fit()

    surface, rng = checked.survey.surface, generator(judge.seed, "search")
    if not patterns_that_fit():
        raise InstrumentError(
            "Faults have spent the budget. Mend them, and start in another place."
        )
    while budget := patterns_that_fit():
        with suppress(ChannelChanged, _UnreadError):
            probe = Probe(surface, budget, read)
            if not is_adaptive(judge.method):
                probe(random_patterns(surface, budget, rng))
                return None
            answer = judge.method(probe, rng)
            design = as_design(answer, surface, judge.name)
            # `as_design` returns a plain Design, but the verdict needs `adaptive`'s expected loss.
            return answer if isinstance(answer, BelievedDesign) else design
    return None
