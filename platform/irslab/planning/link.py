"""The radio link that a search plans for, and the powers and scores that follow from paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irslab.arrays import ComplexArray, FloatArray
from irslab.design.objectives import combine_locations
from irslab.radio.channel.layout import size_wavelengths
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Hardware, Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.site.pose import Pose
from irslab.study.testbed import draw_hardware
from irslab.tracing.paths import Paths
from irslab.units import SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class RadioLink:
    """The BS, the signal and the surface: all that stays the same from mount to mount."""

    bs: Pose
    surface: Surface
    imperfections: Imperfections
    seed: int
    carrier_hz: float
    radio: Radio
    model: ChannelModel
    objective: str

    @cached_property
    def hardware(self) -> Hardware:
        """The built surface that the studies draw with this seed."""
        return draw_hardware(self.imperfections, self.surface, self.seed)

    @cached_property
    def size_wavelengths(self) -> FloatArray:
        """The surface's width and height."""
        return size_wavelengths(self.surface, self.carrier_hz)

    @property
    def size_m(self) -> FloatArray:
        """The surface's width and height in metres."""
        return self.size_wavelengths * SPEED_OF_LIGHT_M_S / self.carrier_hz

    @property
    def noise(self) -> float:
        """The noise as a power gain under the rate objective, and 0 under the others."""
        return self.radio.noise_gain if self.objective == "rate" else 0.0

    def with_bs_antenna(self, paths: Paths) -> ComplexArray:
        """Return the amplitudes of paths that leave the BS, with its antenna applied."""
        antenna = self.model.bs_antenna
        if antenna is None or not paths:
            return paths.gain
        return paths.gain * antenna.amplitudes(paths.departure, self.bs)

    def direct_gains(self, paths: Paths, targets: int) -> FloatArray:
        """Return the power gain from the BS to each target of some paths."""
        powers = np.abs(self.with_bs_antenna(paths)) ** 2
        return np.bincount(paths.target, powers, targets).astype(float)

    def score(self, gains: FloatArray) -> FloatArray:
        """Return the objective of gains (locations, ...): their mean, their least, or equal rate.

        The last is the gain that would give the same mean rate if every location had it.
        """
        return np.maximum(combine_locations(gains + self.noise, self.objective) - self.noise, 0)
