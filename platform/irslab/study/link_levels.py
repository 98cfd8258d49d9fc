"""The levels of a path set's two links, by way of the IRS and direct, and what the surface adds.

`site`, `place` and the checks of a deployment all take their levels from here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.design.from_taps import design_from_taps
from irslab.radio.channel.beams import Beams
from irslab.radio.channel.cascade import reflected_channels
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import surface_hops, with_bs_antenna
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.channel.taps import sum_by_control
from irslab.radio.hardware.alphabet import ideal_alphabet
from irslab.radio.hardware.surface import Surface
from irslab.tracing.paths import Interaction, Paths, PathSet
from irslab.units import to_db

# Below this reading SNR, what a pattern changes is lost in the noise.
USABLE_SNR_DB = 3.0
# A surface helps if it at least doubles the received power.
HELPS_DB = float(to_db(2.0))
# Phases of so many bits lose a millionth of a decibel to continuous ones.
_CONTINUOUS_BITS = 12


@dataclass(frozen=True, eq=False)
class LinkLevels:
    """Counts, delays and mean power gains. Only paths that meet the front of the surface count.

    Attributes:
        channels: By way of the IRS alone.
        direct: The direct link's paths with the BS's antenna, or None if they are not known.
        incident_paths: From the BS to the IRS.
        reflected_paths: From the IRS to each receiver.
        delay_spread_s: From the first to the last cascaded path, at each receiver.
    """

    channels: Channels
    direct: Paths | None
    incident_paths: int
    reflected_paths: IntArray
    delay_spread_s: FloatArray

    @property
    def taps(self) -> IntArray:
        """The number of taps L at each receiver."""
        return self.channels.tap_counts

    @cached_property
    def random_gain(self) -> float:
        """The IRS link under random patterns. What the states share adds up coherently."""
        (taps, constant), states = self._by_control, self.channels.surface.alphabet.reflections
        shared = states.mean() * taps.sum(axis=1) + constant
        power = states.var() * np.vdot(taps, taps) + np.vdot(shared, shared)
        return float(power.real) / len(self.channels.responses)

    @cached_property
    def steered_gains(self) -> FloatArray:
        """The IRS link at each receiver under the one pattern that serves them best.

        An ideal surface is given continuous phases, and any other its own states.
        """
        surface = self.channels.surface
        alphabet = (
            ideal_alphabet(_CONTINUOUS_BITS)
            if surface.alphabet.is_ideal and not self.channels.has_moving_states
            else surface.alphabet
        )
        states = design_from_taps(self._by_control[0], alphabet)
        return self.channels.gains(alphabet.reflections[states][surface.wiring.control_of])

    @property
    def steered_gain(self) -> float:
        """The mean of the steered gains."""
        return float(self.steered_gains.mean())

    @property
    def direct_gain(self) -> float | None:
        """The direct link, or None if it is not known."""
        return None if self.direct is None else self._mean_gain(self.direct)

    @property
    def unbent_direct_gain(self) -> float | None:
        """The direct link without the paths that are known to bend at an edge."""
        if self.direct is None:
            return None
        return self._mean_gain(self.direct.rows(~self.direct.has(Interaction.DIFFRACTION)))

    def snr(self, radio: Radio) -> float:
        """Return the signal over the noise floor under random patterns."""
        return self.random_gain / radio.noise_gain

    def reading_snr(self, radio: Radio) -> float:
        """Return the signal over the standard deviation of an averaged reading.

        That deviation is the noise floor times √((1 + 2·SNR)/MJ).
        """
        snr = self.snr(radio)
        return snr * np.sqrt(radio.subcarriers * radio.symbols / (1 + 2 * snr))

    @cached_property
    def _by_control(self) -> tuple[ComplexArray, ComplexArray]:
        """The rows of all locations' factors of R: by control, and the part that is constant."""
        stacked, surface = np.concatenate(list(self.channels.factors())), self.channels.surface
        taps, constant = np.hsplit(stacked, [surface.elements])
        return sum_by_control(taps, surface), constant.sum(axis=1)

    def _mean_gain(self, paths: Paths) -> float:
        return float(paths.power(len(self.channels.responses)).mean())


def link_levels(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> LinkLevels:
    """Return the levels over a path set's receivers, of which there is at least one."""
    paths, mounted = with_bs_antenna(paths, model), surface.of_one_mount(len(paths.by_surface))
    if (direct := paths.direct) is not None:
        held = Beams.of(paths, model.bs_array).towards(direct.departure)[0]
        direct = replace(direct, gain=direct.gain * held)
    hops = [[hop.delay_s for hop in surface_hops(x, mounted, model)] for x in paths.by_surface]
    fed_s, *served_s = zip(*hops, strict=True)
    return LinkLevels(
        channels=reflected_channels(paths, surface, radio, model),
        direct=direct,
        incident_paths=sum(map(len, fed_s)),
        reflected_paths=np.array([sum(map(len, each)) for each in served_s]),
        delay_spread_s=np.array([_spread_s(fed_s, each) for each in served_s]),
    )


def added_db(steered_db: float, direct_db: float) -> float:
    """Return by how much the IRS link raises the mean power over the direct link alone.

    The two arrive with different delays, and with phases that turn across the region, so their
    powers add. A direct link without a path, −inf, gives inf; an unknown one, NaN, gives NaN.
    """
    if steered_db == -np.inf:
        return 0.0
    return float(to_db(1 + 10 ** ((steered_db - direct_db) / 10)))


def level_db(gain: float | None) -> float:
    """Return a power gain in decibels: −inf where there is no path, NaN where it is not known."""
    return np.nan if gain is None else float(to_db(gain))


def _spread_s(fed_s: Sequence[FloatArray], served_s: Sequence[FloatArray]) -> float:
    """Return the time from the first to the last path, from each surface's two hops' delays."""
    pairs = [(a, b) for a, b in zip(fed_s, served_s, strict=True) if len(a) and len(b)]
    last_s = max((a.max() + b.max() for a, b in pairs), default=0.0)
    return float(last_s - min((a.min() + b.min() for a, b in pairs), default=0.0))
