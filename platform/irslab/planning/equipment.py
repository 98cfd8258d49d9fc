"""What stays the same from mount to mount, and the one pattern that a mounted surface holds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.designer import Designer
from irslab.design.objectives import combine_locations
from irslab.radio.channel.cascade import reflected_channels
from irslab.radio.channel.hops import from_bs
from irslab.radio.channel.layout import size_wavelengths
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.channel.taps import sum_by_control
from irslab.radio.hardware.faults import Hardware, Imperfections
from irslab.radio.hardware.surface import MAX_ELEMENTS, Surface
from irslab.site.pose import Pose
from irslab.study.testbed import draw_hardware
from irslab.tracing.paths import Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# Paths and taps under this share of a receiver's strongest are left out.
_NEGLIGIBLE = 2e-3
_RECEIVERS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Equipment:
    """The BS, the signal and the surface. Gains are linear power gains from the BS."""

    bs: Pose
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
    def size_m(self) -> FloatArray:
        """The surface's width and height."""
        wavelength_m = SPEED_OF_LIGHT_M_S / self.carrier_hz
        return size_wavelengths(self.surface, self.carrier_hz) * wavelength_m

    @property
    def noise(self) -> float:
        """The noise as a gain under the rate objective, and 0 under the others."""
        return self.radio.noise_gain if self.designer.objective == "rate" else 0.0

    def score(self, gains: FloatArray) -> FloatArray:
        """Return the objective of gains (locations, ...): their mean, their least, or equal rate.

        The last is the gain that would give the same mean rate if every location had it.
        """
        with_noise = combine_locations(gains + self.noise, self.designer.objective)
        return np.maximum(with_noise - self.noise, 0)

    def pruned(self, paths: PathSet, least_share: float = _NEGLIGIBLE) -> PathSet:
        """Return a path set without the paths that are under a share of their hop's strongest."""

        def strong(hop: Paths, ways: FloatArray) -> IntArray:
            power = np.abs(hop.gain) ** 2
            if self.model.element_pattern == "cosine":
                power = power * np.maximum(ways @ paths.irs.axes[0], 0)
            most = np.zeros(hop.target.max(initial=0) + 1)
            np.maximum.at(most, hop.target, power)
            return np.flatnonzero((power > 0) & (power >= least_share * most[hop.target]))

        feed, serve = paths.incident, paths.reflected
        return replace(
            paths,
            incident=feed.rows(strong(from_bs(feed, self.bs, self.model), feed.arrival)),
            reflected=serve.rows(strong(serve, serve.departure)),
        )

    def best_pattern(
        self, paths: PathSet, others: FloatArray, wanted: IntArray
    ) -> tuple[IntArray, FloatArray]:
        """Return the state of each control, and the gain by way of the surface at each receiver.

        Args:
            paths: By way of the mount.
            others: The gain that each receiver has without this surface.
            wanted: The receivers to design for.
        """
        taps, receiver = map(np.concatenate, zip(*self._taps(paths), strict=True))
        alphabet, counted = self.hardware.alphabet, np.isin(receiver, wanted)
        rows = slice(None) if counted.all() else counted
        states = self.designer.from_taps(taps[rows], alphabet, receiver[rows], others + self.noise)
        fields = taps @ alphabet.reflections[states].astype(np.complex64)
        return states, _powers(fields, receiver, paths)

    def pattern_gains(self, paths: PathSet, states: IntArray) -> FloatArray:
        """Return the gain by way of the surface at each receiver, with the controls' states."""
        reflection = self.hardware.alphabet.reflections[states]
        parts = [_powers(taps @ reflection, each, paths) for taps, each in self._taps(paths)]
        return np.sum(parts, axis=0)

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

    def _taps(self, paths: PathSet) -> Iterator[tuple[ComplexArray, IntArray]]:
        """Yield taps (taps, controls) and the receiver of each, for a few receivers at a time."""
        reached = np.unique(paths.reflected.target) if paths.incident else np.empty(0, int)
        for some in np.array_split(reached, 1 + len(reached) // _RECEIVERS_AT_ONCE):
            rows = [np.empty((0, self.surface.elements), complex)]
            if len(some):
                channels = reflected_channels(paths.at(some), self.surface, self.radio, self.model)
                for response in channels.responses:
                    power = np.vecdot(response.values, response.values).real
                    rows.append(response.values[power > _NEGLIGIBLE * power.max(initial=0)])
            taps = sum_by_control(np.concatenate(rows) * self.hardware.element_gains, self.surface)
            yield taps.astype(np.complex64), np.repeat(some, [len(each) for each in rows[1:]])


def _powers(fields: ComplexArray, receiver: IntArray, paths: PathSet) -> FloatArray:
    power = np.abs(fields).astype(float) ** 2
    return np.bincount(receiver, power, len(paths.receivers_m)).astype(float)
