"""Opening a map file: its compression, encoding and format are told from its content."""

import bz2
import codecs
import gzip
import io
import json
import re
import shutil
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

from irslab.errors import InputError
from irslab.site.features import Crop, Feature
from irslab.site.formats import READ_FORMATS, refuse_other_formats
from irslab.site.geojson.features import read_json_map
from irslab.site.gis.reader import read_gis
from irslab.site.gis.staging import gis_suffix
from irslab.site.options import MapOptions
from irslab.site.osm.xml import read_osm_xml

MAX_BYTES = {"PBF": 2**31, "OSM XML": 2**30, "GeoJSON": 2**29}
# Real maps shrink some 10 to 40 times. Small files are exempt, since they cost nothing.
MAX_COMPRESSION_RATIO = 200
_ALWAYS_UNPACKED_BYTES = 2**25
_HEAD_BYTES = 2**16
# In these code pages the second byte of a character can be a backslash, which breaks JSON.
_DOUBLE_BYTE = ("cp932", "gb18030", "cp950")


def read_features(path: Path, crop: Crop, options: MapOptions) -> list[Feature]:
    """Return the buildings and parts of a map file that the crop keeps."""
    if not path.is_file():
        problem = "is not a file" if path.exists() else "does not exist"
        raise InputError(
            f"The map {path} {problem}. Set scene.map to {READ_FORMATS}, "
            "or download one with +experiment=fetch_map."
        )
    try:
        if gis_suffix(path):
            return read_gis(path, crop, options)
        with _unpacked(path) as stream:
            head = stream.read(_HEAD_BYTES)
            kind = _format(head, path)
            _check_size(stream, path, kind)
            stream.seek(0)
            if kind == "PBF":
                return _read_pbf(stream, path, crop)
            if kind == "GeoJSON":
                return _read_json(stream, _encoding(head), path, crop, options.height_field)
            # Only digits and English tag words are used, so a stray code page does no harm.
            with io.TextIOWrapper(stream, _encoding(head), errors="replace") as text:
                return read_osm_xml(text, path, crop)
    except (OSError, EOFError, zlib.error) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check scene.map.") from error
        raise InputError(f"{path} is corrupt or cut short ({error}). Download it again.") from error


def _unpacked(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        magic = file.read(3)
    if magic.startswith(b"\x1f\x8b"):
        return cast("IO[bytes]", gzip.open(path))
    return bz2.open(path) if magic == b"BZh" else path.open("rb")


def _format(head: bytes, path: Path) -> str:
    if b"OSMHeader" in head[4:32]:
        return "PBF"
    refuse_other_formats(path, head)
    start = head.decode(_encoding(head), errors="replace").lstrip().lstrip("\x1e")[:1]
    if start == "<":
        return "OSM XML"
    if start in ("{", "["):
        return "GeoJSON"
    if not start and len(head) < _HEAD_BYTES:
        raise InputError(f"The map {path} is empty. Download or export it again.")
    if path.suffix.lower() == ".hgt":
        remedy = "Give it as scene.terrain"
    elif path.suffix.lower() in (".dbf", ".prj"):
        remedy = "Give the .shp file"
    else:
        remedy = "Download it again, or convert it to one of these"
    raise InputError(f"The map {path} is not {READ_FORMATS}. {remedy}.")


def _encoding(head: bytes) -> str:
    marked = json.detect_encoding(head)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    if marked == "utf-8" and declared:
        try:
            # Saving a file in another encoding often leaves the old declaration behind.
            if b"<osm".decode(declared[1].decode()) == "<osm":
                return codecs.lookup(declared[1].decode()).name
        except (LookupError, UnicodeError):
            pass
    return marked


def _check_size(stream: IO[bytes], path: Path, kind: str) -> None:
    """Refuse an oversized map before any of it is parsed."""
    size = stored = path.stat().st_size
    if not isinstance(stream, io.BufferedReader):
        plausible = max(_ALWAYS_UNPACKED_BYTES, MAX_COMPRESSION_RATIO * stored)
        size = stream.seek(min(plausible, MAX_BYTES[kind]) + 1)
        if size > plausible:
            raise InputError(
                f"{path} unpacks to over {MAX_COMPRESSION_RATIO} times its size, which is too "
                "large for a real map. If you trust it, unpack it first."
            )
    if size > MAX_BYTES[kind]:
        raise InputError(
            f"{path} is too large: the limit for {kind} is {MAX_BYTES[kind] >> 20:,} MiB. "
            "Cut it to the site with `osmium extract`, or use +experiment=fetch_map."
        )


def _read_json(
    stream: IO[bytes], encoding: str, path: Path, crop: Crop, wanted: str | None
) -> list[Feature]:
    """Read JSON in its own encoding, or else in the first code page in which it is JSON.

    Only digits, English tag words and `wanted`, the name of the column of heights, are used. So
    any code page will do in which the file parses and has that name.
    """
    with suppress(UnicodeError):
        return read_json_map(stream.read().decode(encoding), path, crop)
    stream.seek(0)
    content = stream.read()
    if not encoding.startswith("utf-8"):
        return read_json_map(content.decode(encoding, "replace"), path, crop)
    texts = (
        content.removeprefix(codecs.BOM_UTF8).decode(page, "replace")
        for page in ("cp1252", *_DOUBLE_BYTE, "utf-8")
    )
    failures = []
    for text in texts:
        try:
            if wanted is None or wanted.isascii() or wanted in text:
                return read_json_map(text, path, crop)
        except InputError as error:
            failures.append(error)
    cause = failures[0] if failures else f"{path} has no column {wanted}."
    raise InputError(f"{cause} It is not UTF-8; if it is in another encoding, save it as UTF-8.")


def _read_pbf(stream: IO[bytes], path: Path, crop: Crop) -> list[Feature]:
    from irslab.site.osm.pbf import read_osm_pbf

    if isinstance(stream, io.BufferedReader):
        return read_osm_pbf(path, crop)
    with tempfile.TemporaryDirectory(prefix="irslab-") as scratch:
        unpacked = Path(scratch) / path.name
        with unpacked.open("wb") as file:
            shutil.copyfileobj(stream, file)
        return read_osm_pbf(unpacked, crop)
