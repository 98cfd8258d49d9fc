"""The states that an element can take, and what each one reflects."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Alphabet:
    """The paper's Φ_b. The states count from 0, and their phases divide the circle evenly.

    Attributes:
        reflections: The reflection coefficient of each state, shape (states,).
    """

    reflections: ComplexArray

    @property
    def count(self) -> int:
        """The number of states."""
        return len(self.reflections)

    @property
    def binary_digits(self) -> int:
        """The digits that one element takes in a controller's bit string."""
        return (self.count - 1).bit_length()

    @property
    def is_real(self) -> bool:
        """Whether every reflection is real, as the +1 and −1 of one-bit elements are."""
        return not np.iscomplexobj(self.reflections)

    @property
    def phases_deg(self) -> FloatArray:
        """The phase of each state, from 0 to under 360°."""
        return np.angle(self.reflections, deg=True) % 360

    @property
    def search_steps(self) -> IntArray:
        """The steps between states that a local search tries.

        They are the powers of two in both directions, which reach any state in a few moves. With
        up to four states they are all the steps that there are.
        """
        powers = 2 ** np.arange(self.binary_digits)
        return np.unique(self.advance(0, np.concatenate([powers, -powers])))

    def advance(self, states: IntArray | int, steps: IntArray | int) -> IntArray:
        """Return the states that lie `steps` further round the circle of phases."""
        return np.add(states, steps) % self.count

    def nearest_states(self, values: ComplexArray) -> IntArray:
        """Return the state whose phase is closest to that of each value."""
        return np.rint(np.angle(values) * self.count / (2 * np.pi)).astype(int) % self.count

    def observable_part(self, matrices: ComplexArray) -> ComplexArray:
        """Return the part of R that vᴴRv depends on: Re R if v is real, and otherwise all of it."""
        return matrices.real if self.is_real else matrices


@cache
def ideal_alphabet(bits: int) -> Alphabet:
    """Return the 2^b lossless states, of which state k reflects exp(2πjk/2^b)."""
    count = 1 << bits
    reflections = (
        np.array([1.0, -1.0]) if count == 2 else np.exp(2j * np.pi * np.arange(count) / count)
    )
    # Every surface with this many bits shares the array.
    reflections.flags.writeable = False
    return Alphabet(reflections)
