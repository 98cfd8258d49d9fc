"""Where a device stands and which way it faces."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Self

import numpy as np

from irslab.arguments import Checked, With, as_point
from irslab.arrays import FloatArray

Point = Annotated[tuple[float, float, float], With(as_point)]


@dataclass(frozen=True)
class Pose(Checked):
    """A position and a facing, with x east, y north and z up.

    Attributes:
        position_m: The device's centre.
        bearing_deg: Compass bearing of the boresight: 0 is north (+y), 90 east (+x).
        tilt_deg: Downward tilt of the boresight.
    """

    position_m: Point
    bearing_deg: float = 0.0
    tilt_deg: float = 0.0

    @property
    def axes(self) -> FloatArray:
        """Unit vectors front, right (as seen from the front) and up, as the rows of a 3×3."""
        return _axes(self.bearing_deg, self.tilt_deg).copy()

    def turned(self, bearing_deg: float, tilt_deg: float) -> Self:
        """Return the pose turned clockwise and tilted down by these angles."""
        return type(self)(self.position_m, self.bearing_deg + bearing_deg, self.tilt_deg + tilt_deg)


def facing_axes(bearing_deg: FloatArray, tilt_deg: FloatArray) -> FloatArray:
    """Return `Pose.axes` for arrays of facings, shape (..., 3, 3)."""
    front = direction(90 - bearing_deg, -tilt_deg)
    right = direction(180 - bearing_deg, np.zeros_like(tilt_deg))
    return np.stack([front, right, np.cross(front, right)], axis=-2)


_axes = lru_cache(maxsize=64)(facing_axes)


def direction(azimuth_deg: FloatArray | float, elevation_deg: FloatArray | float) -> FloatArray:
    """Return unit vectors (..., 3); azimuth turns from +x towards +y, elevation up from level."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def bearing_deg(east: float, north: float) -> float:
    """Return the compass bearing of a horizontal vector."""
    return float(np.degrees(np.arctan2(east, north)) % 360)


def bearing_between(first: FloatArray, second: FloatArray) -> float:
    """Return the compass bearing halfway between two horizontal vectors."""
    east, north = np.sum([way / max(np.hypot(*way), 1e-9) for way in (first, second)], axis=0)
    return bearing_deg(east, north)


def compass_word(bearing: float) -> str:
    """Return the nearest of the eight compass directions."""
    words = "north north-east east south-east south south-west west north-west"
    return words.split()[round(bearing / 45) % 8]
