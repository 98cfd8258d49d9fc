"""CSM in stages, for sites with no direct path: the paper's ACSM, and grouped CSM."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irslab.arguments import as_whole_number, check_fields
from irslab.arrays import BoolArray
from irslab.design.designer import Design
from irslab.design.methods.csm import ConditionalMean
from irslab.design.methods.interface import Probe
from irslab.radio.survey.patterns import random_patterns

MAX_STAGES = 1000


@dataclass(frozen=True)
class AdaptiveConditionalMean:
    """Holds one half of the surface as a virtual direct path, runs CSM on the other, then swaps.

    Attributes:
        objective: How the readings of the locations are combined.
        stages: The runs of CSM, which share the budget evenly. The paper has two.
    """

    objective: str = "mean"
    stages: int = 2
    adaptive: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_fields(self, "acsm.")
        as_whole_number("acsm.stages", self.stages, 2, MAX_STAGES)

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        """Measure through a probe, and return the design."""
        wiring = probe.surface.wiring
        upper = wiring.control_of < wiring.controls // 2
        held = [~upper if stage % 2 else upper for stage in range(self.stages)]
        return _run_stages(probe, held, self.objective, rng)


@dataclass(frozen=True)
class GroupedConditionalMean:
    """The three-group CSM of Lai et al. (arXiv:2305.18998).

    CSM first aligns half of the surface with the other, which is held. Half of the aligned
    elements then serve as a strong virtual direct path for all the others.
    """

    objective: str = "mean"
    adaptive: ClassVar[bool] = True

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        """Measure through a probe, and return the design."""
        wiring = probe.surface.wiring
        half = max(wiring.controls // 2, 1)
        held = [wiring.control_of >= half, wiring.control_of < (half + 1) // 2]
        return _run_stages(probe, held, self.objective, rng)


def _run_stages(
    probe: Probe, held_in_stages: Sequence[BoolArray], objective: str, rng: np.random.Generator
) -> Design:
    """Run CSM once for each mask of held elements. Those held first start from random states."""
    surface, stages = probe.surface, len(held_in_stages)
    states = random_patterns(surface, 1, rng)[0]
    for stage, held in enumerate(held_in_stages):
        if count := -(-probe.left // (stages - stage)):
            survey = probe(np.where(held, states, random_patterns(surface, count, rng)))
            # A held element was tried in one state only, so CSM leaves it there.
            states = ConditionalMean(objective)(survey, rng).states
    return Design(states)
