"""Random-max sampling (RMS)."""

from dataclasses import dataclass

import numpy as np

from irslab.design.designer import Design
from irslab.methods.scores import pattern_scores
from irslab.survey.readings import Survey


@dataclass(frozen=True)
class RandomMax:
    """Keeps the best pattern that was measured."""

    objective: str = "mean"

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        return Design(survey.patterns[pattern_scores(survey, self.objective).argmax()])
