"""Delays to taps, and the algebra of tapped channels."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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
        values: Shape (nodes, beams, taps, columns): at each node of the band, under each beam that
            reaches the surface. The carrier and the beam that the BS holds come first.
        bypassing: The direct path under each of the BS's other beams, shape (beams, taps).
    """

    index: IntArray
    values: ComplexArray
    bypassing: ComplexArray = field(default_factory=lambda: np.empty((0, 0), complex))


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
    """Return the columns of several responses on the union of their taps.

    The first has all the nodes, and the beams that reach the surface. Further beams, which only a
    direct path has, are kept as `bypassing`.
    """
    if len(parts) == 1:
        return parts[0]
    index = np.unique(np.concatenate([each.index for each in parts]))
    (nodes, beams), edges = parts[0].values.shape[:2], np.cumsum([x.values.shape[3] for x in parts])
    values = np.zeros((nodes, beams, len(index), edges[-1]), dtype=complex)
    for each, end in zip(parts, edges, strict=True):
        rows = np.searchsorted(index, each.index)
        values[:, :, rows, end - each.values.shape[3] : end] = each.values[:, :beams]
    bypassing = np.zeros((each.values.shape[1] - beams, len(index)), dtype=complex)
    bypassing[:, rows] = each.values[0, beams:, :, 0]
    return Taps(index, values, bypassing)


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
