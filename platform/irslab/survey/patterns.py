"""Training patterns."""

import numpy as np

from irslab.arguments import as_instance, as_whole_number
from irslab.arrays import IntArray
from irslab.hardware.surface import Surface
from irslab.seeds import RandomSource, as_generator

# 32 GiB of integers.
_MAX_STATES = 2**32


def random_patterns(surface: Surface, count: int, rng: RandomSource) -> IntArray:
    """Return independent, uniformly drawn states, shape (count, elements).

    Args:
        surface: Gives the elements and their states.
        count: The number of patterns. From the same seed, a longer list starts with the shorter.
        rng: A generator or a seed.
    """
    as_instance("surface", surface, Surface)
    count = as_whole_number("count", count, 0, _MAX_STATES // surface.elements)
    rng = as_instance("rng", as_generator(rng), np.random.Generator, "Use np.random.default_rng.")
    return rng.integers(surface.levels, size=(count, surface.elements))
