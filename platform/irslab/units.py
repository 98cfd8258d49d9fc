"""Decibels, angles and physical constants. Everything inside irslab is linear and SI."""

from typing import Any

import numpy as np

SPEED_OF_LIGHT_M_S = 299_792_458.0


def to_db(power: Any) -> Any:
    """Return 10·log10 of a power ratio; zero gives −inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(power)


def from_db(level_db: Any) -> Any:
    """Return the power ratio of a level in dB."""
    return 10 ** (np.asarray(level_db, dtype=float) / 10)


def dbm_to_w(level_dbm: float) -> float:
    """Return a power in watts."""
    return 10 ** ((level_dbm - 30) / 10)


def wrap_deg(angle_deg: Any) -> Any:
    """Return the same angle, or longitude, from −180° to under 180°."""
    return (angle_deg + 180) % 360 - 180
