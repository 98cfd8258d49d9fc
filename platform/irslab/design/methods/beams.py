"""Beams that each light one cell of the directions that a surface can steer to.

A direction is a pair of phase steps in turns, from row to row and from column to column. Those
from 0 to 1 hold every plane wave at any element spacing. Panels count as one under the other.
"""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.estimation.angular.steering import SteeringGrid
from irslab.radio.hardware.surface import Surface


def beams_across(surface: Surface) -> IntArray:
    """Return how many of the narrowest beams fit down and across."""
    return np.array(SteeringGrid(surface, 1).layout)


def tile_directions(surface: Surface, most: float) -> tuple[FloatArray, FloatArray]:
    """Return the centres (cells, 2) and the width (2,) of equal cells that cover all directions.

    There are at most `most`, or one, and they are at least half a beam wide.
    """
    sides, cells = beams_across(surface), np.ones(2, dtype=int)
    while (beams_in_cell := np.where(sides > 1, sides / cells, 0)).max() > 0.5:
        more = cells + np.eye(2, dtype=int)[beams_in_cell.argmax()]
        if more.prod() > most:
            break
        cells = more
    return (np.indices(tuple(cells)).reshape(2, -1).T + 0.5) / cells, 1 / cells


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
    sides = beams_across(surface)
    places = np.indices(tuple(sides)).reshape(2, -1) - (sides[:, None] - 1) / 2
    widening = np.where(width * sides > 1, width / (2 * sides), 0)
    turns = centres @ places + widening @ places**2 + rotations[:, None]
    return surface.alphabet.nearest_states(np.exp(2j * np.pi * turns))
