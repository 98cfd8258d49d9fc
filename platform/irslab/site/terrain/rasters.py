"""The posts of an elevation file about a site: a GeoTIFF in any CRS, or an SRTM .hgt tile."""

import math
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from irslab.errors import InputError, SettingError
from irslab.site.crs import box_about, is_in_feet, offline, parsed, to_degrees
from irslab.site.frame import LocalFrame
from irslab.site.maps.tag_values import FOOT_M
from irslab.site.opening import MAX_BYTES, link_or_copy, read_xml, reading, unpack, unpacked
from irslab.site.terrain.surface import Posts, tile_name
from irslab.text import first_bytes

TILE_NAME = re.compile(r"(?i)[NS]\d\d[EW]\d{3}")
# A finer file is thinned to about this many posts a side, which bounds the mesh and the tracing.
MOST_POSTS = 400
_MAX_TILE_BYTES = 2 * 7201**2
# A file beside a raster, or an overview that it names, could point GDAL to a server.
_ALONE = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
# These mark voids that a file does not declare: as stored, and as heights that no land has.
_VOID_MARKS = (-999, -9999, 9999, -32767, -32768, 32767, 65535)
_LOWEST, _HIGHEST_M = -500.0, 9000.0
# So does any other value of 0 or less that lies this far under all others, unless most have it.
_PIT_M = 90.0


def read_posts(path: Path, frame: LocalFrame, reach_m: float, unit: str | None) -> Posts | None:
    """Return the posts within reach of the site, if any. `unit` overrules what a GeoTIFF states."""
    with reading(path) as scratch, offline(), rasterio.Env(**_ALONE), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if re.match(rb"II[*+]\0|MM\0[*+]", first_bytes(path, 4, MAX_BYTES)):
            with rasterio.open(path.resolve(), driver="GTiff") as raster:
                return _posts(raster, path, frame, reach_m, unit)
        try:
            raster = rasterio.open(_plain_tile(path, frame, scratch), driver="SRTMHGT")
        except rasterio.errors.RasterioIOError:
            raise ValueError("it is neither a GeoTIFF nor a whole SRTM .hgt tile") from None
        with raster:
            return _posts(raster, path, frame, reach_m, "m")


def _plain_tile(path: Path, frame: LocalFrame, scratch: Path) -> Path:
    """Return a tile, plain, zipped or gzipped, as a plain file with the name that GDAL needs."""
    name, tile = path.name, scratch / "tile"
    if first_bytes(path, 4, MAX_BYTES) == b"PK\x03\x04":
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if re.search(r"(?i)(^|/)[^./][^/]*\.hgt$", n)]
            if len(names) != 1:
                raise InputError(
                    f"{path} holds {len(names)} .hgt tiles. Unzip it, and give the folder."
                )
            with archive.open(names[0]) as stream:
                unpack(stream, path, tile, _MAX_TILE_BYTES)
            name = f"{Path(names[0]).name} {name}"
    else:
        link_or_copy(unpacked(path, scratch, _MAX_TILE_BYTES), tile)
    if not (found := TILE_NAME.search(name)):
        raise InputError(
            f"{path} is no GeoTIFF, and only its name says where an SRTM tile lies. Give it back "
            f"its name, such as {tile_name(frame.lat, frame.lon)}.hgt if it is the site's."
        )
    return tile.rename(scratch / f"{found[0].upper()}.hgt")


def _posts(
    raster: Any, path: Path, frame: LocalFrame, reach_m: float, unit: str | None
) -> Posts | None:
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{path} has no CRS or no position. Export it as a GeoTIFF with both.")
    if raster.count > 2:
        raise InputError(
            f"{path} has {raster.count} bands, like a picture. Give a band of elevations."
        )
    crs = raster.crs.to_wkt()
    middle_x = (raster.bounds.left + raster.bounds.right) / 2
    if (box := box_about(frame, reach_m, crs, middle_x)) is None:
        return None
    # A post stands at the centre of its pixel; GDAL has allowed for pixel-is-point already.
    across, down = ~raster.transform * np.meshgrid(box[0::2], box[1::2])
    cols, rows = _thinned(across - 0.5, raster.width), _thinned(down - 0.5, raster.height)
    if min(len(rows), len(cols)) < 2:
        return None
    # Row by row, because a thinned read of a window would consult the overviews.
    windows = (((row, row + 1), (cols.start, cols.stop)) for row in rows)
    lines = (raster.read(1, window=each, masked=True)[0, :: cols.step] for each in windows)
    stored = np.array([line.astype(float).filled(np.nan) for line in lines])
    beside = _statements_beside(path)
    heights = stored * float(beside.get("Scale", raster.scales[0]))
    heights += float(beside.get("Offset", raster.offsets[0]))
    unit = unit or _unit(beside.get("UnitType", raster.units[0]), crs, path)
    heights_m = heights * (FOOT_M if unit == "ft" else 1)
    marks = np.array([float(beside.get("NoDataValue", "nan")), *_VOID_MARKS])
    void = np.isin(stored.astype(np.float32), marks.astype(np.float32))
    heights_m[void | ~((heights > _LOWEST) & (heights_m < _HIGHEST_M))] = np.nan
    levels_m, counts = np.unique(heights_m[np.isfinite(heights_m)], return_counts=True)
    if len(counts) > 1 and levels_m[1] - levels_m[0] > _PIT_M and 2 * counts[0] < counts.sum():
        heights_m[(heights_m == levels_m[0]) & (stored <= 0)] = np.nan
    places = raster.transform * np.meshgrid(np.add(cols, 0.5), np.add(rows, 0.5))
    lon, lat = to_degrees(crs).transform(*places)
    plan = np.stack(frame.to_local(lat, lon), axis=-1)
    steps_m = np.linalg.norm([plan[0, 1], plan[1, 0]] - plan[0, 0], axis=1)
    return Posts(np.dstack([plan, heights_m]).reshape(-1, 3), (steps_m.min(), steps_m.max()))


def _thinned(indices: Any, size: int) -> range:
    """Return the posts of a row of `size` that reach past some fractional indices, thinned."""
    stride = max(1, math.ceil(np.ptp(indices) / MOST_POSTS))
    start = (math.floor(indices.min() / stride) - 1) * stride
    return range(max(start, 0), min(math.ceil(indices.max()) + 2 * stride, size), stride)


def _statements_beside(path: Path) -> dict[str, str]:
    """Return what the .aux.xml that QGIS and ArcGIS write beside a raster says of its band."""
    beside = path.with_name(f"{path.name}.aux.xml")
    if not beside.is_file():
        return {}
    with reading(beside):
        band = read_xml(beside).findall("PAMRasterBand[@band='1']/*")
    return {each.tag: text for each in band if (text := (each.text or "").strip())}


def _unit(stated: str | None, crs: str, path: Path) -> str:
    vertical = "".join(axis.unit_name for axis in parsed(crs).axis_info[2:])
    stated = (stated or vertical).lower()
    if re.search(r"f(oo|ee)?t", stated):
        return "ft"
    if re.fullmatch(r"m|met(er|re)s?", stated) or not (stated or is_in_feet(crs)):
        return "m"
    doubt = "is in feet, but its heights have no unit"
    if stated:
        doubt = f"gives its heights in '{stated[:30]}'"
    raise SettingError(f"{path} {doubt}. Set scene.terrain_unit to ft or m.")
