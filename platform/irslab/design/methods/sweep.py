"""A beam sweep, from wide beams to narrow ones, and its codebook.

Each beam lights one cell of the directions that a surface can steer to. A direction is a pair of
phase steps in turns, from row to row and from column to column. Those from 0 to 1 hold every plane
wave at any element spacing. Panels count as one under the other.
"""

from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.design.designer import Design
from irslab.design.methods.interface import Probe, by_control
from irslab.design.methods.scores import combine_readings, mean_readings
from irslab.estimation.angular.steering import SteeringGrid
from irslab.radio.hardware.surface import Surface

# The last beams lie this many to a beamwidth.
_OVERSAMPLING = 4
_ROTATIONS = 4
_FIRST_SHARE = 1 / 3
_WIDE_OVERLAP = 1.5


@dataclass(frozen=True)
class BeamSweep:
    """Tries beams that cover all directions, then splits the best of them, again and again.

    The first beams are as narrow as a third of the budget allows. At the end the best beams are
    tried at several common phases, which matter where they meet a direct path. It can only
    return a beam, so phase errors cost it what they cost steering from the positions.
    """

    objective: str = "mean"
    adaptive: ClassVar[bool] = True

    def __call__(self, probe: Probe, rng: np.random.Generator) -> Design:
        controls = by_control(probe)
        surface = controls.surface
        sides = _beams_across(surface)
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
            read = mean_readings(controls, patterns, repeats, self.objective)
            scores = combine_readings(read, self.objective)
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


def _beams_across(surface: Surface) -> IntArray:
    """Return how many of the narrowest beams fit down and across."""
    return np.array(SteeringGrid(surface, 1).layout)


def tile_directions(surface: Surface, most: float) -> tuple[FloatArray, FloatArray]:
    """Return the centres (cells, 2) and the width (2,) of equal cells that cover all directions.

    There are at most `most`, or one, and they are at least half a beam wide.
    """
    sides, cells = _beams_across(surface), np.ones(2, dtype=int)
    while (beams_in_cell := np.where(sides > 1, sides / cells, 0)).max() > 0.5:
        more = cells + np.eye(2, dtype=int)[beams_in_cell.argmax()]
        if more.prod() > most:
            break
        cells = more
    return (np.indices(tuple(cells)).reshape(2, -1).T + 0.5) / cells, 1 / cells


def wide_beams(surface: Surface, most: int, rng: np.random.Generator) -> IntArray:
    """Return beams that cover all directions, for a surface with a control for each element.

    They overlap, so that their readings also tell where in a cell a beam lies.
    """
    centres, width = tile_directions(surface, most)
    shifted, rotations = centres + rng.random(2), rng.random(len(centres))
    return beam_patterns(surface, shifted, _WIDE_OVERLAP * width, rotations)


def beam_patterns(
    surface: Surface, centres: FloatArray, width: FloatArray, rotations: FloatArray
) -> IntArray:
    """Return a pattern for each cell. A quadratic phase spreads the beam over a wide cell.

    Args:
        surface: Has a control for each element.
        centres: Shape (cells, 2).
        width: Shape (2,).
        rotations: Each pattern's common phase in turns, shape (cells,).
    """
    sides = _beams_across(surface)
    places = np.indices(tuple(sides)).reshape(2, -1) - (sides[:, None] - 1) / 2
    widening = np.where(width * sides > 1, width / (2 * sides), 0)
    turns = centres @ places + widening @ places**2 + rotations[:, None]
    return surface.alphabet.nearest_states(np.exp(2j * np.pi * turns))
