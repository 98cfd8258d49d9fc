"""What changes across a wide band: the elements' steering (beam squint), and the states.

At the offset f from the carrier, with element n in the state k(n), the response is

    h(f) = Σ_n Σ_l H_ln(f)·exp(−2πjfl/B) · v_n·ρ_k(n)(f)

The taps H(f) change slowly, so they are worked out at a few nodes and a polynomial joins them.
ρ_k is state k's reflection relative to its nominal one. A change that is too small to matter is
left out, so a narrow band keeps the paper's model.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import lgamma, log
from typing import Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.channel.layout import element_offsets_wavelengths
from irslab.radio.channel.taps import dft
from irslab.radio.hardware.band_table import states_at
from irslab.radio.hardware.surface import Surface

# A phase ramp that reaches φ at the corners of the surface and of the band costs about φ²/9 of the
# power. Up to this φ that is 0.1 dB, even if both hops graze along the diagonal.
_NO_SQUINT_RAD = 0.48
# The polynomial's largest error, as a share of the field of a corner element on such hops. It
# falls steeply towards the centre and for other directions, so gains are within 0.05 dB.
_NODE_ERROR = 0.02
MAX_NODES = 65
# The states are flat if the mean of |ρ − 1|² is under this, which is 0.02 dB.
_FLAT_STATES = 0.005
MAX_SUBCARRIERS = 2**16


@dataclass(frozen=True)
class Band:
    """The subcarriers about a carrier, and the number of nodes at which the taps are known."""

    carrier_hz: float
    bandwidth_hz: float
    subcarriers: int
    nodes: int = 1

    @classmethod
    def for_squint(
        cls, surface: Surface, carrier_hz: float, bandwidth_hz: float, subcarriers: int
    ) -> Self:
        """Return a band with as many nodes as the panels on one mount need."""
        across = np.ptp(element_offsets_wavelengths(surface, carrier_hz), axis=0)
        ramp_rad = np.pi * float(np.hypot(*across)) * bandwidth_hz / carrier_hz
        if ramp_rad <= _NO_SQUINT_RAD:
            return cls(carrier_hz, bandwidth_hz, subcarriers)
        # Through Q of Chebyshev's nodes, exp(jφx) is missed by 2·(φ/2)^Q/Q! at most.
        for nodes in range(3, MAX_NODES + 1, 2):
            if nodes * log(ramp_rad / 2) - lgamma(nodes + 1) < log(_NODE_ERROR / 2):
                return cls(carrier_hz, bandwidth_hz, subcarriers, nodes)
        raise SettingError(
            f"Over {bandwidth_hz / 1e6:g} MHz the beam of this surface squints by more than irslab "
            "can follow. Lower radio.bandwidth_hz, or use a smaller surface."
        )

    @property
    def node_positions(self) -> FloatArray:
        """Chebyshev's nodes, from −1 to 1 over the band. The first is the carrier."""
        steps = np.roll(np.arange(self.nodes) - self.nodes // 2, -(self.nodes // 2))
        return np.sin(np.pi * steps / self.nodes)

    @property
    def nodes_hz(self) -> FloatArray:
        """The frequencies of the nodes."""
        return self.carrier_hz + self.bandwidth_hz / 2 * self.node_positions

    def has_moving_states(self, surface: Surface) -> bool:
        """Return whether a surface's states change enough over the band to count."""
        if not surface.follows(self.carrier_hz):
            return False
        changes = _state_changes(surface, self, np.linspace(-1, 1, 65))
        return bool(np.mean(np.abs(changes - 1) ** 2) > _FLAT_STATES)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The functions of the subcarrier that a wide band's responses are made of.

    Attributes:
        of_nodes: Each node's weight in the polynomial, shape (nodes, subcarriers).
        of_states: ρ, shape (states, subcarriers).
    """

    of_nodes: FloatArray
    of_states: ComplexArray

    @cached_property
    def state_curves(self) -> tuple[ComplexArray, ComplexArray]:
        """`of_states` as shares (states, curves) of few curves (curves, subcarriers)."""
        shares, sizes, curves = np.linalg.svd(self.of_states, full_matrices=False)
        kept = sizes > 1e-7 * sizes[0]
        return shares[:, kept] * sizes[kept], curves[kept]

    @cached_property
    def of_curves_and_nodes(self) -> ComplexArray:
        """The products of both, shape (curves, nodes, subcarriers)."""
        return self.state_curves[1][:, None] * self.of_nodes

    def transform(self, index: IntArray) -> ComplexArray:
        """Return the rows of the unitary DFT for some taps, shape (taps, subcarriers)."""
        count = len(self._roots)
        return self._roots[np.outer(index, np.arange(count)) % count]

    def of_taps(self, index: IntArray, taps: ComplexArray) -> ComplexArray:
        """Return the unitary DFT of taps (..., taps) that are the same at every node."""
        return dft(index, taps, len(self._roots))

    def affine_states(self, reflections: ComplexArray) -> tuple[ComplexArray, ...]:
        """Return α and β at each subcarrier, so that a state's a·ρ is nearest to α·a + β.

        With two states that is exact, so the power is still quadratic in the pattern. Third come
        the inner products of two nodes' taps under α, by their lag: (nodes, nodes, subcarriers).
        """
        terms = np.column_stack([reflections, np.ones(len(reflections))])
        scale, shared = np.linalg.pinv(terms) @ (reflections[:, None] * self.of_states)
        products = np.abs(scale) ** 2 * self.of_nodes[:, None] * self.of_nodes
        return scale, shared, np.fft.fft(products, norm="forward")

    @cached_property
    def _roots(self) -> ComplexArray:
        count = self.of_nodes.shape[1]
        return np.exp(-2j * np.pi * np.arange(count) / count) / np.sqrt(count)


@lru_cache(maxsize=8)
def spectrum_of(band: Band, surface: Surface, subcarriers: int) -> Spectrum:
    """Return the functions at so many subcarriers, in the order of the DFT."""
    if subcarriers > MAX_SUBCARRIERS:
        raise SettingError(
            f"radio.subcarriers is {subcarriers:,}, but a band over which the surface changes may "
            f"have {MAX_SUBCARRIERS:,} at most."
        )
    positions = 2 * np.fft.fftfreq(subcarriers)
    wanted, known = (
        np.polynomial.chebyshev.chebvander(each, band.nodes - 1)
        for each in (positions, band.node_positions)
    )
    of_states = np.ones((surface.levels, subcarriers), complex)
    if band.has_moving_states(surface):
        of_states[:] = _state_changes(surface, band, positions)
    return Spectrum(np.linalg.solve(known.T, wanted.T), of_states)


def _state_changes(surface: Surface, band: Band, positions: FloatArray) -> ComplexArray:
    assert surface.states_by_hz
    frequencies_hz = band.carrier_hz + band.bandwidth_hz / 2 * positions
    phases_deg, gains_db = states_at(surface.states_by_hz, frequencies_hz)
    reflections = 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg))
    return reflections / surface.alphabet.reflections[:, None]
