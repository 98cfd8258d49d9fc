"""Patterns of the BS's antenna.

Azimuth turns clockwise from the boresight, seen from above, and elevation rises from the
antenna's own horizon. Both are in degrees.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy
from annotated_types import Interval
from numpy.typing import ArrayLike

from irslab.arguments import Checked, NonNegative
from irslab.arrays import FloatArray
from irslab.site.pose import Pose
from irslab.units import wrap_deg

# Above that of any dish on a mast.
MAX_GAIN_DBI = 70.0


class Antenna(ABC):
    """The BS's antenna: a `Sector`, or what `read_antenna` returns."""

    @abstractmethod
    def gain_towards(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        """Return the gain in dBi; azimuth turns clockwise from the boresight, elevation up."""

    def amplitudes(self, directions: FloatArray, pose: Pose) -> FloatArray:
        """Return the amplitude gains towards unit vectors (..., 3) when mounted with this pose."""
        # A pose's right is that of someone who faces it, and so the antenna's own left.
        front, left, up = np.moveaxis(directions @ pose.axes.T, -1, 0)
        angles_deg = np.degrees([np.arctan2(-left, front), np.arcsin(np.clip(up, -1, 1))])
        return 10 ** (self.gain_towards(*angles_deg) / 20)


@dataclass(frozen=True)
class Sector(Antenna, Checked, prefix="antenna."):
    """A parabolic beam, in the form of 3GPP TR 38.901, Table 7.3-1, whose values are the defaults.

    Attributes:
        gain_dbi: On the boresight.
        horizontal_deg: The full width of the beam at −3 dB; 360 is omnidirectional.
        vertical_deg: Its full height.
        front_to_back_db: No direction is further under the boresight than this.
    """

    gain_dbi: Annotated[float, Interval(ge=-MAX_GAIN_DBI, le=MAX_GAIN_DBI), "It is in dBi."] = 8.0
    horizontal_deg: Annotated[float, Interval(gt=0, le=360)] = 65.0
    vertical_deg: Annotated[float, Interval(gt=0, le=180)] = 65.0
    front_to_back_db: NonNegative = 30.0

    def gain_towards(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        across = (
            wrap_deg(np.asarray(azimuth_deg)) / self.horizontal_deg * (self.horizontal_deg < 360)
        )
        loss_db = 12 * (across**2 + (np.asarray(elevation_deg) / self.vertical_deg) ** 2)
        return self.gain_dbi - np.minimum(loss_db, self.front_to_back_db)


@dataclass(frozen=True)
class Cut:
    """The gain round one circle, in dB under the antenna's peak, at rising angles."""

    angles_deg: tuple[float, ...]
    losses_db: tuple[float, ...]

    def __call__(self, angles_deg: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(angles_deg), self.angles_deg, self.losses_db, period=360)


@dataclass(frozen=True)
class TwoCuts(Antenna):
    """A pattern that is known round a full turn and in the boresight's vertical plane.

    Attributes:
        gain_dbi: At the peak.
        horizontal: By azimuth, at the horizon or at the elevation of the peak.
        vertical: By elevation, which goes on over the top: 180° is the horizon behind.
    """

    gain_dbi: float
    horizontal: Cut
    vertical: Cut

    @property
    def crossing_deg(self) -> float:
        """The elevation of the horizontal cut, which files do not state.

        Makers take it at the horizon or at the beam's tilt. It is whichever of the two brings the
        pattern's peak nearer to `gain_dbi`.
        """
        ahead = [angle for angle in map(wrap_deg, self.vertical.angles_deg) if abs(angle) <= 90]
        tilt_deg = min(ahead, key=lambda angle: (float(self.vertical(angle)), abs(angle)))
        least_db = min(self.horizontal.losses_db) + self.vertical(tilt_deg)
        return min(tilt_deg, 0.0, key=lambda angle: abs(float(least_db - self.vertical(angle))))

    def gain_towards(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        azimuth, elevation = wrap_deg(np.asarray(azimuth_deg)), np.asarray(elevation_deg)
        # Both cuts hold the loss where they cross, and the front-to-back ratio, so the vertical one
        # adds only its change from there. Its back half takes over between the sides and the rear.
        crossing_deg = self.crossing_deg
        front = self.vertical(elevation) - self.vertical(crossing_deg)
        back = self.vertical(180 - elevation) - self.vertical(180 - crossing_deg)
        behind = np.maximum(np.abs(azimuth) / 90 - 1, 0)
        loss_db = self.horizontal(azimuth) + (1 - behind) * front + behind * back
        deepest_db = max(*self.horizontal.losses_db, *self.vertical.losses_db)
        return self.gain_dbi - np.clip(loss_db, 0, deepest_db)


@dataclass(frozen=True)
class GainGrid(Antenna):
    """A pattern that is known on a grid, with a row of `gains_dbi` for each azimuth.

    The azimuths rise from 0 to under 360. Beyond the first and last elevation their gains hold.
    """

    azimuths_deg: tuple[float, ...]
    elevations_deg: tuple[float, ...]
    gains_dbi: tuple[tuple[float, ...], ...]

    def gain_towards(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> FloatArray:
        first, elevations = self.azimuths_deg[0], self.elevations_deg
        grid = ((*self.azimuths_deg, first + 360), elevations)
        gains = np.array((*self.gains_dbi, self.gains_dbi[0]))
        azimuth, elevation = np.broadcast_arrays(
            first + (np.asarray(azimuth_deg) - first) % 360,
            np.clip(np.asarray(elevation_deg), elevations[0], elevations[-1]),
        )
        points = np.stack([azimuth, elevation], axis=-1)
        return scipy.interpolate.interpn(grid, gains, points).reshape(azimuth.shape)
