"""Warnings of state tables that are possible, but more likely to be slips."""

import logging

import numpy as np

from irslab.radio.hardware.surface import Surface

logger = logging.getLogger(__name__)


def warn_of_likely_slips(surface: Surface) -> None:
    """Warn of phases that look like radians, and of gains that look like losses or amplitudes."""
    phases, gains = surface.states_deg, surface.states_db
    # An attenuator's phases are all near each other too, but its gains are not.
    if phases and max(map(abs, phases)) < 6.3 and np.ptp(gains or 0) < 6 and np.ptp(phases) > 1:
        logger.warning(
            "The phases of irs.states_deg are all within 6.3° of 0. If they are in radians, "
            "multiply them by 57.3."
        )
    if gains and min(gains) > 0:
        logger.warning(
            "Every gain in irs.states_db is positive, as only an amplifier's are. If they are "
            "losses, put a minus before each; if they are amplitudes, give 20·log10 of each."
        )
