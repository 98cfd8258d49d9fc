"""Real boards.

The figures of OpenSourceRIS are from github.com/mheinri/OpenSourceRIS at 7982a57 (MIT licence).
"""

import logging

import numpy as np

from irslab.arguments import Positive, checked
from irslab.radio.hardware.surface import Surface
from irslab.units import wrap_deg

logger = logging.getLogger(__name__)

OPENSOURCERIS_HZ = 5.53e9
# GHz, then the phases in degrees and the gains in dB of state 0 (off) and state 1 (on).
_OPENSOURCERIS_STATES = np.array(
    [
        [5.15, -57.5, 47.5, -1.75, -4.78],
        [5.30, -82.0, 27.4, -2.37, -2.70],
        [5.53, -170.1, 9.3, -5.11, -1.82],
        [5.70, 115.2, -2.0, -3.92, -2.07],
        [5.875, 75.4, -16.7, -1.89, -3.19],
    ]
)


@checked
def opensourceris(carrier_hz: Positive = OPENSOURCERIS_HZ) -> Surface:
    """Return the OpenSourceRIS board, with the states that it has at a carrier.

    They were measured at 5.15, 5.3, 5.53, 5.7 and 5.875 GHz, and are interpolated in between.
    Outside that band a warning is logged, and those of 5.53 GHz are used.
    """
    ghz, measured_ghz = carrier_hz / 1e9, _OPENSOURCERIS_STATES[:, 0]
    if not measured_ghz[0] <= ghz <= measured_ghz[-1]:
        logger.warning(
            "OpenSourceRIS was measured from 5.15 to 5.875 GHz only, so at %g GHz its states of "
            "5.53 GHz stand in. Set radio.carrier_hz, or irs.states_deg and irs.states_db.",
            ghz,
        )
        ghz = OPENSOURCERIS_HZ / 1e9
    phases = np.unwrap(_OPENSOURCERIS_STATES[:, 1:3], period=360, axis=0)
    phases_deg = [wrap_deg(np.interp(ghz, measured_ghz, each)) for each in phases.T]
    gains_db = [np.interp(ghz, measured_ghz, each) for each in _OPENSOURCERIS_STATES[:, 3:].T]
    return Surface(
        rows=16,
        cols=16,
        bits=1,
        states_deg=tuple(np.round(phases_deg, 2)),
        states_db=tuple(np.round(gains_db, 3)),
        cell_width_m=0.02,
        cell_height_m=0.013,
    )
