"""Real boards.

The figures of OpenSourceRIS are from github.com/mheinri/OpenSourceRIS at 7982a57 (MIT licence).
"""

import logging

from irslab.arguments import Positive, checked
from irslab.radio.hardware.surface import Surface

logger = logging.getLogger(__name__)

OPENSOURCERIS_HZ = 5.53e9
# Hertz, then the phases in degrees and the gains in dB of state 0 (off) and state 1 (on).
_OPENSOURCERIS_STATES = [
    [5.15e9, -57.5, 47.5, -1.75, -4.78],
    [5.30e9, -82.0, 27.4, -2.37, -2.70],
    [5.53e9, -170.1, 9.3, -5.11, -1.82],
    [5.70e9, 115.2, -2.0, -3.92, -2.07],
    [5.875e9, 75.4, -16.7, -1.89, -3.19],
]


@checked
def opensourceris(carrier_hz: Positive = OPENSOURCERIS_HZ) -> Surface:
    """Return the OpenSourceRIS board, with the states that it has at a carrier.

    They were measured at 5.15, 5.3, 5.53, 5.7 and 5.875 GHz, and are interpolated in between.
    Outside that band a warning is logged, and those of 5.53 GHz are used.
    """
    board = Surface(
        16, 16, bits=1, cell_width_m=0.02, cell_height_m=0.013, states_by_hz=_OPENSOURCERIS_STATES
    )
    if board.follows(carrier_hz):
        return board.at(carrier_hz)
    logger.warning(
        "OpenSourceRIS was measured from 5.15 to 5.875 GHz only, so at %g GHz its states of "
        "5.53 GHz stand in. Set radio.carrier_hz, or irs.states_deg and irs.states_db.",
        carrier_hz / 1e9,
    )
    return board.at(OPENSOURCERIS_HZ)
