"""The simulated world of a study: true channels, one built surface, and the readings they give."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import IntArray
from irslab.design.methods.geometry import Positions
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import is_curved
from irslab.radio.channel.model import Radio
from irslab.radio.hardware.faults import Hardware, Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.radio.survey.patterns import random_patterns
from irslab.radio.survey.readings import Survey
from irslab.radio.survey.simulation import measure
from irslab.seeds import generator
from irslab.study.deployment import Deployment
from irslab.tracing.paths import PathSet


@dataclass(frozen=True)
class Testbed:
    """The part of a deployment that workers need, without its paths and map, and the seed.

    Attributes:
        positions: What `geometry` is told of each mount, for each grid; none without paths.
        knows_floor: Whether methods are told the noise floor.
    """

    radio: Radio
    imperfections: Imperfections
    training: dict[int, Channels]
    evaluation: dict[int, Channels]
    seed: int
    positions: dict[int, list[Positions]]
    knows_floor: bool = True

    @classmethod
    def of(cls, deployment: Deployment, seed: int) -> Self:
        """Return the testbed of a deployment."""
        channels = deployment.training, deployment.evaluation
        sets = deployment.paths.evaluation if deployment.has_paths else {}
        positions = {
            side: [_nominal_positions(each, deployment) for each in paths.by_surface]
            for side, paths in sets.items()
        }
        return cls(deployment.radio, deployment.imperfections, *channels, seed, positions)

    @property
    def channel_bytes(self) -> int:
        """The memory that the channels take."""
        distinct = {id(each): each for each in (*self.training.values(), *self.evaluation.values())}
        return sum(each.nbytes for each in distinct.values())

    def hardware(self, surface: Surface, phase_error_deg: float | None = None) -> Hardware:
        """Return the study's one built surface, optionally with its phase errors rescaled."""
        imperfections = self.imperfections
        if phase_error_deg is not None:
            imperfections = replace(imperfections, phase_error_deg=phase_error_deg)
        return draw_hardware(imperfections, surface, self.seed)

    def survey(self, channels: Channels, hardware: Hardware, budget: int, trial: int) -> Survey:
        """Return the readings that every non-adaptive method of a trial sees."""
        rng = generator(self.seed, "patterns", trial)
        patterns = random_patterns(channels.surface, budget, rng)
        noise = generator(self.seed, "noise", trial, len(channels.responses))
        return self.measure(channels, hardware, patterns, noise)

    def measure(
        self, channels: Channels, hardware: Hardware, patterns: IntArray, rng: np.random.Generator
    ) -> Survey:
        """Return the readings of some patterns."""
        survey = measure(channels, patterns, rng, self.radio, hardware)
        return survey if self.knows_floor else replace(survey, noise_floor=None)


def draw_hardware(imperfections: Imperfections, surface: Surface, seed: int) -> Hardware:
    """Return the faulty surface that a seed stands for, in a study and in a placement alike."""
    return imperfections.build(surface, generator(seed, "hardware"))


def _nominal_positions(paths: PathSet, deployment: Deployment) -> Positions:
    """Return the devices' places as seen from a surface that faces as it was planned to."""
    planned = paths.facing(paths.irs.bearing_deg + deployment.imperfections.bearing_error_deg).irs
    bs_m, receivers_m = (
        np.subtract(points_m, planned.position_m) @ planned.axes.T
        for points_m in (paths.bs.position_m, paths.receivers_m)
    )
    surface = deployment.surface.of_one_mount(len(deployment.paths.largest.by_surface))
    is_near = is_curved(paths, surface, deployment.model)
    return Positions(surface, paths.carrier_hz, bs_m, receivers_m, is_near)
