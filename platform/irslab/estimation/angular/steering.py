"""The steering vectors of a surface on an oversampled grid of spatial frequencies."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np
import scipy

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.radio.hardware.surface import Surface

_FFT_BATCH_POINTS = 1 << 18


@dataclass(frozen=True)
class SteeringGrid:
    """The vectors a with entries exp(2πj(p·row + q·col)), for p and q on a grid over [0, 1).

    The grid covers one whole period, so it holds every plane wave at any element spacing. It is
    a 2-D Fourier matrix and is never stored. Several panels are taken to lie one under the other;
    `of_a_panel` is the grid of each alone.
    """

    surface: Surface
    oversampling: int

    @cached_property
    def layout(self) -> tuple[int, int]:
        """The rows of all panels, and the columns."""
        return self.surface.panels * self.surface.rows, self.surface.cols

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The number of frequencies along each axis; an axis of one element has only one."""
        rows, cols = self.layout
        return (
            rows * self.oversampling if rows > 1 else 1,
            cols * self.oversampling if cols > 1 else 1,
        )

    def vectors(self, index: IntArray) -> ComplexArray:
        """Return the steering vectors at flat grid indices, shape (indices, elements)."""
        height, width = self.shape
        p, q = np.divmod(index, width)
        down, across = _waves(self.layout[0], height)[p], _waves(self.layout[1], width)[q]
        return (down[:, :, None] * across[:, None, :]).reshape(len(index), self.surface.elements)

    def responses(self, reflections: ComplexArray) -> ComplexArray:
        """Return aᴴv for every a, shape (..., grid points), ignoring a direct path's entry."""
        surface, batch = self.surface, reflections.shape[:-1]
        panels = reflections[..., : surface.elements].reshape(*batch, *self.layout)
        height, width = self.shape
        # One axis at a time, so that the rows of padding are never transformed.
        return scipy.fft.fft(scipy.fft.fft(panels, height, axis=-2), width).reshape(
            *batch, height * width
        )

    def powers(self, reflections: ComplexArray) -> FloatArray:
        """Return |aᴴv|², shape (patterns, grid points)."""
        points = self.shape[0] * self.shape[1]
        powers = np.empty((len(reflections), points))
        step = max(1, _FFT_BATCH_POINTS // points)
        for first in range(0, len(reflections), step):
            responses = self.responses(reflections[first : first + step])
            powers[first : first + step] = responses.real**2 + responses.imag**2
        return powers

    @cached_property
    def coarse(self) -> Self:
        """The smallest grid whose powers determine those of this one."""
        return replace(self, oversampling=min(self.oversampling, 2))

    @cached_property
    def of_a_panel(self) -> Self:
        """The grid of one panel."""
        return replace(self, surface=replace(self.surface, panels=1))

    def from_coarse(self, powers: FloatArray) -> FloatArray:
        """Return a weighted sum of powers on this grid, exactly, from its values on `coarse`."""
        if self.oversampling <= 2:
            return powers
        down, across = map(_interpolation, self.layout, self.coarse.shape, self.shape)
        return (down @ powers.reshape(self.coarse.shape) @ across.T).ravel()

    def peaks(self, scores: FloatArray, count: int) -> IntArray:
        """Return the flat indices of the highest positive local maxima, at most `count`."""
        around = scores[_neighbours(*self.shape)].max(axis=0)
        (maxima,) = ((scores > 0) & (scores >= around)).nonzero()
        return maxima[np.argsort(-scores[maxima], kind="stable")[:count]]


@cache
def _waves(elements: int, frequencies: int) -> ComplexArray:
    """Return the steering vectors along one axis, shape (frequencies, elements)."""
    return np.exp(2j * np.pi * np.arange(frequencies)[:, None] * np.arange(elements) / frequencies)


@cache
def _neighbours(height: int, width: int) -> IntArray:
    """Return the flat indices of each point's neighbours on a periodic grid, shape (4, points)."""
    index = np.arange(height * width).reshape(height, width)
    return np.array([np.roll(index, step, axis).ravel() for axis in (0, 1) for step in (-1, 1)])


@cache
def _interpolation(elements: int, coarse: int, fine: int) -> FloatArray:
    """Return the matrix (fine, coarse) that resamples a power along an axis of the surface.

    That power is a Fourier series with one term for each distance between two elements.
    """
    turns = np.subtract.outer(np.arange(fine) / fine, np.arange(coarse) / coarse)
    lags = range(1 - elements, elements)
    return sum((np.cos(2 * np.pi * lag * turns) for lag in lags), np.zeros_like(turns)) / coarse
