"""Warnings for when the channel model is used outside its range."""

import logging

from irslab.radio.channel.channels import Channels
from irslab.radio.channel.hops import least_radius_m
from irslab.radio.channel.layout import far_field_m
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.tracing.paths import PathSet

logger = logging.getLogger(__name__)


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
