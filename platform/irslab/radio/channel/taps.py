"""Delays to taps, and the algebra of tapped channels."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import ComplexArray, IntArray
from irslab.radio.channel.hops import Hop
from irslab.radio.hardware.surface import Surface

# A sinc's tails beyond this many taps hold at most 0.06 dB of a path's power.
SINC_MARGIN = 16


@dataclass(frozen=True)
class Taps:
    """An impulse response without its empty taps: indices (taps,) and values (taps, elements)."""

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
    values = np.zeros((len(index), first.values.shape[1]), dtype=complex)
    for shift, row in zip(first.index, first.values, strict=True):
        values[np.searchsorted(index, shift + second.index)] += row * second.values
    return Taps(index, values)


def side_by_side(left: Taps, right: Taps) -> Taps:
    """Return the columns of both responses on the union of their taps."""
    index, split = np.union1d(left.index, right.index), left.values.shape[1]
    values = np.zeros((len(index), split + right.values.shape[1]), dtype=complex)
    values[np.searchsorted(index, left.index), :split] = left.values
    values[np.searchsorted(index, right.index), split:] = right.values
    return Taps(index, values)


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
