"""Elevations in a GeoTIFF, in any coordinate system."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from irslab.errors import InputError, SettingError, UnavailableError
from irslab.site.frame import LocalFrame
from irslab.site.projections import box_about, is_in_feet, to_degrees
from irslab.site.tag_values import FOOT_M
from irslab.site.terrain.posts import Posts, window

# A file beside the GeoTIFF, or an overview that it names, could point GDAL to a server.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}


def is_tiff(path: Path) -> bool:
    """Tell from its first bytes whether a file is a TIFF."""
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")


def read_geotiff(path: Path, frame: LocalFrame, reach_m: float, unit: str | None) -> Posts | None:
    """Return the posts within reach of the site. `unit` overrules what the file states."""
    try:
        import rasterio
    except ImportError as error:
        raise UnavailableError(
            f'{path} is a GeoTIFF, which needs rasterio: pip install "irslab[gis]", or in a '
            'checkout pip install -e ".[gis]".'
        ) from error
    try:
        with warnings.catch_warnings(), rasterio.Env(**_ALONE):
            warnings.simplefilter("ignore")
            with rasterio.open(path.resolve(), driver="GTiff") as raster:
                return _posts(raster, path, frame, reach_m, unit)
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} is corrupt or cut short ({error}). Download it again.") from error


def _posts(
    raster: Any, path: Path, frame: LocalFrame, reach_m: float, unit: str | None
) -> Posts | None:
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{path} has no CRS or no position. Export it as a GeoTIFF with both.")
    if raster.count > 2:
        raise InputError(
            f"{path} has {raster.count} bands, like a picture. Give a band of elevations."
        )
    transformer = to_degrees(raster.crs.to_wkt(), path)
    if (box := box_about(frame, reach_m, transformer)) is None:
        return None
    corners = np.meshgrid(box[0::2], box[1::2])
    # A post stands at the centre of its pixel; GDAL has allowed for pixel-is-point already.
    cols, rows = (
        window(index.min() - 0.5, index.max() - 0.5, size)
        for index, size in zip(_apply(~raster.transform, *corners), raster.shape[::-1], strict=True)
    )
    if not rows or not cols:
        return None
    # Row by row, because a thinned read of a window would consult the overviews.
    lines = [
        raster.read(1, window=((row, row + 1), (cols.start, cols.stop)), masked=True)[
            0, :: cols.step
        ]
        .astype(float)
        .filled(np.nan)
        for row in rows
    ]
    heights = np.array(lines) * raster.scales[0] + raster.offsets[0]
    places = _apply(raster.transform, *np.meshgrid(np.add(cols, 0.5), np.add(rows, 0.5)))
    lon, lat = transformer.transform(*places)
    in_feet = (unit or _stated_unit(raster, path)) == "ft"
    return Posts.of_grid(frame, lat, lon, heights * (FOOT_M if in_feet else 1))


def _apply(affine: Any, x: Any, y: Any) -> tuple[Any, Any]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _stated_unit(raster: Any, path: Path) -> str:
    import pyproj

    crs = pyproj.CRS(raster.crs.to_wkt())
    stated = (raster.units[0] or "".join(axis.unit_name for axis in crs.axis_info[2:])).lower()
    if re.search(r"f(oo|ee)?t", stated):
        return "ft"
    if re.fullmatch(r"m|met(er|re)s?", stated) or not (stated or is_in_feet(crs)):
        return "m"
    doubt = (
        f"gives its heights in '{stated[:30]}'"
        if stated
        else "is in feet, but its heights have no unit"
    )
    raise SettingError(f"{path} {doubt}. Set scene.terrain_unit to ft or m.")
