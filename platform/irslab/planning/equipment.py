"""The surface on offer: its hardware, its band and its other sizes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.designer import Designer
from irslab.design.objectives import combine_locations
from irslab.radio.antennas.elements import cell_gain
from irslab.radio.channel.layout import size_wavelengths
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Hardware, Imperfections
from irslab.radio.hardware.surface import MAX_ELEMENTS, Surface
from irslab.site.pose import Pose
from irslab.study.testbed import draw_hardware
from irslab.units import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class Equipment:
    """The surface, with its loss, and the carrier that it and the other devices are built for."""

    surface: Surface
    imperfections: Imperfections
    seed: int
    carrier_hz: float
    radio: Radio
    model: ChannelModel
    designer: Designer

    @cached_property
    def hardware(self) -> Hardware:
        """The built surface that the studies draw with this seed."""
        return draw_hardware(self.imperfections, self.surface, self.seed)

    @property
    def wavelength_m(self) -> float:
        """At the carrier."""
        return SPEED_OF_LIGHT_M_S / self.carrier_hz

    @cached_property
    def size_m(self) -> FloatArray:
        """The surface's width and height."""
        return size_wavelengths(self.surface, self.carrier_hz) * self.wavelength_m

    @cached_property
    def beam_efficiency(self) -> float:
        """The share of a beam's power that the surface's loss, states and faults leave."""
        wanted, alphabet = np.exp(2j * np.pi * (np.arange(360) + 0.5) / 360), self.hardware.alphabet
        reach = np.mean(alphabet.reflections[alphabet.nearest_states(wanted)] / wanted)
        kept = np.abs(reach * np.abs(self.hardware.element_gains).mean()) ** 2
        return float(kept * self.surface.efficiency)

    def cell_gains(self, ways: FloatArray, pose: Pose) -> FloatArray:
        """Return a cell's power gain for ways in and out, shape (pairs, 2, 3)."""
        if self.model.element_pattern != "cosine":
            return np.ones(len(ways))
        cell = self.surface.cell_wavelengths(self.carrier_hz)
        return cell_gain(ways.reshape(-1, 3), pose, cell).reshape(-1, 2).prod(axis=1) ** 2

    def score(self, gains: FloatArray) -> FloatArray:
        """Return the objective of gains (locations, ...): their mean, their least, or equal rate.

        The last is the gain that would give the same mean rate if every location had it.
        """
        noise = self.radio.noise_gain if self.designer.objective == "rate" else 0.0
        return np.maximum(combine_locations(gains + noise, self.designer.objective) - noise, 0)

    def other_sizes(self, columns: list[int]) -> list[Surface]:
        """Return the surface, and others of its shape and wiring with about so many columns."""

        def scaled(count: int, group: int, factor: float) -> tuple[int, int]:
            if group == count > 1:
                return (max(round(factor * count), 1),) * 2
            return group * max(round(factor * count / group), 1), group

        own = self.surface
        found = {(own.rows, own.cols): own}
        for wanted in columns:
            rows, group_rows = scaled(own.rows, own.group_rows, wanted / own.cols)
            cols, group_cols = scaled(own.cols, own.group_cols, wanted / own.cols)
            if rows * cols * own.panels <= MAX_ELEMENTS and (rows, cols) not in found:
                found[rows, cols] = replace(
                    own, rows=rows, cols=cols, group_rows=group_rows, group_cols=group_cols
                )
        return [found[size] for size in sorted(found)]
