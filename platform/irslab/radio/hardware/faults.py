"""A surface as it is built, rather than as it is drawn."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import Checked, NonNegative, checked
from irslab.arrays import ComplexArray
from irslab.radio.hardware.alphabet import Alphabet
from irslab.radio.hardware.reflections import append_direct
from irslab.radio.hardware.surface import MAX_GAIN_DB, Surface, as_states
from irslab.seeds import RandomSource, as_generator
from irslab.units import to_db


@dataclass(frozen=True)
class Hardware:
    """One surface's true response, which the simulator knows and the methods do not.

    Element n in state k reflects `element_gains[n] * alphabet.reflections[k]`.

    Attributes:
        surface: The nominal layout.
        element_gains: Each element's fixed complex error; 0 if it is dead. Shape (elements,).
        alphabet: The states, with the amplitude that each really has.
    """

    surface: Surface
    element_gains: ComplexArray
    alphabet: Alphabet

    how_to_get: ClassVar[str] = "Get one from Imperfections.build(surface, rng)."

    @checked
    def reflection(self, states: ArrayLike, direct_path: bool = False) -> ComplexArray:
        """Return the true reflection vectors for states of shape (..., elements)."""
        indices = as_states("states", states, self.surface)
        vectors = self.element_gains * self.alphabet.reflections[indices]
        return append_direct(vectors) if direct_path else vectors

    def apparent_surface(self) -> Surface:
        """Return the surface with a table of the states that it really has."""
        if np.array_equal(self.alphabet.reflections, self.surface.alphabet.reflections):
            return self.surface
        gains_db = np.maximum(to_db(np.abs(self.alphabet.reflections) ** 2), -MAX_GAIN_DB)
        return replace(self.surface, states_db=tuple(gains_db))

    def apparent_autocorrelations(self, matrices: ComplexArray) -> ComplexArray:
        """Return matrices R (..., n, n) with the elements' fixed errors folded in.

        Readings cannot tell those errors from the channel, so this is the R that they reveal.
        """
        has_direct_path = matrices.shape[-1] > self.surface.elements
        errors = append_direct(self.element_gains) if has_direct_path else self.element_gains
        return errors.conj()[:, None] * matrices * errors


@dataclass(frozen=True)
class Imperfections(Checked, prefix="irs."):
    """How far a surface is from ideal.

    Attributes:
        phase_error_deg: Standard deviation of a fixed Gaussian phase offset at each element.
        dead_fraction: The share of elements that reflect nothing.
        min_amplitude: The amplitude at phase 0; it rises as a cosine to 1 at phase π. It
            multiplies the gains of measured states.
        bearing_error_deg: The site's bearing of the surface, which methods are told, minus the one
            that it really has. It changes the channel, so `deploy` applies it. `place` ignores it.
    """

    phase_error_deg: NonNegative = 0.0
    dead_fraction: Annotated[float, Interval(ge=0, lt=1)] = 0.0
    min_amplitude: Annotated[float, Interval(gt=0, le=1)] = 1.0
    bearing_error_deg: Annotated[float, Interval(gt=-90, lt=90)] = 0.0

    @checked
    def build(self, surface: Surface, rng: RandomSource) -> Hardware:
        """Draw one surface. The same seed gives the same errors, scaled, at any severity."""
        count, rng = surface.elements, as_generator(rng)
        gains = np.exp(1j * np.radians(self.phase_error_deg) * rng.standard_normal(count))
        dead = min(round(self.dead_fraction * count), count - 1)
        gains[rng.permutation(count)[:dead]] = 0
        if self.min_amplitude == 1:
            return Hardware(surface, gains, surface.alphabet)
        nominal = surface.alphabet.reflections
        loss = (1 - self.min_amplitude) * (1 + nominal.real / np.abs(nominal)) / 2
        return Hardware(surface, gains, Alphabet((1 - loss) * nominal))
