"""Between a file's own coordinate reference system (CRS) and degrees, without the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj

from irslab.site.frame import LocalFrame

DEGREES = "OGC:CRS84"
# PROJ searches its database to read a CRS, and again to choose a change of datum.
parsed = lru_cache(maxsize=16)(pyproj.CRS)


@contextmanager
def offline() -> Iterator[None]:
    """Keep PROJ from downloading a grid that a file's CRS names, whatever PROJ_NETWORK says."""
    network: Any = pyproj.network
    before = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(before)


@lru_cache(maxsize=16)
def to_degrees(crs: str) -> Any:
    """Return pyproj's transformer from a file's (x, y), east first, to (longitude, latitude)."""
    try:
        return pyproj.Transformer.from_crs(parsed(crs), DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise ValueError(f"its CRS {crs[:80]} is unknown or has no place on Earth") from error


def box_about(
    frame: LocalFrame, reach_m: float, crs: str, middle_x: float
) -> tuple[float, float, float, float] | None:
    """Return the bounds, in a CRS, of a square about the site; None if the CRS does not reach it.

    Longitudes take the turn of the Earth that is nearest to `middle_x`, the middle of the file,
    since some files count them from 0 to 360.
    """
    half_lat, half_lon = frame.half_box_deg(reach_m)
    steps = np.linspace(-1, 1, 9)
    lon, lat = np.meshgrid(frame.lon + half_lon * steps, frame.lat + half_lat * steps)
    x, y = to_degrees(crs).transform(lon, np.clip(lat, -90, 90), direction="INVERSE")
    if not np.isfinite([x, y]).all():
        return None
    if parsed(crs).is_geographic:
        x = np.unwrap(x, period=360)
        x += 360 * np.round((middle_x - x.mean()) / 360)
    return x.min(), y.min(), x.max(), y.max()


def is_in_feet(crs: str) -> bool:
    """Tell whether a CRS counts eastings in feet."""
    return any("foot" in axis.unit_name.lower() for axis in parsed(crs).axis_info[:1])
