"""The paper's UB: the design run on the true channels. It is the only oracle."""

from dataclasses import dataclass, field

import numpy as np

from irslab.channel.channels import Channels
from irslab.design.designer import Design, Designer, design_for_surface, is_built_in
from irslab.hardware.faults import Hardware


@dataclass(frozen=True)
class Truth:
    """The channels at the evaluation locations, and the surface's true response."""

    channels: Channels
    hardware: Hardware


@dataclass(frozen=True)
class UpperBound:
    """Designs for the true channels. That is a heuristic, so a method can slightly beat it."""

    designer: Designer = field(default_factory=Designer)

    def __call__(self, truth: Truth, rng: np.random.Generator) -> Design:
        channels, hardware = truth.channels, truth.hardware
        fair = self.designer.objective == "fair"
        matrices = channels.autocorrelations() if fair else channels.mean_autocorrelation()[None]
        # No design helps a location that no path reaches, so it cannot count as the worst.
        if (reached := matrices.any(axis=(1, 2))).any() and not reached.all():
            matrices = matrices[reached]
        matrices = hardware.apparent_autocorrelations(matrices)
        # A user's own designer takes a number of bits, so it cannot be told of lossy states.
        surface = hardware.apparent_surface() if is_built_in(self.designer) else channels.surface
        return design_for_surface(self.designer, matrices, surface, rng, channels.direct_path)
