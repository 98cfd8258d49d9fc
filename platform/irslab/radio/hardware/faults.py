"""A surface as it is built, rather than as it is drawn."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_flag, as_instance, check_fields
from irslab.arrays import ComplexArray
from irslab.errors import SettingError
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

    def reflection(self, states: ArrayLike, direct_path: bool = False) -> ComplexArray:
        """Return the true reflection vectors for states of shape (..., elements)."""
        indices = as_states("states", states, self.surface)
        vectors = self.element_gains * self.alphabet.reflections[indices]
        return append_direct(vectors) if as_flag("direct_path", direct_path) else vectors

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
class Imperfections:
    """How far a surface is from ideal.

    Attributes:
        phase_error_deg: Standard deviation of a fixed Gaussian phase offset at each element.
        dead_fraction: The share of elements that reflect nothing.
        min_amplitude: The amplitude at phase 0; it rises as a cosine to 1 at phase π. It
            multiplies the gains of measured states.
        bearing_error_deg: The site's bearing of the surface, which methods are told, minus the one
            that it really has. It changes the channel, so `deploy` applies it. `place` ignores it.
    """

    phase_error_deg: float = 0.0
    dead_fraction: float = 0.0
    min_amplitude: float = 1.0
    bearing_error_deg: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "irs.")
        if self.phase_error_deg < 0:
            raise SettingError(f"irs.phase_error_deg is {self.phase_error_deg}; use 0 or more.")
        if not 0 <= self.dead_fraction < 1:
            raise SettingError(f"irs.dead_fraction is {self.dead_fraction}; use 0 to below 1.")
        if not 0 < self.min_amplitude <= 1:
            raise SettingError(f"irs.min_amplitude is {self.min_amplitude}; use above 0, up to 1.")
        if abs(self.bearing_error_deg) >= 90:
            raise SettingError(
                f"irs.bearing_error_deg is {self.bearing_error_deg:g}; use between −90 and 90. "
                "The bearing itself is scene.irs.bearing_deg."
            )

    def build(self, surface: Surface, rng: RandomSource) -> Hardware:
        """Draw one surface. The same seed gives the same errors, scaled, at any severity."""
        count, rng = as_instance("surface", surface, Surface).elements, as_generator(rng)
        gains = np.exp(1j * np.radians(self.phase_error_deg) * rng.standard_normal(count))
        dead = min(round(self.dead_fraction * count), count - 1)
        gains[rng.permutation(count)[:dead]] = 0
        if self.min_amplitude == 1:
            return Hardware(surface, gains, surface.alphabet)
        nominal = surface.alphabet.reflections
        loss = (1 - self.min_amplitude) * (1 + nominal.real / np.abs(nominal)) / 2
        return Hardware(surface, gains, Alphabet((1 - loss) * nominal))
