"""Which elements share a control, which are held, and which states may be used."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arguments import as_array
from irslab.arrays import BoolArray, IntArray
from irslab.errors import SettingError
from irslab.radio.hardware.alphabet import Alphabet

HELD = -1


@dataclass(frozen=True, eq=False)
class Wiring:
    """The patterns that a design may choose from.

    Attributes:
        control_of: The control that drives each element, counted from 0, or −1 for an element
            that is held. Shape (elements,).
        held_states: The state of each element that is held, shape (elements,).
        usable_states: Whether a control may take each state, shape (states,).
    """

    control_of: IntArray
    held_states: IntArray
    usable_states: BoolArray

    def __post_init__(self) -> None:
        for name, kind in (("control_of", int), ("held_states", int), ("usable_states", bool)):
            array = as_array(name, getattr(self, name))
            if array.ndim != 1 or array.dtype.kind not in "biu":
                raise SettingError(f"A wiring's {name} must be a flat list of whole numbers.")
            object.__setattr__(self, name, array.astype(kind))
        if (self.control_of < HELD).any() or len(self.first_elements) != self.controls:
            raise SettingError(
                "A wiring's control_of must count the controls from 0 without a gap, with −1 for "
                "an element that is held."
            )
        count = len(self.usable_states)
        if len(self.held_states) != len(self.held) or not all(
            0 <= state < count for state in self.held_states[self.held]
        ):
            raise SettingError(
                f"A wiring's held_states needs a state from 0 to {count - 1} for each element."
            )
        if not self.usable_states.any():
            raise SettingError("A wiring's usable_states must allow at least one state.")

    @classmethod
    def seen_in(cls, patterns: IntArray, levels: int) -> Self:
        """Return the wiring that patterns (count, elements) of `levels` states show.

        Elements whose states are equal in all patterns share a control, and those that never
        switched are held as they were. Only the states that some element switched to or from are
        usable, since readings say nothing of the others.
        """
        histories = np.ascontiguousarray(np.asarray(patterns).astype(np.uint8).T)
        control_of = np.full(len(histories), HELD)
        usable = np.zeros(levels, dtype=bool)
        controls: dict[bytes, int] = {}
        for element, history in enumerate(histories):
            taken = np.bincount(history, minlength=levels) > 0
            if taken.sum() > 1:
                usable |= taken
                control_of[element] = controls.setdefault(history.tobytes(), len(controls))
        if not controls:
            usable[histories[:, 0]] = True
        return cls(control_of, histories[:, 0], usable)

    @property
    def controls(self) -> int:
        """The number of states that can be chosen independently in a pattern."""
        return int(self.control_of.max(initial=HELD)) + 1

    @property
    def held(self) -> BoolArray:
        """Whether each element is held."""
        return self.control_of == HELD

    @property
    def first_elements(self) -> IntArray:
        """The first element of each control, so that `patterns[:, first]` are the controls'."""
        controls, first = np.unique(self.control_of, return_index=True)
        return first[controls != HELD]

    @property
    def is_free(self) -> bool:
        """Whether every element can take every state on its own."""
        return self.controls == len(self.control_of) and bool(self.usable_states.all())

    def expand(self, control_states: IntArray) -> IntArray:
        """Return every element's state (..., elements) from the controls' (..., controls)."""
        if not self.controls:
            return np.tile(self.held_states, (*control_states.shape[:-1], 1))
        states = np.take(control_states, self.control_of, axis=-1)
        states[..., self.held] = self.held_states[self.held]
        return states


def conform(states: IntArray, wiring: Wiring, alphabet: Alphabet) -> IntArray:
    """Return the pattern nearest to `states` (elements,) that the wiring allows.

    An unusable state becomes the usable one whose reflection is nearest. Each control then takes
    the state of most of its elements, the lowest in a tie, and held elements are put back.
    """
    usable = np.flatnonzero(wiring.usable_states)
    distances = np.abs(alphabet.reflections[:, None] - alphabet.reflections[usable])
    nearest = usable[distances.argmin(axis=1)]
    nearest[usable] = usable
    driven = ~wiring.held
    votes = np.zeros((wiring.controls, alphabet.count), dtype=int)
    np.add.at(votes, (wiring.control_of[driven], nearest[np.asarray(states)[driven]]), 1)
    return wiring.expand(votes.argmax(axis=1))
