"""The cascaded BS-IRS-receiver channels of a path set."""

from irslab.arguments import as_instance, or_default
from irslab.errors import SettingError
from irslab.radio.channel.channels import Channels
from irslab.radio.channel.checks import warn_of_limits
from irslab.radio.channel.hops import Hop, bs_gain, incident_hop, reflected_hop, with_wavefront
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.channel.taps import Taps, convolve, sample, side_by_side
from irslab.radio.hardware.surface import Surface
from irslab.tracing.paths import PathSet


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
    as_instance("paths", paths, PathSet, "Get them from irslab.trace(site, receivers_m).")
    as_instance("surface", surface, Surface)
    radio = or_default("radio", radio, Radio)
    model = or_default("model", model, ChannelModel)
    channels = convolve_hops(paths, surface, radio, model)
    warn_of_limits(paths, channels, radio, model)
    return channels


def convolve_hops(paths: PathSet, surface: Surface, radio: Radio, model: ChannelModel) -> Channels:
    """Sample each hop into taps from its first arrival, and convolve the hops for each element."""
    count, model = len(paths.receivers_m), with_wavefront(paths, surface, model)
    directs = []
    if model.direct_path:
        if paths.direct is None:
            raise SettingError(
                "These paths have no BS-to-receiver link. Add it (in Python, trace with "
                "direct_path=True), or set channel.direct_path=false."
            )
        directs = paths.direct.by_target(count)

    def taps_of(hop: Hop, origin_s: float) -> Taps:
        return sample(hop, origin_s, radio.bandwidth_hz, model.taps)

    incident = incident_hop(paths, surface, model)
    incident_taps = taps_of(incident, _first_arrival(incident))
    responses = []
    for location, hop in enumerate(paths.reflected.by_target(count)):
        reflected = reflected_hop(paths, hop, surface, model)
        taps = convolve(incident_taps, taps_of(reflected, _first_arrival(reflected)))
        if directs:
            own = directs[location]
            direct = Hop(own.delay_s, (own.gain * bs_gain(paths, own, model))[:, None])
            origin_s = _first_arrival(incident) + _first_arrival(reflected)
            taps = side_by_side(taps, taps_of(direct, origin_s))
        responses.append(Taps(taps.index - taps.index[:1], taps.values))
    return Channels(surface, paths.receivers_m, tuple(responses), model.direct_path)


def _first_arrival(hop: Hop) -> float:
    return float(hop.delay_s.min()) if len(hop.delay_s) else 0.0
