"""The link model: from a path set to the channel H at each receiver.

    H = [ incident_1 ∗ reflected_1, …, incident_N ∗ reflected_N, direct ]

A path set carries its direct link whenever that is known. Whether H has the last column, and so
whether readings and scores count the direct link, is decided in `convolve_hops` alone.
"""

import logging
from dataclasses import replace

from irslab.arguments import checked
from irslab.errors import SettingError
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import Hop, least_radius_m, surface_hops, with_bs_antenna
from irslab.radio.channel.layout import far_field_m
from irslab.radio.channel.model import ChannelModel, Radio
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
        surface: The layout of the elements about the centre that was traced.
        radio: Its bandwidth sets the spacing of the taps; the paper's by default.
        model: The antennas, the wavefront and whether the direct path is included.
    """
    radio, model = radio or Radio(), model or ChannelModel()
    channels = convolve_hops(paths, surface, radio, model)
    warn_of_limits(paths, channels, radio, model)
    return channels


def convolve_hops(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> Channels:
    """Sample each hop into taps from its first arrival, and convolve the hops for each element."""
    paths, directs = with_bs_antenna(paths, model), []
    if model.direct_path:
        if paths.direct is None:
            raise SettingError(
                "These paths have no BS-to-receiver link. Add it (in Python, trace with "
                "direct_path=True), or set channel.direct_path=false."
            )
        directs = paths.direct.by_target(len(paths.receivers_m))

    def taps_of(hop: Hop, origin_s: float) -> Taps:
        return sample(hop, origin_s, radio.bandwidth_hz, model.taps)

    hops = surface_hops(paths, surface, model)
    incident = next(hops)
    incident_taps, responses = taps_of(incident, _first_arrival(incident)), []
    for location, reflected in enumerate(hops):
        taps = convolve(incident_taps, taps_of(reflected, _first_arrival(reflected)))
        if directs:
            direct = Hop(directs[location].delay_s, directs[location].gain[:, None])
            origin_s = _first_arrival(incident) + _first_arrival(reflected)
            taps = side_by_side(taps, taps_of(direct, origin_s))
        responses.append(Taps(taps.index - taps.index[:1], taps.values))
    return Channels(surface, paths.receivers_m, tuple(responses), model.direct_path)


def reflected_channels(
    paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel
) -> Channels:
    """Return the channels by way of the IRS alone, for a level that states the links apart."""
    return convolve_hops(paths, surface, radio, replace(model, direct_path=False))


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
    if paths.bs_gain_included and not isinstance(model.bs_pattern, str):
        logger.warning("These paths hold the BS's antenna gain already, so yours is not applied.")
    taps = channels.tap_counts.max(initial=0)
    if taps > radio.subcarriers:
        logger.warning(
            "The channel has up to %d taps but there are only %d subcarriers, so no cyclic prefix "
            "could cover it. Raise radio.subcarriers or lower radio.bandwidth_hz.",
            taps,
            radio.subcarriers,
        )
    nearest_m, limit_m = least_radius_m(paths), far_field_m(channels.surface, paths.carrier_hz)
    if model.wavefront == "plane" and nearest_m < limit_m / 2:
        logger.warning(
            "Plane waves are used %.0f m from the surface, well inside its near field, which "
            "reaches %.0f m. Set channel.wavefront=spherical.",
            nearest_m,
            limit_m,
        )
