"""Conditional sample mean (CSM)."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.scores import combine_readings
from irslab.radio.hardware.wiring import conform
from irslab.radio.survey.readings import Survey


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
    """Gives each element the state in which the readings were highest on average."""

    objective: str = "mean"

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        scores = combine_readings(survey.power, self.objective)
        surface = survey.surface
        means = conditional_means(survey.patterns, scores, surface.levels)
        return Design(conform(means.argmax(axis=0), surface.wiring, surface.alphabet))
