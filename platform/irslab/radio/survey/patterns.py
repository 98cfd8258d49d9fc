"""Training patterns."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_array, as_instance, as_whole_number
from irslab.arrays import IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.surface import Surface
from irslab.seeds import RandomSource, as_generator

# 32 GiB of integers.
_MAX_STATES = 2**32


def random_patterns(surface: Surface, count: int, rng: RandomSource) -> IntArray:
    """Return independent, uniformly drawn states for each control, shape (count, elements).

    Args:
        surface: Gives the elements, their states and the blocks that share a control.
        count: The number of patterns. From the same seed, a longer list starts with the shorter.
        rng: A generator or a seed.
    """
    as_instance("surface", surface, Surface)
    count = as_whole_number("count", count, 0, _MAX_STATES // surface.elements)
    rng = as_instance("rng", as_generator(rng), np.random.Generator, "Use np.random.default_rng.")
    wiring = surface.wiring
    states = rng.integers(surface.levels, size=(count, wiring.controls))
    return states if wiring.is_free else wiring.expand(states)


def repeat_reference(patterns: ArrayLike, every: int) -> IntArray:
    """Return patterns in the order to measure them, with the first repeated as a reference.

    Its readings differ only by noise and drift, so they show how the level changed with time.

    Args:
        patterns: Shape (patterns, elements).
        every: The first pattern comes again after each run of this many others, and at the end.
            With 0 nothing is repeated.
    """
    array: Any = as_array("patterns", patterns)
    if array.ndim != 2 or not len(array):
        raise SettingError(f"patterns has shape {array.shape}; give (patterns, elements).")
    if not (every := min(as_whole_number("every", every, 0), len(array))):
        return array
    return np.insert(array, [*range(every + 1, len(array), every), len(array)], array[0], axis=0)
