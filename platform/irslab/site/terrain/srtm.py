"""SRTM .hgt tiles: big-endian 16-bit metres, north row first, named for their south-west corner."""

import gzip
import math
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from irslab.errors import InputError
from irslab.site.features import half_box_deg
from irslab.site.frame import LocalFrame
from irslab.site.terrain.posts import Posts, window
from irslab.units import wrap_deg

_MAX_BYTES = 2 * 7201**2
_NAME = re.compile(r"(?i)([NS])(\d\d)([EW])(\d{3})")


def tile_name(lat: float, lon: float) -> str:
    """Return the name of the tile that holds a point."""
    south, west = math.floor(lat), math.floor(wrap_deg(lon))
    return f"{'NS'[south < 0]}{abs(south):02d}{'EW'[west < 0]}{abs(west):03d}"


def tiles_about(frame: LocalFrame, reach_m: float) -> set[str]:
    """Return the names of the tiles within reach of a site."""
    half_lat, half_lon = half_box_deg(frame.lat, reach_m)
    steps = (-1, 0, 1)
    return {
        tile_name(frame.lat + a * half_lat, frame.lon + b * half_lon) for a in steps for b in steps
    }


def named_tile(path: Path) -> str | None:
    """Return the tile that a file is named for, such as N43E007."""
    found = _NAME.search(path.name)
    return found[0].upper() if found else None


def read_tile(path: Path, frame: LocalFrame, reach_m: float) -> Posts | None:
    """Return the posts of a tile, plain, zipped or gzipped, that are within reach of the site."""
    name, content = _unpacked(path)
    side = math.isqrt(len(content) // 2)
    if side < 2 or 2 * side**2 != len(content):
        raise InputError(
            f"{path} is neither a GeoTIFF nor a whole SRTM .hgt tile, which has 1201 or 3601 "
            "posts a side. Download it again, or convert it to GeoTIFF."
        )
    if not (found := _NAME.search(name) or _NAME.search(path.name)):
        raise InputError(
            f"Only its name says where the tile {path} lies. Give it back its name, such as "
            f"{tile_name(frame.lat, frame.lon)}.hgt if it is the site's."
        )
    north = int(found[2]) * (1 if found[1].upper() == "N" else -1) + 1
    west = int(found[4]) * (1 if found[3].upper() == "E" else -1)
    half_lat, half_lon = half_box_deg(frame.lat, reach_m)
    down, across = (north - frame.lat) * (side - 1), wrap_deg(frame.lon - west) * (side - 1)
    rows, cols = (
        np.array(window(centre - half * (side - 1), centre + half * (side - 1), side), dtype=int)
        for centre, half in ((down, half_lat), (across, half_lon))
    )
    heights_m = np.frombuffer(content, ">i2").reshape(side, side)[np.ix_(rows, cols)].astype(float)
    lon, lat = np.meshgrid(west + cols / (side - 1), north - rows / (side - 1))
    return Posts.of_grid(frame, lat, lon, heights_m)


def _unpacked(path: Path) -> tuple[str, bytes]:
    """Return a tile's own name and its bytes; one more than the largest tile has, at most."""
    with path.open("rb") as file:
        magic = file.read(4)
    try:
        if magic != b"PK\x03\x04":
            with (gzip.open if magic.startswith(b"\x1f\x8b\x08") else open)(path, "rb") as stream:
                return path.name, stream.read(_MAX_BYTES + 1)
        with zipfile.ZipFile(path) as archive:
            names = [n for n in archive.namelist() if re.search(r"(?i)(^|/)[^./][^/]*\.hgt$", n)]
            if len(names) != 1:
                raise InputError(
                    f"{path} holds {len(names)} .hgt tiles. Unzip it, and give the folder."
                )
            with archive.open(names[0]) as member:
                return Path(names[0]).name, member.read(_MAX_BYTES + 1)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} is corrupt or cut short ({error}). Download it again.") from error
