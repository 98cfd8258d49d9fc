"""The map projection: from latitude and longitude to metres about a site, and back."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from irslab.arguments import Checked, as_real_array
from irslab.arrays import FloatArray
from irslab.errors import SettingError, SiteError

# The length of the shortest degree of latitude, so that a box is never too small.
_DEGREE_M = 110_500.0


@dataclass(frozen=True)
class LocalFrame(Checked, prefix="scene."):
    """Metres east and north of an origin given in WGS 84 degrees.

    The projection is azimuthal equidistant: distances and bearings from the origin are exact
    everywhere, whereas a UTM grid is turned by up to 3° from true north.
    """

    lat: float
    lon: float

    def __post_init__(self) -> None:
        super().__post_init__()
        check_on_earth(self.lat, self.lon, "scene")

    def to_local(self, lat: Any, lon: Any) -> tuple[Any, Any]:
        """Return (east_m, north_m) of points given in degrees, as numbers or as arrays."""
        lat, lon = _as_pair("lat", lat, "lon", lon)
        if (np.abs(lat) > 90).any():
            raise SiteError("A latitude is beyond ±90°. Give the latitude before the longitude.")
        bearing_deg, _, distance_m = _ellipsoid().inv(*_same_shape(self.lon, self.lat, lon, lat))
        bearing = np.radians(bearing_deg)
        east_m, north_m = _same_shape(distance_m * np.sin(bearing), distance_m * np.cos(bearing))
        return east_m, north_m

    def to_geographic(self, east_m: Any, north_m: Any) -> tuple[Any, Any]:
        """Return (lat, lon) in degrees of points given in local metres."""
        east_m, north_m = _as_pair("east_m", east_m, "north_m", north_m)
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        distance_m = np.hypot(east_m, north_m)
        lon, lat, _ = _ellipsoid().fwd(*_same_shape(self.lon, self.lat, bearing_deg, distance_m))
        return lat, lon

    def half_box_deg(self, radius_m: float) -> tuple[float, float]:
        """Return the half-height and half-width of a box that holds a circle about the origin."""
        half_lat = radius_m / _DEGREE_M
        if (poleward := abs(self.lat) + half_lat) >= 90:
            return half_lat, 180.0
        return half_lat, min(half_lat / math.cos(math.radians(poleward)), 180.0)


def check_on_earth(lat: float, lon: float, prefix: str) -> None:
    """Refuse impossible coordinates, which came from the settings `prefix`.lat and `prefix`.lon."""
    if abs(lat) <= 90 and abs(lon) <= 180:
        return
    remedy = f"Give {prefix}.lat within ±90 and {prefix}.lon within ±180 degrees."
    if abs(lon) <= 90 and abs(lat) <= 180:
        remedy = f"They look swapped: set {prefix}.lat={lon} {prefix}.lon={lat}."
    raise SiteError(f"Latitude {lat}, longitude {lon} is not on Earth. {remedy}")


def _as_pair(name: str, value: Any, other_name: str, other: Any) -> tuple[FloatArray, FloatArray]:
    first, second = as_real_array(name, value), as_real_array(other_name, other)
    try:
        np.broadcast_shapes(first.shape, second.shape)
    except ValueError:
        raise SettingError(
            f"{name} has shape {first.shape} and {other_name} {second.shape}; give one of each "
            "for every point."
        ) from None
    return first, second


@cache
def _ellipsoid() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _same_shape(*values: Any) -> list[Any]:
    """Return plain floats, or arrays of one shape: pyproj does not broadcast."""
    arrays = np.broadcast_arrays(*values)
    return [array.astype(float) if array.ndim else float(array) for array in arrays]
