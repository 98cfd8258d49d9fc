"""Elevation files made from a function of the metres east and north of a site."""

import numpy as np
import pyproj
import rasterio
from sketch import FRAME


def write_tile(path, height_m, frame=FRAME, corner=(48, 16), side=1201):
    """Write an SRTM tile. Only the posts within 0.05° of the site follow `height_m`."""
    lat, lon = corner[0] + np.linspace(1, 0, side), corner[1] + np.linspace(0, 1, side)
    rows, cols = np.abs(lat - frame.lat) < 0.05, np.abs(lon - frame.lon) < 0.05
    heights = np.zeros((side, side))
    heights[np.ix_(rows, cols)] = height_m(*frame.to_local(lat[rows, None], lon[cols]))
    path.write_bytes(np.rint(heights).astype(">i2").tobytes())
    return path


def write_geotiff(path, height_m, frame=FRAME, crs=None, step=20.0, side=101, **profile):
    """Write a grid about the site. By default its posts lie on whole steps of local metres."""
    crs = crs or f"+proj=aeqd +lat_0={frame.lat} +lon_0={frame.lon} +datum=WGS84"
    to_file = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    x, y = to_file.transform(frame.lon, frame.lat)
    offsets = step * (np.arange(side) - side // 2)
    lon, lat = to_file.transform(*np.meshgrid(x + offsets, y - offsets), direction="INVERSE")
    heights = np.broadcast_to(height_m(*frame.to_local(lat, lon)), lat.shape)
    corner = rasterio.Affine(
        step, 0, x + offsets[0] - step / 2, 0, -step, y - offsets[0] + step / 2
    )
    after = {name: profile.pop(name) for name in ("scales", "offsets", "units") if name in profile}
    profile = {"dtype": "float32", "count": 1, "crs": crs, "transform": corner} | profile
    with rasterio.open(path, "w", "GTiff", side, side, **profile) as raster:
        raster.write(heights.astype(profile["dtype"]), 1)
        for name, value in after.items():
            setattr(raster, name, [value])
    return path
