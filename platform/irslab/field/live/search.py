"""Spending the budget: on the patterns that a method asks for, or else on random ones."""

from contextlib import suppress

import numpy as np

from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.design.methods.adaptive.method import BelievedDesign
from irslab.design.methods.interface import Probe, as_design, is_adaptive
from irslab.errors import InstrumentError
from irslab.field.judge import Judge
from irslab.field.live.reference import ChannelChanged, Reference
from irslab.logs.reader import FieldLog
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey, unchecked_copy
from irslab.seeds import generator
from irslab.units import from_db


def search(judge: Judge, reference: Reference, checked: FieldLog) -> Design | None:
    """Measure, and return the design if the method makes it as it goes.

    The method's budget is fixed at the start. Readings that are lost or repeated on the way come
    off its end: its last patterns are then not measured, and come back as missing. If the channel
    changes, the method starts again with what is left.

    Args:
        judge: Has the method and the seed.
        reference: Takes the readings.
        checked: The log of the check, which sets the readings' scale and their noise floor.
    """

    def measure(patterns: IntArray) -> Survey:
        levels_db = np.column_stack([reference.read(states) for states in patterns])
        power = from_db(levels_db - checked.reference_db)
        return unchecked_copy(checked.survey, patterns=patterns, power=power)

    surface, rng = checked.survey.surface, generator(judge.seed, "search")
    if not reference.patterns_that_fit():
        raise InstrumentError(
            "Faults have spent the budget. Mend them, and start in another place."
        )
    while budget := reference.patterns_that_fit():
        with suppress(ChannelChanged):
            return _run(judge, Probe(surface, budget, measure), rng)
    return None


def _run(judge: Judge, probe: Probe, rng: np.random.Generator) -> Design | None:
    if not is_adaptive(judge.method):
        probe(random_patterns(probe.surface, probe.left, rng))
        return None
    answer = judge.method(probe, rng)
    design = as_design(answer, probe.surface, judge.name)
    # `as_design` returns a plain Design, but the verdict needs `adaptive`'s expected loss.
    return answer if isinstance(answer, BelievedDesign) else design
