"""Reflection vectors v: an entry for each element, then a constant 1 if there is a direct path."""

from typing import Any

import numpy as np

from irslab.arguments import as_array
from irslab.arrays import ComplexArray
from irslab.errors import SettingError


def append_direct(vectors: ComplexArray) -> ComplexArray:
    """Append the constant 1 that multiplies the direct path to each vector (..., elements)."""
    return np.concatenate([vectors, np.ones_like(vectors[..., :1])], axis=-1)


def as_reflections(name: str, value: Any, length: int) -> ComplexArray:
    """Return a caller's reflection vectors, shape (..., length), or refuse what is not one."""
    vectors = as_array(name, value)
    if _look_like_states(vectors):
        raise SettingError(
            f"{name} holds values from {vectors.min():g} to {vectors.max():g}, which look like "
            "states or phases, not reflection coefficients. Convert states with "
            "surface.reflection(states), or pass them as complex numbers if they are coefficients."
        )
    if vectors.shape[-1:] != (length,):
        remedy = "Put them along the last axis, row by row, and check the surface's size."
        if vectors.shape[-1:] in ((length - 1,), (length + 1,)):
            remedy = (
                "A direct path adds a last entry, so pass direct_path to surface.reflection as "
                "the channel has it."
            )
        raise SettingError(
            f"{name} has shape {vectors.shape}, but a reflection vector has {length} entries "
            f"here. {remedy}"
        )
    if not np.isfinite(vectors).all():
        raise SettingError(f"{name} holds NaN or infinity; give finite reflection coefficients.")
    return vectors


def _look_like_states(vectors: Any) -> bool:
    """Tell states from coefficients that happen to be whole, such as ±1 or np.eye(n)."""
    if np.iscomplexobj(vectors) or not vectors.size or vectors.min() < 0:
        return False
    if vectors.dtype.kind != "f":
        return bool((vectors != 1).any())
    # Phases are floats, as are states read from a file. No passive element reflects 2 or more.
    return bool(np.isfinite(vectors).all() and vectors.max() >= 2 and np.ptp(vectors))
