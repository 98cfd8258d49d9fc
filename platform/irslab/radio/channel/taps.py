"""Delays to taps, and the algebra of tapped channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irslab.arrays import ComplexArray, IntArray
from irslab.radio.channel.hops import Hop
from irslab.radio.hardware.surface import Surface

# A sinc's tails beyond this many taps hold at most 0.06 dB of a path's power.
SINC_MARGIN = 16


@dataclass(frozen=True)
class Taps:
    """An impulse response without its empty taps.

    Attributes:
        index: The number of each tap, shape (taps,).
        values: Shape (nodes, beams, taps, elements): at each node of the band, under each beam.
    """

    index: IntArray
    values: ComplexArray


def sample(hop: Hop, origin_s: float, bandwidth_hz: float, kind: str) -> Taps:
    """Return a hop's taps, with tap 0 at the delay `origin_s`; earlier taps are negative."""
    position = (hop.delay_s - origin_s) * bandwidth_hz
    nearest = np.rint(position).astype(int)
    if kind == "nearest":
        index = np.unique(nearest)
        return Taps(index, (index[:, None] == nearest) @ hop.amplitudes)
    index = np.unique(nearest[:, None] + np.arange(-SINC_MARGIN, SINC_MARGIN + 1))
    return Taps(index, np.sinc(index[:, None] - position) @ hop.amplitudes)


def convolve(first: Taps, second: Taps) -> Taps:
    """Return the convolution of two responses, element by element."""
    index = np.unique(first.index[:, None] + second.index)
    values = np.zeros((*first.values.shape[:2], len(index), first.values.shape[3]), dtype=complex)
    for tap, shift in enumerate(first.index):
        product = first.values[:, :, tap, None] * second.values
        values[:, :, np.searchsorted(index, shift + second.index)] += product
    return Taps(index, values)


def side_by_side(parts: Sequence[Taps]) -> Taps:
    """Return the columns of several responses on the union of their taps."""
    if len(parts) == 1:
        return parts[0]
    index, columns = np.unique(np.concatenate([each.index for each in parts])), []
    for each in parts:
        nodes, beams, _, elements = each.values.shape
        columns.append(np.zeros((nodes, beams, len(index), elements), dtype=complex))
        columns[-1][:, :, np.searchsorted(index, each.index)] = each.values
    return Taps(index, np.concatenate(columns, axis=3))


def dft(index: IntArray, taps: ComplexArray, subcarriers: int) -> ComplexArray:
    """Return the unitary DFT of taps (..., taps). Those past the last subcarrier wrap round."""
    dense = np.zeros((*taps.shape[:-1], subcarriers), dtype=complex)
    np.add.at(dense.T, index % subcarriers, taps.T)
    return np.fft.fft(dense, norm="ortho")


def sum_by_control(taps: ComplexArray, surface: Surface) -> ComplexArray:
    """Return the taps (taps, controls) of whole blocks from those of the elements."""
    rows = surface.panels * surface.rows // surface.group_rows
    cols = surface.cols // surface.group_cols
    blocks = taps.reshape(len(taps), rows, surface.group_rows, cols, surface.group_cols)
    return blocks.sum(axis=(2, 4)).reshape(len(taps), rows * cols)


def autocorrelation(taps: ComplexArray) -> ComplexArray:
    """Return R = HᴴH, so that a reflection v has the power gain vᴴRv.

    Args:
        taps: Cascaded impulse response H, shape (..., taps, elements).
    """
    return taps.conj().swapaxes(-1, -2) @ taps
