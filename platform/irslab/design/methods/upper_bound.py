"""The paper's UB: the design run on the true channels. It is the only oracle."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from irslab.arrays import IntArray
from irslab.design.designer import Design, Designer
from irslab.design.floors import design_with_floors
from irslab.design.interference import design_against
from irslab.design.own_designer import is_built_in
from irslab.radio.channel.channels import Channels
from irslab.radio.hardware.faults import Hardware

_BEAM_ROUNDS = 3


@dataclass(frozen=True)
class Truth:
    """The evaluation locations' channels, the surface's true response, and the noise Mσ²/P0."""

    channels: Channels
    hardware: Hardware
    noise_gain: float = 0.0

    def scores(self, states: IntArray) -> dict[str, float]:
        """Return a pattern's score under each objective: two power gains, and bit/s/Hz."""
        channels = self.channels
        gains, *others = (
            each.gains_of(states, self.hardware) for each in (channels, *channels.interferers)
        )
        against = np.maximum(self.noise_gain + sum(others), 1e-100)
        return {
            "mean": float(gains.mean()),
            "fair": float(np.min(gains[channels.tap_counts > 0])),
            "rate": float(np.log1p(gains / against).mean() / np.log(2)),
        }


@dataclass(frozen=True)
class UpperBound:
    """Designs for the true channels. That is a heuristic, so a method can slightly beat it."""

    designer: Designer = field(default_factory=Designer)

    def __call__(self, truth: Truth, rng: np.random.Generator) -> Design:
        channels = truth.channels
        designs = [self._design(channels.held(), truth, rng)]
        if len(channels.beams) == 1:
            return designs[0]
        # The BS's beams are chosen for the pattern, and the pattern for the beams, in turn.
        for _ in range(_BEAM_ROUNDS):
            states = designs[-1].states
            reflection = truth.hardware.reflection(states, channels.direct_path)
            designs.append(self._design(channels.aimed(reflection, states), truth, rng))
            if np.array_equal(designs[-1].states, states):
                break
        return max(designs, key=lambda each: truth.scores(each.states)[self.designer.objective])

    def _design(self, channels: Channels, truth: Truth, rng: np.random.Generator) -> Design:
        hardware, objective = truth.hardware, self.designer.objective
        if objective == "mean":
            matrices = channels.mean_autocorrelation(hardware)[None]
        else:
            matrices = channels.autocorrelations(hardware)
        # No design helps a location that no path reaches, so it cannot count as the worst.
        reached = matrices.any(axis=(1, 2))
        kept = reached if reached.any() and not reached.all() else slice(None)
        matrices = matrices[kept]
        # A user's own designer takes a number of bits, so it cannot be told of lossy states.
        surface = hardware.apparent_surface() if is_built_in(self.designer) else channels.surface
        floors = np.full(len(matrices), truth.noise_gain if objective == "rate" else 0.0)
        problem = floors, surface, rng, channels.has_constant
        if objective == "rate" and channels.interferers:
            interference: Any = sum(x.autocorrelations(hardware) for x in channels.interferers)
            return design_against(self.designer, matrices, interference[kept], *problem)
        return design_with_floors(self.designer, matrices, *problem)
