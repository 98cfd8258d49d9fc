"""Spending the budget: on the patterns that a method asks for, or else on random ones."""

import numpy as np

from irslab.arrays import IntArray
from irslab.design.designer import Design
from irslab.errors import InstrumentError
from irslab.field.judge import Judge
from irslab.live.reference import Reference
from irslab.logs.reader import FieldLog
from irslab.methods.adaptive.method import BelievedDesign
from irslab.methods.interface import Probe, as_design, is_adaptive
from irslab.seeds import generator
from irslab.survey.patterns import random_patterns
from irslab.survey.readings import Survey, unchecked_copy
from irslab.units import from_db


def search(judge: Judge, reference: Reference, checked: FieldLog) -> Design | None:
    """Measure, and return the design if the method makes it as it goes.

    The method's budget is fixed at the start. Readings that are lost on the way come off its end:
    its last patterns are then not measured, and come back as missing.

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
    probe, design = Probe(surface, reference.patterns_that_fit(), measure), None
    if probe.left < 1:
        raise InstrumentError(
            "Faults have spent the budget. Mend them, and start in another place."
        )
    if is_adaptive(judge.method):
        answer = judge.method(probe, rng)
        design = as_design(answer, surface, judge.name)
        # `as_design` returns a plain Design, but the verdict needs `adaptive`'s expected loss.
        design = answer if isinstance(answer, BelievedDesign) else design
    else:
        probe(random_patterns(surface, probe.left, rng))
    reference.update()
    return design
