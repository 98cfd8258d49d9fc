"""Which format a map has, told from its first bytes, and so which reader gets it."""

import re
from pathlib import Path

from irslab.site.crs import offline
from irslab.site.maps import gis, osm
from irslab.site.maps.features import Crop, Feature, not_a_map
from irslab.site.maps.geojson import read_json
from irslab.site.maps.layers import features_of
from irslab.site.opening import MAX_BYTES, reading, text_start, unpacked
from irslab.text import check_limit, first_bytes

_MAX_PBF_BYTES, _MAX_XML_BYTES, _MAX_JSON_BYTES = 2**31, 2**30, 2**29


def read_features(path: Path, crop: Crop, layer: str | None = None) -> list[Feature]:
    """Return the buildings and parts of a map file that the crop keeps."""
    with reading(path) as scratch, offline():
        file = unpacked(path, scratch, _MAX_PBF_BYTES)
        head = first_bytes(file, 32, MAX_BYTES)
        if head.startswith(b"PK\x03\x04") or gis.suffix_of(file):
            return features_of(gis.read_layers(file, path, crop, layer, scratch), crop, path)
        if b"OSMHeader" in head[4:32]:
            _check_size(file, path, _MAX_PBF_BYTES)
            return osm.read_pbf(file, crop, scratch)
        start = text_start(file)
        if start.startswith("<") and re.search(r"<osm[\s/>]", start):
            _check_size(file, path, _MAX_XML_BYTES)
            return osm.read_elements(osm.xml_as_json(file), crop)
        if start.startswith(("{", "[")):
            _check_size(file, path, _MAX_JSON_BYTES)
            return read_json(file, path, crop)
        if not start:
            raise ValueError("it is empty")
        raise not_a_map(path)


def _check_size(file: Path, path: Path, max_bytes: int) -> None:
    remedy = "Cut it to the site with osmium or ogr2ogr, or use +experiment=fetch_map."
    check_limit(path, file.stat().st_size, max_bytes, "bytes", remedy)
