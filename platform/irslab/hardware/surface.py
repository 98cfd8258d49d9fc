"""The surface as it is drawn: its layout and its states.

Other modules ask the surface what its states are and do. None works that out from `bits`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_array, as_flag, check_fields
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.hardware.alphabet import Alphabet, ideal_alphabet
from irslab.hardware.reflections import append_direct

MAX_BITS = 8
MAX_ELEMENTS = 16_384


@dataclass(frozen=True)
class Surface:
    """A rectangular surface. Elements count row by row from the top left, seen from the front.

    Attributes:
        rows: Elements from top to bottom.
        cols: Elements from left to right.
        bits: Phase bits b of an element; state k reflects exp(2πjk/2^b).
        spacing_wavelengths: Distance between neighbouring elements.
    """

    rows: int = 8
    cols: int = 8
    bits: int = 2
    spacing_wavelengths: float = 0.5

    def __post_init__(self) -> None:
        check_fields(self, "irs.")
        if not 1 <= self.bits <= MAX_BITS:
            raise SettingError(f"irs.bits is {self.bits}; use 1 to {MAX_BITS} bits.")
        if min(self.rows, self.cols) < 1 or self.elements > MAX_ELEMENTS:
            raise SettingError(
                f"irs.rows × irs.cols is {self.rows} × {self.cols}; use at least one row and one "
                f"column, and at most {MAX_ELEMENTS:,} elements."
            )
        if not self.spacing_wavelengths > 0:
            raise SettingError("irs.spacing_wavelengths must be a positive number.")

    @property
    def elements(self) -> int:
        """The number of elements, N."""
        return self.rows * self.cols

    @property
    def alphabet(self) -> Alphabet:
        """The states of an element, and what each reflects."""
        return ideal_alphabet(self.bits)

    @property
    def levels(self) -> int:
        """The number of states of an element, 2^b."""
        return self.alphabet.count

    def reflection(self, states: ArrayLike, direct_path: bool = False) -> ComplexArray:
        """Return the nominal reflection vectors v, which are real for one bit.

        Args:
            states: Shape (..., elements). A grid (..., rows, cols) gives a grid of coefficients.
            direct_path: Append the constant 1 that multiplies the direct path.
        """
        direct_path, array = as_flag("direct_path", direct_path), as_array("states", states)
        if self.rows > 1 and array.shape[-2:] == (self.rows, self.cols) and not direct_path:
            return self.reflection(array.reshape(-1, self.elements)).reshape(array.shape)
        vectors = self.alphabet.reflections[as_states("states", array, self)]
        return append_direct(vectors) if direct_path else vectors

    def offsets_wavelengths(self) -> FloatArray:
        """Return each element's (right, up) offset from the centre, shape (elements, 2)."""
        row, col = np.divmod(np.arange(self.elements), self.cols)
        steps = np.column_stack([col - (self.cols - 1) / 2, (self.rows - 1) / 2 - row])
        return self.spacing_wavelengths * steps


def as_states(name: str, value: Any, surface: Surface) -> IntArray:
    """Return a caller's states as integers, shape (..., elements), if the surface has them all."""
    states: Any = as_array(name, value)
    allowed = f"this surface's states are the integers from 0 to {surface.levels - 1}"
    if np.iscomplexobj(states):
        raise SettingError(f"{name} is complex, as reflection coefficients are, but {allowed}.")
    if states.shape[-1:] != (surface.elements,):
        raise SettingError(
            f"{name} has shape {states.shape}, but a pattern of this {surface.rows}×{surface.cols} "
            f"surface has {surface.elements} states. Put them along the last axis, row by row."
        )
    lacking = ~((states >= 0) & (states < surface.levels))
    if states.dtype.kind == "f":
        lacking |= states != np.rint(states)
    if lacking.any():
        raise SettingError(
            f"{name} has the state {states[lacking][0]:g}, but {allowed}. Give each state's "
            f"number, not its phase or its coefficient; states % {surface.levels} wraps them round."
        )
    return states if states.dtype.kind in "iu" else states.astype(int)


def as_patterns(name: str, value: Any, surface: Surface) -> IntArray:
    """Return a caller's list of one or more patterns, shape (patterns, elements)."""
    patterns = as_states(name, value, surface)
    if patterns.ndim != 2 or not len(patterns):
        raise SettingError(
            f"{name} has shape {patterns.shape}; give one or more patterns as rows, with shape "
            f"(patterns, {surface.elements})."
        )
    return patterns
