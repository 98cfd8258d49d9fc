"""A surface that holds one pattern, and one that steers a beam to each user."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.planning.equipment import Equipment
from irslab.planning.options.mirror import Aperture, Pairs
from irslab.radio.channel.layout import element_offsets_wavelengths
from irslab.site.pose import Pose


@dataclass(frozen=True, eq=False)
class Board:
    """The surface as one grid, with its panels side by side."""

    equipment: Equipment

    @cached_property
    def elements(self) -> IntArray:
        """The element in each cell, shape (rows, columns)."""
        surface = self.equipment.surface
        panels = np.arange(surface.elements).reshape(surface.panels, surface.rows, -1)
        return np.hstack(list(panels))

    @cached_property
    def controls(self) -> IntArray:
        """The control of each cell."""
        return self.equipment.surface.wiring.control_of[self.elements]

    @cached_property
    def aperture(self) -> Aperture:
        """Where the cells are."""
        equipment = self.equipment
        offsets = element_offsets_wavelengths(equipment.surface, equipment.carrier_hz)
        offsets_m = equipment.wavelength_m * offsets[self.elements]
        return Aperture(offsets_m[0, :, 0], offsets_m[:, 0, 1], equipment.wavelength_m)

    def grid(self, reflections: ComplexArray) -> ComplexArray:
        """Return what each cell reflects, given each control's reflection."""
        gains = self.equipment.hardware.element_gains[self.elements]
        return (gains * reflections[self.controls]).astype(np.complex64)

    def held(self, states: IntArray, pairs: Pairs, pose: Pose) -> FloatArray:
        """Return the gain for each pair with the controls in some states."""
        rows, cols = self.aperture.factors(pairs, pose)
        grid = self.grid(self.equipment.hardware.alphabet.reflections[states])
        fields = np.einsum("pc,pc->p", rows @ grid, cols)
        gains = self.equipment.surface.efficiency * self.equipment.cell_gains(pairs.ways, pose)
        return gains * np.abs(fields) ** 2

    def steered(self, pairs: Pairs, pose: Pose) -> FloatArray:
        """Return the gain for each pair with a beam along its point's strongest pair."""
        surface, first = self.equipment.surface, np.searchsorted(pairs.point, pairs.point)
        gains = self.equipment.beam_efficiency * self.equipment.cell_gains(pairs.ways, pose)
        groups = surface.group_rows, surface.group_cols
        for factors, group in zip(self.aperture.factors(pairs, pose), groups, strict=True):
            # A wired block is a small mirror, and only the blocks steer.
            blocks = factors.reshape(len(first), factors.shape[1] // group, group).sum(axis=2)
            beams = blocks / np.abs(blocks).clip(1e-9)
            gains = gains * np.abs(np.vecdot(beams[first], blocks)) ** 2
        return gains
