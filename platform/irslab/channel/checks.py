"""Warnings for when the channel model is used outside its range."""

import logging

import numpy as np

from irslab.channel.channels import Channels
from irslab.channel.model import ChannelModel, Radio
from irslab.hardware.surface import Surface
from irslab.tracing.paths import PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

logger = logging.getLogger(__name__)


def far_field_m(surface: Surface, carrier_hz: float) -> float:
    """Return the Fraunhofer distance 2D²/λ, with D the surface's diagonal."""
    diagonal_wavelengths = surface.spacing_wavelengths * float(np.hypot(surface.rows, surface.cols))
    return 2 * diagonal_wavelengths**2 * SPEED_OF_LIGHT_M_S / carrier_hz


def warn_of_limits(paths: PathSet, channels: Channels, radio: Radio, model: ChannelModel) -> None:
    """Warn of an odd bandwidth, more taps than subcarriers, and plane waves in the near field."""
    if radio.bandwidth_hz < 1e3:
        logger.warning(
            "radio.bandwidth_hz is only %g Hz. If you meant megahertz, write %ge6.",
            radio.bandwidth_hz,
            radio.bandwidth_hz,
        )
    taps = channels.tap_counts.max(initial=0)
    if taps > radio.subcarriers:
        logger.warning(
            "The channel has up to %d taps but there are only %d subcarriers, so no cyclic prefix "
            "could cover it. Raise radio.subcarriers or lower radio.bandwidth_hz.",
            taps,
            radio.subcarriers,
        )
    ends_m = np.vstack([paths.receivers_m, paths.bs.position_m])
    nearest_m = np.linalg.norm(ends_m - paths.irs.position_m, axis=1).min()
    limit_m = far_field_m(channels.surface, paths.carrier_hz)
    if model.wavefront == "plane" and nearest_m < limit_m / 2:
        logger.warning(
            "Plane waves are used %.0f m from the surface, well inside its near field, which "
            "reaches %.0f m. Set channel.wavefront=spherical.",
            nearest_m,
            limit_m,
        )
