"""Training patterns."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import as_array, check, checked
from irslab.arrays import IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.surface import Surface
from irslab.seeds import RandomSource, as_generator

# 32 GiB of integers.
_MAX_STATES = 2**32


@checked
def random_patterns(surface: Surface, count: int, rng: RandomSource) -> IntArray:
    """Return independent, uniformly drawn states for each control, shape (count, elements).

    Args:
        surface: Gives the elements, their states and the blocks that share a control.
        count: The number of patterns. From the same seed, a longer list starts with the shorter.
        rng: A generator or a seed.
    """
    check("count", count, Annotated[int, Interval(ge=0, le=_MAX_STATES // surface.elements)])
    wiring = surface.wiring
    states = as_generator(rng).integers(surface.levels, size=(count, wiring.controls))
    return states if wiring.is_free else wiring.expand(states)


@checked
def repeat_reference(patterns: ArrayLike, every: Annotated[int, Interval(ge=0)]) -> IntArray:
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
    if not (every := min(every, len(array))):
        return array
    return np.insert(array, [*range(every + 1, len(array), every), len(array)], array[0], axis=0)
