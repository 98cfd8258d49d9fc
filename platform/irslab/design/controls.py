"""The design problem in the variables that the hardware leaves free.

Every reflection vector that can be loaded is v = Tz. The vector z has an entry for each control,
which lies in the unit disc, and perhaps a last, constant 1 for all that cannot be switched: the
direct path, the held elements and the part of the reflection that all states share. Then
vᴴRv = zᴴ(TᴴRT)z, a problem of the same form as for an ideal surface.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from irslab.arrays import ComplexArray, IntArray
from irslab.radio.hardware.alphabet import Alphabet, ideal_alphabet
from irslab.radio.hardware.wiring import Wiring


@dataclass(frozen=True, eq=False)
class Controls:
    """The map from the free variables z to the surface's reflections and states.

    Attributes:
        wiring: Which elements each control drives.
        alphabet: The values that an entry of z can take. The first is 1.
        states: The surface's state for each of those values.
        has_constant: Whether z ends in a constant 1.
        basis: T as a sparse matrix, or None where z is v itself.
    """

    wiring: Wiring
    alphabet: Alphabet
    states: IntArray
    has_constant: bool
    basis: Any

    def reduce(self, matrix: ComplexArray) -> ComplexArray:
        """Return TᴴRT for a matrix R with a row for each element."""
        return matrix if self.basis is None else self.basis.conj().T @ matrix @ self.basis

    def element_states(self, choices: IntArray) -> IntArray:
        """Return each element's state, given each control's index into `alphabet`."""
        return self.wiring.expand(self.states[choices])


def free_controls(alphabet: Alphabet, wiring: Wiring, direct_path: bool) -> Controls:
    """Return the free variables of a surface with these states and this wiring."""
    # Where nothing can switch, the states do not matter.
    usable = np.flatnonzero(wiring.usable_states)[: None if wiring.controls else 1]
    values, states, centre, radius = _in_unit_disc(alphabet, usable)
    elements, held = len(wiring.control_of), wiring.held
    ideal = alphabet.is_ideal and len(usable) == alphabet.count
    if ideal and np.array_equal(wiring.control_of, np.arange(elements)):
        return Controls(wiring, values, states, direct_path, None)
    constant = np.full(elements + direct_path, centre, dtype=complex)
    constant[:elements][held] = alphabet.reflections[wiring.held_states[held]]
    constant[elements:] = 1
    driven = np.flatnonzero(~held)
    basis = scipy.sparse.csr_array(
        (np.full(len(driven), radius, dtype=complex), (driven, wiring.control_of[driven])),
        shape=(len(constant), wiring.controls),
    )
    has_constant = bool(constant.any() or not wiring.controls)
    if has_constant:
        basis = scipy.sparse.hstack([basis, scipy.sparse.csr_array(constant[:, None])], "csr")
    return Controls(wiring, values, states, has_constant, basis)


def _in_unit_disc(
    alphabet: Alphabet, usable: IntArray
) -> tuple[Alphabet, IntArray, complex, complex]:
    """Write the usable reflections as centre + radius·z, with the smallest circle round them.

    Returns the values z in the order of their phases, the state of each, the centre, and the
    radius, whose phase makes the first z equal to 1. Any two states become exactly +1 and −1.
    """
    if alphabet.is_ideal and len(usable) == alphabet.count:
        return alphabet, usable, 0, 1
    reflections, first = np.unique(alphabet.reflections[usable], return_index=True)
    if len(reflections) <= 2:
        pair = np.sort(usable[first[[0, -1]]])
        plus, minus = alphabet.reflections[pair]
        return ideal_alphabet(1), pair, (plus + minus) / 2, (plus - minus) / 2
    # Imported here, so that the settings load quickly.
    import shapely

    points = shapely.multipoints(np.column_stack([reflections.real, reflections.imag]))
    centre = complex(*shapely.minimum_bounding_circle(points).centroid.coords[0])
    offsets = reflections - centre
    farthest = np.abs(offsets).argmax()
    values = offsets / offsets[farthest]
    order = np.argsort(np.angle(values) % (2 * np.pi))
    order = np.roll(order, -np.flatnonzero(order == farthest)[0])
    # States on one line, such as those of an attenuator, have the tighter real relaxation.
    values = values.real if np.abs(values.imag).max() < 1e-14 else values
    return Alphabet(values[order]), usable[first[order]], centre, offsets[farthest]
