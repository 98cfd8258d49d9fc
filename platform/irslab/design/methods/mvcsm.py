"""Majority-vote CSM (arXiv:2407.12648)."""

from dataclasses import dataclass

import numpy as np

from irslab.design.designer import Design
from irslab.design.methods.csm import conditional_means
from irslab.design.methods.scores import combine_readings
from irslab.radio.hardware.wiring import conform
from irslab.radio.survey.readings import Survey


@dataclass(frozen=True)
class MajorityVote:
    """Runs CSM at each location, then gives each element the state that most locations chose.

    A tie goes to the state with the higher conditional mean over all locations.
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
