"""Blind beamforming, which works on the readings' statistics alone: the paper's benchmarks.

The conditional sample mean (CSM) needs a direct path to align the elements with. Without one, its
staged forms hold a part of the surface as a virtual direct path while it runs on the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval

from irslab.arguments import Checked
from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.interface import Probe
from irslab.design.methods.scores import best_measured, combine_readings, readings_for
from irslab.design.objectives import ObjectiveName
from irslab.radio.hardware.wiring import conform
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey

Stages = Annotated[int, Interval(ge=2, le=1000)]


@dataclass(frozen=True)
class RandomMax:
    """Random-max sampling (RMS): keeps the best pattern that was measured."""

    objective: str = "mean"

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        return Design(best_measured(survey, self.objective))


def conditional_means(patterns: IntArray, scores: FloatArray, levels: int) -> FloatArray:
    """Return the mean score with each element in each state, shape (..., levels, elements).

    Args:
        patterns: Shape (patterns, elements).
        scores: Shape (..., patterns).
        levels: The number of states. A state that was never tried gets −inf.
    """
    means = []
    for state in range(levels):
        chosen = patterns == state
        counts = chosen.sum(axis=0)
        means.append(np.where(counts, scores @ chosen / np.maximum(counts, 1), -np.inf))
    return np.stack(means, axis=-2)


@dataclass(frozen=True)
class ConditionalMean:
    """CSM: gives each element the state in which the readings were highest on average."""

    objective: str = "mean"

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        scores = combine_readings(readings_for(survey, self.objective), self.objective)
        surface = survey.surface
        means = conditional_means(survey.patterns, scores, surface.levels)
        return Design(conform(means.argmax(axis=0), surface.wiring, surface.alphabet))


@dataclass(frozen=True)
class MajorityVote:
    """Runs CSM at each location, then gives each element the state that most locations chose.

    It is from arXiv:2407.12648. A tie goes to the higher conditional mean over all locations.
    """

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        levels, elements = survey.surface.levels, np.arange(survey.surface.elements)
        votes = np.zeros((levels, len(elements)), dtype=int)
        for locations, read in survey.groups():
            if read.any():
                power = survey.power[locations][:, read]
                choices = conditional_means(survey.patterns[read], power, levels).argmax(axis=1)
                np.add.at(votes, (choices, elements), 1)
        pooled = conditional_means(survey.patterns, combine_readings(survey.power, "mean"), levels)
        states = np.where(votes == votes.max(axis=0), pooled, -np.inf).argmax(axis=0)
        return Design(conform(states, survey.surface.wiring, survey.surface.alphabet))


@dataclass(frozen=True)
class AdaptiveConditionalMean(Checked, prefix="acsm."):
    """Holds one half of the surface as a virtual direct path, runs CSM on the other, then swaps.

    Attributes:
        objective: How the readings of the locations are combined.
        stages: The runs of CSM, which share the budget evenly. The paper has two.
    """

    objective: ObjectiveName = "mean"
    stages: Stages = 2
    adaptive: ClassVar[bool] = True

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
