"""Published losses, in dB: in free space, in a town, in a wood and into a building."""

import numpy as np
import scipy

from irslab.arrays import FloatArray
from irslab.units import SPEED_OF_LIGHT_M_S, from_db, to_db


def free_space_loss_db(distance_m: FloatArray, carrier_hz: float) -> FloatArray:
    """Return the loss between isotropic antennas."""
    return 20 * np.log10(4 * np.pi * distance_m * carrier_hz / SPEED_OF_LIGHT_M_S)


def town_loss_db(distance_m: FloatArray, height_m: FloatArray, carrier_hz: float) -> FloatArray:
    """Return 3GPP TR 38.901's urban macro cell out of sight (Table 7.4.1-1), at least free space.

    Args:
        distance_m: In a straight line.
        height_m: Of the lower end, above the ground.
        carrier_hz: The frequency.
    """
    loss_db = 13.54 + 39.08 * np.log10(distance_m) + 20 * np.log10(carrier_hz / 1e9)
    return np.maximum(loss_db - 0.6 * (height_m - 1.5), free_space_loss_db(distance_m, carrier_hz))


def wood_loss_db(depth_m: FloatArray, carrier_hz: float) -> FloatArray:
    """Return ITU-R P.833's loss through woodland, A_m·(1 − exp(−dγ/A_m)).

    γ follows its Figure 2 for vertical polarisation, and A_m its fit for mixed forest.
    """
    megahertz = carrier_hz / 1e6
    per_metre_db = np.exp(
        np.interp(np.log(megahertz), np.log([30, 1e3, 1e5]), np.log([0.02, 0.2, 20]))
    )
    most_db = 1.37 * megahertz**0.42
    return most_db * -np.expm1(-depth_m * per_metre_db / most_db)


def entry_loss_db(share: float, elevation_deg: FloatArray, carrier_hz: float) -> FloatArray:
    """Return ITU-R P.2109's loss into a traditional building, at the quantile `share`."""
    x, z = np.log10(carrier_hz / 1e9), scipy.special.ndtri(share)
    first_db = 12.64 + 3.72 * x + 0.96 * x**2 + 0.212 * np.abs(elevation_deg) + z * (9.6 + 2 * x)
    second_db = 9.1 - 3 * x + z * (4.5 - 2 * x)
    return to_db(from_db(first_db) + from_db(second_db) + from_db(-3))
