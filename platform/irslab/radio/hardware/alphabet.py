"""The states that an element can take, and what each one reflects."""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray

# Up to this many measured states, a local search tries them all.
_FEW_STATES = 16


@dataclass(frozen=True, eq=False)
class Alphabet:
    """The paper's Φ_b. The states count from 0.

    Attributes:
        reflections: The reflection coefficient of each state, shape (states,).
        is_ideal: Whether state k of K reflects exp(2πjk/K). Advancing every element by one state
            then rotates all reflections together.
    """

    reflections: ComplexArray
    is_ideal: bool = False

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
        up to four states they are all the steps that there are. Measured states follow no rule, so
        all are tried unless they are many.
        """
        if not self.is_ideal and self.count <= _FEW_STATES:
            return np.arange(1, self.count)
        powers = 2 ** np.arange(self.binary_digits)
        return np.unique(self.advance(0, np.concatenate([powers, -powers])))

    def advance(self, states: IntArray | int, steps: IntArray | int) -> IntArray:
        """Return the states that lie `steps` further on, with the first after the last."""
        return np.add(states, steps) % self.count

    def nearest_states(self, values: ComplexArray) -> IntArray:
        """Return the state whose phase is closest to that of each value.

        Among unequal gains it is the state that reaches farthest in the value's direction.
        """
        if self.is_ideal:
            return np.rint(np.angle(values) * self.count / (2 * np.pi)).astype(int) % self.count
        states, farthest = np.zeros(np.shape(values), dtype=int), np.full(np.shape(values), -np.inf)
        for state, reflection in enumerate(self.reflections):
            reach = np.real(values * reflection.conjugate())
            states[reach > farthest] = state
            farthest = np.maximum(farthest, reach)
        return states

    def roundings(self, phases: FloatArray, count: int) -> IntArray:
        """Return the states nearest to phases under so many rotations, shape (count, phases).

        Rotating all the phases changes no gain, but it changes how well they round.
        """
        turns = np.arange(count) / count / (self.count if self.is_ideal else 1)
        return self.nearest_states(np.exp(1j * (phases + 2 * np.pi * turns[:, None])))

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
    return Alphabet(reflections, is_ideal=True)


@lru_cache(maxsize=64)
def measured_alphabet(phases_deg: tuple[float, ...], gains_db: tuple[float, ...]) -> Alphabet:
    """Return the states of a table. One that only spells out ideal states gives those."""
    phases, count = np.mod(phases_deg, 360), len(phases_deg)
    evenly = np.array_equal(phases, 360 * np.arange(count) / count)
    if evenly and count.bit_count() == 1 and not any(gains_db):
        return ideal_alphabet(count.bit_length() - 1)
    reflections = 10 ** (np.array(gains_db) / 20) * np.exp(1j * np.radians(phases))
    if not np.mod(phases, 180).any():
        reflections = reflections.real.copy()
    reflections.flags.writeable = False
    return Alphabet(reflections)
