"""The paper's UB: the design run on the true channels. It is the only oracle."""

from dataclasses import dataclass, field

import numpy as np

from irslab.design.designer import Design, Designer
from irslab.design.floors import design_with_floors
from irslab.design.own_designer import is_built_in
from irslab.radio.channel.channels import Channels
from irslab.radio.hardware.faults import Hardware


@dataclass(frozen=True)
class Truth:
    """The evaluation locations' channels, the surface's true response, and the noise Mσ²/P0."""

    channels: Channels
    hardware: Hardware
    noise_gain: float = 0.0


@dataclass(frozen=True)
class UpperBound:
    """Designs for the true channels. That is a heuristic, so a method can slightly beat it."""

    designer: Designer = field(default_factory=Designer)

    def __call__(self, truth: Truth, rng: np.random.Generator) -> Design:
        channels, hardware = truth.channels, truth.hardware
        objective = self.designer.objective
        pooled = objective == "mean"
        matrices = channels.mean_autocorrelation()[None] if pooled else channels.autocorrelations()
        # No design helps a location that no path reaches, so it cannot count as the worst.
        if (reached := matrices.any(axis=(1, 2))).any() and not reached.all():
            matrices = matrices[reached]
        matrices = hardware.apparent_autocorrelations(matrices)
        # A user's own designer takes a number of bits, so it cannot be told of lossy states.
        surface = hardware.apparent_surface() if is_built_in(self.designer) else channels.surface
        floors = np.full(len(matrices), truth.noise_gain if objective == "rate" else 0.0)
        return design_with_floors(
            self.designer, matrices, floors, surface, rng, channels.direct_path
        )
