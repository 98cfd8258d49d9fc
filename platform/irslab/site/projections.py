"""Between a file's own coordinate system and degrees, without the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from irslab.errors import InputError
from irslab.site.features import half_box_deg
from irslab.site.frame import LocalFrame
from irslab.units import wrap_deg


@contextmanager
def offline() -> Iterator[None]:
    """Keep PROJ from downloading a grid that a file's CRS names, whatever PROJ_NETWORK says."""
    import pyproj

    network: Any = pyproj.network
    before = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(before)


def to_degrees(crs: Any, path: Path) -> Any:
    """Return pyproj's transformer from a file's (x, y), east first, to (longitude, latitude)."""
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"{path} declares the CRS {str(crs)[:100]}, which is unknown or has no place on "
            "Earth. Export it in WGS 84 (EPSG:4326)."
        ) from error


def box_about(frame: LocalFrame, reach_m: float, transformer: Any) -> tuple[float, ...] | None:
    """Return the bounds, in a file's own coordinates, of a square about the site, if it has any."""
    half_lat, half_lon = half_box_deg(frame.lat, reach_m)
    steps = np.linspace(-1, 1, 9)
    lon, lat = np.meshgrid(wrap_deg(frame.lon + half_lon * steps), frame.lat + half_lat * steps)
    x, y = transformer.transform(lon, np.clip(lat, -90, 90), direction="INVERSE")
    return (x.min(), y.min(), x.max(), y.max()) if np.isfinite([x, y]).all() else None


def is_in_feet(crs: Any) -> bool:
    """Tell whether a coordinate system's first axis is in feet."""
    import pyproj

    return any("foot" in axis.unit_name.lower() for axis in pyproj.CRS(crs).axis_info[:1])
