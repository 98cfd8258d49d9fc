"""Cascaded channels at some locations, and the quantities that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from irslab.arguments import Checked, Count, Positive, checked
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.antennas.array import Beam
from irslab.radio.channel import own_taps
from irslab.radio.channel.band import Band, Spectrum, spectrum_of
from irslab.radio.channel.model import Radio
from irslab.radio.channel.response import Response
from irslab.radio.channel.taps import autocorrelation, dft
from irslab.radio.hardware.faults import Hardware
from irslab.radio.hardware.reflections import as_reflections
from irslab.radio.hardware.surface import Surface, as_states
from irslab.runner import Runner

_SMALL_BYTES = 2**24
# A wide band's patterns are worked out in batches that have about so many subcarriers in all.
_SUBCARRIERS_AT_ONCE = 2**16


def check_spectra_fit(locations: int, subcarriers: int, runner: Runner) -> None:
    """Refuse frequency responses that, with their copies, would not fit in the memory."""
    # The FFT's own tables count as four more locations.
    if (data_bytes := 3 * 16 * (locations + 4) * subcarriers) > _SMALL_BYTES:
        remedy = f"Lower radio.subcarriers from {subcarriers:,}, or use fewer locations"
        runner.require_memory(data_bytes, remedy)


@dataclass(frozen=True)
class Channels(Checked):
    """The cascaded impulse response at each location.

    A reflection vector has n entries: one an element and, with a direct path, a final constant 1.

    Attributes:
        surface: The nominal layout.
        positions_m: Shape (locations, 3); NaN if they are not known.
        responses: The taps of each location that hold a path.
        direct_path: Whether the last column of each response is the direct path.
        band: The carrier, the bandwidth and the subcarriers, if they are known.
        beams: The weights of the BS's antennas, shape (beams, antennas). It holds the first. If
            there are more, a gain is that of their best mix for each location and pattern.
        interferers: The channels of other sectors, scaled as if they sent the BS's power.
    """

    how_to_get: ClassVar[str] = "Make channels with irslab.cascade or irslab.Channels.from_taps."

    surface: Surface
    positions_m: FloatArray
    responses: tuple[Response, ...]
    direct_path: bool = False
    band: Band | None = None
    beams: ComplexArray = field(default_factory=lambda: np.ones((1, 1), complex), repr=False)
    interferers: "tuple[Channels, ...]" = field(default=(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        responses = self.responses if isinstance(self.responses, tuple | list) else [None]
        if not all(
            isinstance(each, Response) and each.columns == self.columns for each in responses
        ):
            raise SettingError(
                f"These responses are not those of a surface of {self.surface.elements} elements "
                f"with direct_path={self.direct_path}. {self.how_to_get}"
            )

    @classmethod
    @checked
    def from_taps(
        cls,
        surface: Surface,
        taps: ArrayLike,
        positions_m: ArrayLike | None = None,
        direct_taps: ArrayLike | None = None,
        *,
        beam: Beam = "surface",
        carrier_hz: Positive | None = None,
        radio: Radio | None = None,
    ) -> Self:
        """Return the channels of your own cascaded taps.

        Args:
            surface: The surface whose elements they are of.
            taps: Complex amplitude gains, shape (locations, taps, elements) or (locations,
                antennas, taps, elements). One more column, as `taps()` has it, is the direct path.
            positions_m: East, north and height, shape (locations, 3). Only maps need them.
            direct_taps: The direct path on the same delays, shaped as `taps` less its last axis.
            beam: As in `AntennaArray`. The BS holds the beam that sends the most power by way of
                the surface, to all the locations together.
            carrier_hz: Needed only for states that follow the frequency.
            radio: Then gives the bandwidth and the subcarriers; the paper's by default.
        """
        array, radio = own_taps.checked_taps(surface, taps, direct_taps), radio or Radio()
        band = Band(carrier_hz, radio.bandwidth_hz, radio.subcarriers) if carrier_hz else None
        positions = own_taps.checked_positions(positions_m, len(array))
        weights, responses = own_taps.in_beams(array[:, None], surface.elements, beam)
        return cls(surface, positions, responses, array.shape[3] > surface.elements, band, weights)

    @property
    def columns(self) -> int:
        """Columns of H, n: one for each element, plus one if there is a direct path."""
        return self.surface.elements + self.direct_path

    @property
    def has_constant(self) -> bool:
        """Whether R and the readings have a part that no pattern changes.

        That is the direct path, or what all states share once they have moved with the frequency.
        """
        return self.direct_path or self.has_moving_states

    @property
    def has_moving_states(self) -> bool:
        """Whether the states change over the band."""
        return self.band is not None and self.band.has_moving_states(self.surface)

    @property
    def tap_counts(self) -> IntArray:
        """The number of taps L at each location, empty ones included; 0 where no path arrives."""
        return np.array([x.index[-1] + 1 if len(x.index) else 0 for x in self.responses])

    @property
    def nbytes(self) -> int:
        """The memory that the taps take."""
        return sum(each.nbytes for each in self.responses) + sum(x.nbytes for x in self.interferers)

    def taps(self) -> ComplexArray:
        """Return H at the carrier, under the beam that is held; shape (locations, taps, n)."""
        dense = np.zeros((len(self.responses), self.tap_counts.max(), self.columns), dtype=complex)
        for location, response in zip(dense, self.responses, strict=True):
            location[response.index] = response.matrix()
        return dense

    def held(self) -> Self:
        """Return the channels under the one beam that the BS holds, which readings see."""
        if len(self.beams) == 1:
            return self
        responses = tuple(each.held() for each in self.responses)
        return replace(self, responses=responses, beams=self.beams[:1])

    def without_direct_path(self) -> Self:
        """Return the channels by way of the surface alone."""
        responses = tuple(each.without_direct() for each in self.responses)
        others = tuple(each.without_direct_path() for each in self.interferers)
        return replace(self, responses=responses, direct_path=False, interferers=others)

    def aimed(self, reflection: ArrayLike, states: ArrayLike | None = None) -> Self:
        """Return the channels under the beam that is best for each location under one pattern."""
        if len(self.beams) == 1:
            return self
        fields = self._fields(*self._patterns("reflection", reflection, states, is_one=True))
        mixes = (np.linalg.svd(x[0], full_matrices=not x.size)[0][:, 0].conj() for x in fields)
        responses = tuple(map(Response.under, self.responses, mixes))
        return replace(self, responses=responses, beams=self.beams[:1])

    @checked
    def frequency_response(
        self, subcarriers: Count, reflection: ArrayLike, states: ArrayLike | None = None
    ) -> ComplexArray:
        """Return h_f, the unitary DFT of Hv, shape (locations, subcarriers).

        The carrier comes first, and the lower half of the band last, as in `numpy.fft.fftfreq`.

        Args:
            subcarriers: The number of subcarriers, M. Taps past the last one wrap round.
            reflection: One reflection vector v, from `Surface.reflection`, shape (n,).
            states: As in `gains`.
        """
        pattern = self._patterns("reflection", reflection, states, is_one=True)
        check_spectra_fit(len(self.responses), subcarriers, Runner())
        channels = self.aimed(reflection, states)
        fields = [each[0, 0] for each in channels._fields(*pattern, subcarriers)]
        if self._spectrum():
            return np.array(fields)
        pairs = zip(self.responses, fields, strict=True)
        return np.array([dft(response.index, taps, subcarriers) for response, taps in pairs])

    def gains(self, reflections: ArrayLike, states: ArrayLike | None = None) -> FloatArray:
        """Return the power gain vᴴRv of reflection vectors (..., n), shape (locations, ...).

        Args:
            reflections: As they are at the carrier.
            states: Their states, shape (..., elements). They are needed only if those follow the
                frequency and the reflections are not the surface's nominal ones.
        """
        vectors, indices = self._patterns("reflections", reflections, states)
        is_wide, count = self._spectrum() is not None, max(len(vectors), 1)
        step = 1 + _SUBCARRIERS_AT_ONCE // self.band.subcarriers if self.band and is_wide else count
        parts = [
            list(map(_best_power, self._fields(vectors[k : k + step], indices[k : k + step])))
            for k in range(0, count, step)
        ]
        return np.hstack(parts).reshape(len(self.responses), *np.shape(reflections)[:-1])

    @checked
    def gains_of(self, states: ArrayLike, hardware: Hardware | None = None) -> FloatArray:
        """Return the power gain of patterns (..., elements), shape (locations, ...).

        `hardware` is the surface's true response, from `Imperfections.build`.
        """
        return self.gains((hardware or self.surface).reflection(states, self.direct_path), states)

    def autocorrelations(self, hardware: Hardware | None = None) -> ComplexArray:
        """Return R at each location under the beam that is held, shape (locations, n, n).

        n counts a last row for the constant wherever `has_constant`. With more than two states
        that follow the frequency, vᴴRv is only near the gain. The faults of any `hardware` are
        folded in, as readings would reveal them.
        """
        matrices = np.stack([autocorrelation(each) for each in self.factors(hardware)])
        return hardware.apparent_autocorrelations(matrices) if hardware else matrices

    def mean_autocorrelation(self, hardware: Hardware | None = None) -> ComplexArray:
        """Return the mean of R over the locations, without holding them all."""
        size, factors = self.surface.elements + self.has_constant, self.factors(hardware)
        total = np.zeros((size, size), dtype=complex)
        while block := list(islice(factors, 32)):
            total += autocorrelation(np.concatenate(block))
        total /= len(self.responses)
        return hardware.apparent_autocorrelations(total) if hardware else total

    def factors(self, hardware: Hardware | None = None) -> Iterator[ComplexArray]:
        """Yield each location's F, with R = FᴴF. In a narrow band it is the taps that hold a path.

        The hardware's faults show only in the constant's column.
        """
        if (spectrum := self._spectrum()) is None:
            yield from (each.matrix() for each in self.responses)
            return
        count, states = self.surface.elements, (hardware or self.surface).alphabet
        affine = spectrum.affine_states(states.reflections)
        errors = hardware.element_gains if hardware else np.ones(count)
        for each in self.responses:
            yield each.factor(spectrum, affine, errors)[:, : count + self.has_constant]

    def by_subcarrier(self, most: int) -> tuple[ComplexArray, ComplexArray]:
        """Return a wide band at up to `most` subcarriers, in single precision.

        Returns:
            H, shape (n, locations, subcarriers), and each state's change, (states, subcarriers).
        """
        spectrum = self._spectrum(min(most, self.band.subcarriers) if self.band else None)
        assert spectrum
        columns = [each.by_subcarrier(spectrum).astype(np.complex64) for each in self.responses]
        return np.stack(columns, axis=1), spectrum.of_states.astype(np.complex64)

    def _spectrum(self, subcarriers: int | None = None) -> Spectrum | None:
        """Return how the response changes over the band, or None if only its delays matter."""
        if self.band is None or (self.band.nodes == 1 and not self.has_moving_states):
            return None
        return spectrum_of(self.band, self.surface, subcarriers or self.band.subcarriers)

    def _patterns(
        self, name: str, reflections: ArrayLike, states: ArrayLike | None, is_one: bool = False
    ) -> tuple[ComplexArray, IntArray]:
        """Return a caller's vectors as rows, and each element's state if the states move."""
        vectors, count = as_reflections(name, reflections, self.columns), self.surface.elements
        if is_one and vectors.ndim != 1:
            raise SettingError(f"{name} has shape {vectors.shape}; give one vector at a time.")
        vectors = vectors.reshape(-1, self.columns)
        if not self.has_moving_states:
            return vectors, np.broadcast_to(0, (len(vectors), count))
        if states is not None:
            return vectors, as_states("states", states, self.surface).reshape(len(vectors), count)
        indices = np.full((len(vectors), count), -1)
        for state, value in enumerate(self.surface.alphabet.reflections):
            indices[np.isclose(vectors[:, :count], value)] = state
        if vectors[:, :count][indices < 0].any():
            raise SettingError(
                f"These states change over the band, but {name} has a value that is none of them. "
                "Give the states too, or call channels.gains_of(states, hardware)."
            )
        return vectors, indices

    def _fields(
        self, vectors: ComplexArray, indices: IntArray, subcarriers: int | None = None
    ) -> Iterator[ComplexArray]:
        """Return each location's Hv, shape (patterns, beams, taps); in a wide band, its DFT."""
        if (spectrum := self._spectrum(subcarriers)) is None:
            return (each.fields(vectors) for each in self.responses)
        shares, count = spectrum.state_curves[0], self.surface.elements
        split = shares[indices].swapaxes(1, 2) * vectors[:, None, :count]
        return (each.spectra(spectrum, split, vectors[:, -1]) for each in self.responses)


def _best_power(fields: ComplexArray) -> FloatArray:
    """Return the power of fields (patterns, beams, taps) under the best mix of the beams."""
    if fields.shape[1] == 1 or not fields.size:
        return np.vecdot(fields[:, 0], fields[:, 0]).real
    narrow = fields if fields.shape[1] > fields.shape[2] else fields.swapaxes(1, 2)
    # LAPACK can find the largest eigenvalue alone.
    largest = partial(scipy.linalg.lapack.zheevr, compute_v=0, range="I", il=narrow.shape[2])
    return np.array([largest(each, iu=len(each))[0][0] for each in autocorrelation(narrow)])
