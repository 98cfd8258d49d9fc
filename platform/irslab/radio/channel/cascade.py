"""The link model: from a path set to the channel H at each receiver.

    H = [ incident_1 ∗ reflected_1, …, incident_N ∗ reflected_N, direct ]

Several surfaces stand side by side in H, at their true delays. Paths by way of two are left out.
A path set carries its direct link whenever that is known. Whether H has the last column, and so
whether readings and scores count the direct link, is decided in `convolve_hops` alone.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arguments import checked
from irslab.arrays import ComplexArray
from irslab.errors import SettingError
from irslab.radio.channel.band import Band
from irslab.radio.channel.beams import Beams
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import Hop, least_radius_m, surface_hops, with_bs_antenna
from irslab.radio.channel.layout import far_field_m
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.channel.response import Response
from irslab.radio.channel.taps import Taps, convolve, sample, side_by_side
from irslab.radio.hardware.surface import Surface
from irslab.tracing.paths import PathSet

logger = logging.getLogger(__name__)


@checked
def cascade(
    paths: PathSet, surface: Surface, radio: Radio | None = None, model: ChannelModel | None = None
) -> Channels:
    """Return the channels of a path set, and log a warning where the model does not fit it.

    Args:
        paths: From `trace`, `read_path_table` or `read_insite`.
        surface: The layout of the elements about the centre that was traced. Several surfaces
            share its panels, or get one each.
        radio: Its bandwidth sets the spacing of the taps; the paper's by default.
        model: The antennas, the wavefront and whether the direct path is included.
    """
    radio, model = radio or Radio(), model or ChannelModel()
    channels = convolve_hops(paths, surface, radio, model)
    warn_of_limits(paths, channels, radio, model)
    return channels


def convolve_hops(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> Channels:
    """Sample each hop into taps, and convolve the hops for each element."""
    link, responses = Link.of(paths, surface, radio, model), []
    for incident, reflected, direct in link.hop_taps():
        response = Response.of(side_by_side(list(map(convolve, incident, reflected))), *direct)
        responses.append(replace(response, index=response.index - response.index[:1]))
    # Another sector's beams are not known, so it sends from one antenna.
    lone = model.with_array(rows=1, cols=1) if paths.interferers else model
    return Channels(
        surface.on_mounts(len(paths.by_surface)),
        paths.receivers_m,
        tuple(responses),
        model.direct_path,
        link.band,
        link.beams.weights,
        tuple(convolve_hops(each, surface, radio, lone) for each in paths.interferers),
    )


@dataclass(frozen=True, eq=False)
class Link:
    """A path set with the BS's antenna, the panels of one mount, the band and the beams."""

    paths: PathSet
    mounted: Surface
    model: ChannelModel
    band: Band
    beams: Beams

    @classmethod
    def of(cls, paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> Self:
        """Return the link of a path set, or refuse one that lacks a direct link that counts."""
        if model.direct_path and paths.direct is None:
            raise SettingError(
                "These paths have no BS-to-receiver link. Add it (in Python, trace with "
                "direct_path=True), or set channel.direct_path=false."
            )
        paths, mounted = with_bs_antenna(paths, model), surface.of_one_mount(len(paths.by_surface))
        band = Band.for_squint(mounted, paths.carrier_hz, radio.bandwidth_hz, radio.subcarriers)
        return cls(paths, mounted, model, band, Beams.of(paths, model.bs_array))

    def hop_taps(self) -> Iterator[tuple[list[Taps], list[Taps], list[Taps]]]:
        """Yield each location's taps: to each surface, from each, and of a direct link that counts.

        A hop to a surface counts from its first arrival. The others count so that the first path
        by way of any surface is at tap 0.
        """
        paths, beams, at_hz = self.paths, self.beams, self.band.nodes_hz[:, None]
        hops = [surface_hops(each, self.mounted, self.model, at_hz) for each in paths.by_surface]
        fed = [next(each) for each in hops]
        fed_s = np.array([_first_arrival(hop) for hop in fed])
        incident = [
            self._taps(hop, origin_s, beams.towards(hop.departure)[: beams.lighting, :, None])
            for hop, origin_s in zip(fed, fed_s, strict=True)
        ]
        counted = paths.direct if self.model.direct_path else None
        directs = [] if counted is None else counted.by_target(len(paths.receivers_m))
        for location, served in enumerate(zip(*hops, strict=True)):
            served_s = np.array([_first_arrival(hop) for hop in served])
            whole_s = fed_s + served_s
            reaches = [
                len(a.delay_s) * len(b.delay_s) > 0 for a, b in zip(fed, served, strict=True)
            ]
            first_s = min(whole_s[reaches], default=whole_s[0])
            reflected = list(map(self._taps, served, served_s - (whole_s - first_s)))
            direct = [
                self._taps(
                    Hop(each.delay_s, each.gain[None, None, :, None], each.departure),
                    first_s,
                    beams.towards(each.departure)[:, :, None],
                )
                for each in directs[location : location + 1]
            ]
            yield incident, reflected, direct

    def _taps(self, hop: Hop, origin_s: float, beams: ComplexArray | None = None) -> Taps:
        hop = hop if beams is None else replace(hop, amplitudes=hop.amplitudes * beams)
        return sample(hop, origin_s, self.band.bandwidth_hz, self.model.taps)


def reflected_channels(
    paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel
) -> Channels:
    """Return the channels by way of the IRS alone, for a level that states the links apart."""
    model = replace(model.with_array(beam="surface"), direct_path=False)
    return convolve_hops(replace(paths, interferers=()), surface, radio, model)


def _first_arrival(hop: Hop) -> float:
    return float(hop.delay_s.min()) if len(hop.delay_s) else 0.0


def warn_of_limits(paths: PathSet, channels: Channels, radio: Radio, model: ChannelModel) -> None:
    """Warn of an odd bandwidth or cell, more taps than subcarriers, and near-field plane waves."""
    if radio.bandwidth_hz < 1e3:
        logger.warning(
            "radio.bandwidth_hz is only %g Hz. If you meant megahertz, write %ge6.",
            radio.bandwidth_hz,
            radio.bandwidth_hz,
        )
    widest = channels.surface.cell_wavelengths(paths.carrier_hz).max()
    if channels.surface.cell_width_m is not None and widest > 1:
        logger.warning(
            "The cells measure up to %.1f wavelengths at %g GHz, so they see only a narrow "
            "angle. Check irs.cell_width_m, irs.cell_height_m and radio.carrier_hz.",
            widest,
            paths.carrier_hz / 1e9,
        )
    if paths.bs_gain_included and not isinstance(model.bs_array.element, str):
        logger.warning("These paths hold the BS's antenna gain already, so yours is not applied.")
    taps = channels.tap_counts.max(initial=0)
    if taps > radio.subcarriers:
        logger.warning(
            "The channel has up to %d taps but there are only %d subcarriers, so no cyclic prefix "
            "could cover it. Raise radio.subcarriers or lower radio.bandwidth_hz.",
            taps,
            radio.subcarriers,
        )
    warn_of_states(channels)
    mounted = channels.surface.of_one_mount(len(paths.by_surface))
    nearest_m = min(map(least_radius_m, paths.by_surface))
    limit_m = far_field_m(mounted, paths.carrier_hz)
    if model.wavefront == "plane" and nearest_m < limit_m / 2:
        logger.warning(
            "Plane waves are used %.0f m from the surface, well inside its near field, which "
            "reaches %.0f m. Set channel.wavefront=spherical.",
            nearest_m,
            limit_m,
        )


def warn_of_states(channels: Channels) -> None:
    """Warn if a table of states by frequency does not cover the band."""
    surface, band = channels.surface, channels.band
    if not surface.states_by_hz:
        return
    if band is None:
        logger.warning("These taps have no carrier_hz, so the states are held flat over the band.")
        return
    edges_hz = band.carrier_hz + np.array([-0.5, 0.5]) * band.bandwidth_hz
    if not all(map(surface.follows, edges_hz)):
        logger.warning(
            "The states are known from %g to %g GHz, but the band runs from %g to %g GHz. %s",
            *(surface.states_by_hz[end][0] / 1e9 for end in (0, -1)),
            *edges_hz / 1e9,
            "Past the table's ends they stay as they are there."
            if surface.follows(band.carrier_hz)
            else "They are held flat over it.",
        )
