"""Adaptive CSM (ACSM), for sites with no direct path."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irslab.design.designer import Design
from irslab.methods.csm import ConditionalMean
from irslab.methods.interface import Probe
from irslab.survey.patterns import random_patterns


@dataclass(frozen=True)
class AdaptiveConditionalMean:
    """Holds one half of the surface as a virtual direct path, runs CSM on the other, then swaps.

    Each stage spends half of the budget. The half that is held first starts from random states.
    """

    objective: str = "mean"
    adaptive: ClassVar[bool] = True

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        surface = probe.surface
        states = random_patterns(surface, 1, rng)[0]
        upper = surface.wiring.control_of < surface.wiring.controls // 2
        for held, count in ((upper, (probe.budget + 1) // 2), (~upper, probe.budget // 2)):
            if count:
                survey = probe(np.where(held, states, random_patterns(surface, count, rng)))
                # A held element was tried in one state only, so CSM leaves it there.
                states = ConditionalMean(self.objective)(survey, rng).states
        return Design(states)
