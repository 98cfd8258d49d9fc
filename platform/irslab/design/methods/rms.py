"""Random-max sampling (RMS)."""

from dataclasses import dataclass

import numpy as np

from irslab.design.designer import Design
from irslab.design.methods.scores import best_measured
from irslab.radio.survey.readings import Survey


@dataclass(frozen=True)
class RandomMax:
    """Keeps the best pattern that was measured."""

    objective: str = "mean"

    def __call__(self, survey: Survey, rng: np.random.Generator) -> Design:
        return Design(best_measured(survey, self.objective))
