"""A beam sweep: a codebook of beams, from wide to narrow."""

from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.design.designer import Design
from irslab.design.methods.beams import beam_patterns, beams_across, tile_directions
from irslab.design.methods.controls import by_control
from irslab.design.methods.interface import Probe
from irslab.design.methods.scores import combine_readings, mean_readings

# The last beams lie this many to a beamwidth.
_OVERSAMPLING = 4
_ROTATIONS = 4
_FIRST_SHARE = 1 / 3


@dataclass(frozen=True)
class BeamSweep:
    """Tries beams that cover all directions, then splits the best of them, again and again.

    The first beams are as narrow as a third of the budget allows. At the end the best beams are
    tried at several common phases, which matter where they meet a direct path.
    """

    objective: str = "mean"
    adaptive: ClassVar[bool] = True

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        controls = by_control(probe)
        surface = controls.surface
        sides = beams_across(surface)
        finest = np.where(sides > 1, _OVERSAMPLING * sides, 1)
        centres, width = tile_directions(surface, _FIRST_SHARE * controls.left)
        centres, rotations = centres + rng.random(2), np.zeros(len(centres))
        splits = int(np.ceil(np.log2(finest * width).max()))
        best, top = np.zeros(surface.elements, dtype=int), -np.inf
        for stages_left in range(splits + 1, -1, -1):
            patterns = beam_patterns(surface, centres, width, rotations)[: controls.left]
            if not len(patterns):
                break
            repeats = 1 if stages_left else controls.left // len(patterns)
            scores = combine_readings(mean_readings(controls, patterns, repeats), self.objective)
            # A mean of repeats is surer than an earlier single reading, which may have been lucky.
            if scores.max() > top or repeats > 1:
                best, top = patterns[scores.argmax()], scores.max()
            # Each beam that is kept costs four readings in each stage to come.
            kept = centres[np.argsort(-scores)[: max(controls.left // (4 * stages_left or 1), 1)]]
            if stages_left > 1:
                centres, width = _split(kept, width, finest * width > 1)
                rotations = np.zeros(len(centres))
            else:
                centres = np.repeat(kept[:_ROTATIONS], _ROTATIONS, axis=0)
                rotations = np.arange(len(centres)) / _ROTATIONS
        return Design(probe.surface.wiring.expand(best))


def _split(
    centres: FloatArray, width: FloatArray, axes: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Return the centres and the width of the cells' halves along the axes that are marked."""
    shifts = np.array(list(product(*([-0.25, 0.25] if halved else [0] for halved in axes))))
    return (centres[:, None] + shifts * width).reshape(-1, 2), width / (1 + axes)
