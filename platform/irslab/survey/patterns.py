"""Training patterns."""

import numpy as np

from irslab.arguments import as_instance, as_whole_number
from irslab.arrays import IntArray
from irslab.hardware.surface import Surface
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
