"""Antenna patterns, as amplitude gains towards unit vectors of shape (..., 3)."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.scene.pose import Pose


def isotropic(directions: FloatArray, pose: Pose) -> FloatArray:
    """Return 1 in every direction."""
    return np.ones(directions.shape[:-1])


def tr38901(directions: FloatArray, pose: Pose) -> FloatArray:
    """Return the 8 dBi, 65° element of 3GPP TR 38.901, Table 7.3-1."""
    front, right, up = np.moveaxis(directions @ pose.axes.T, -1, 0)
    azimuth_deg = np.degrees(np.arctan2(right, front))
    elevation_deg = np.degrees(np.arcsin(np.clip(up, -1, 1)))
    loss_db = np.minimum(12 * (azimuth_deg**2 + elevation_deg**2) / 65**2, 30)
    return 10 ** ((8 - loss_db) / 20)


def cosine(directions: FloatArray, pose: Pose, area_square_wavelengths: float) -> FloatArray:
    """Return the pattern of a cell's own aperture: π·cos θ in power at half-wave spacing."""
    facing = np.maximum(directions @ pose.axes[0], 0)
    return np.sqrt(4 * np.pi * area_square_wavelengths * facing)
