"""The simulated world of a study: true channels, one built surface, and the readings they give."""

from dataclasses import dataclass, replace
from typing import Self

from irslab.channel.channels import Channels
from irslab.channel.model import Radio
from irslab.hardware.faults import Hardware, Imperfections
from irslab.hardware.surface import Surface
from irslab.seeds import generator
from irslab.study.deployment import Deployment
from irslab.survey.patterns import random_patterns
from irslab.survey.readings import Survey
from irslab.survey.simulation import measure


@dataclass(frozen=True)
class Testbed:
    """The part of a deployment that workers need, without its paths and map, and the seed."""

    radio: Radio
    imperfections: Imperfections
    training: dict[int, Channels]
    evaluation: dict[int, Channels]
    seed: int

    @classmethod
    def of(cls, deployment: Deployment, seed: int) -> Self:
        """Return the testbed of a deployment."""
        channels = deployment.training, deployment.evaluation
        return cls(deployment.radio, deployment.imperfections, *channels, seed)

    @property
    def channel_bytes(self) -> int:
        """The memory that the channels take."""
        distinct = {id(each): each for each in (*self.training.values(), *self.evaluation.values())}
        return sum(taps.values.nbytes for each in distinct.values() for taps in each.responses)

    def hardware(self, surface: Surface, phase_error_deg: float | None = None) -> Hardware:
        """Return the study's one built surface, optionally with its phase errors rescaled."""
        imperfections = self.imperfections
        if phase_error_deg is not None:
            imperfections = replace(imperfections, phase_error_deg=phase_error_deg)
        return imperfections.build(surface, generator(self.seed, "hardware"))

    def survey(self, channels: Channels, hardware: Hardware, budget: int, trial: int) -> Survey:
        """Return the readings that every non-adaptive method of a trial sees."""
        rng = generator(self.seed, "patterns", trial)
        patterns = random_patterns(channels.surface, budget, rng)
        noise = generator(self.seed, "noise", trial, len(channels.responses))
        return measure(channels, patterns, noise, self.radio, hardware)
