"""Cascaded channels at some locations, and the quantities that follow from them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import Checked, Count, checked
from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.errors import SettingError
from irslab.radio.channel.taps import Taps, autocorrelation
from irslab.radio.hardware.reflections import as_reflections
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner

_SMALL_BYTES = 2**24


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
        positions_m: Shape (locations, 3).
        responses: The taps of each location that hold a path, numbered from the first of them.
        direct_path: Whether the last column of each response is the direct path.
    """

    how_to_get: ClassVar[str] = "Make channels from paths with irslab.cascade."

    surface: Surface
    positions_m: FloatArray
    responses: tuple[Taps, ...]
    direct_path: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        responses = self.responses if isinstance(self.responses, tuple | list) else [None]
        if not all(
            isinstance(each, Taps) and each.values.shape[1] == self.columns for each in responses
        ):
            raise SettingError(
                f"These responses are not those of a surface of {self.surface.elements} elements "
                f"with direct_path={self.direct_path}. Make channels with irslab.cascade."
            )

    @property
    def columns(self) -> int:
        """Columns of H, n: one for each element, plus one if there is a direct path."""
        return self.surface.elements + self.direct_path

    @property
    def tap_counts(self) -> IntArray:
        """The number of taps L at each location, empty ones included; 0 where no path arrives."""
        return np.array([response.index.max(initial=-1) + 1 for response in self.responses])

    def taps(self) -> ComplexArray:
        """Return H with its empty taps, shape (locations, taps, n)."""
        dense = np.zeros((len(self.responses), self.tap_counts.max(), self.columns), dtype=complex)
        for location, response in zip(dense, self.responses, strict=True):
            location[response.index] = response.values
        return dense

    @checked
    def frequency_response(self, subcarriers: Count, reflection: ArrayLike) -> ComplexArray:
        """Return h_f, the unitary DFT of Hv, shape (locations, subcarriers).

        Args:
            subcarriers: The number of subcarriers, M. Taps past the last one wrap round.
            reflection: One reflection vector v, from `Surface.reflection`, shape (n,).
        """
        vector = as_reflections("reflection", reflection, self.columns)
        if vector.ndim != 1:
            raise SettingError(f"reflection has shape {vector.shape}; give one vector at a time.")
        check_spectra_fit(len(self.responses), subcarriers, Runner())
        spectra = np.zeros((len(self.responses), subcarriers), dtype=complex)
        for spectrum, response in zip(spectra, self.responses, strict=True):
            np.add.at(spectrum, response.index % subcarriers, response.values @ vector)
        return np.fft.fft(spectra, norm="ortho")

    def autocorrelations(self) -> ComplexArray:
        """Return R at each location, shape (locations, n, n)."""
        return np.stack([autocorrelation(response.values) for response in self.responses])

    def mean_autocorrelation(self) -> ComplexArray:
        """Return the mean of R over the locations, without holding them all."""
        total = np.zeros((self.columns, self.columns), dtype=complex)
        for start in range(0, len(self.responses), 32):
            block = [response.values for response in self.responses[start : start + 32]]
            total += autocorrelation(np.concatenate(block))
        return total / len(self.responses)

    def gains(self, reflections: ArrayLike) -> FloatArray:
        """Return the power gain vᴴRv of reflection vectors (..., n), shape (locations, ...)."""
        vectors = as_reflections("reflections", reflections, self.columns)
        outputs = (vectors @ response.values.T for response in self.responses)
        return np.array([np.vecdot(output, output).real for output in outputs])
