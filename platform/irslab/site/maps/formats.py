"""Which format a map has, told from its first bytes, and so which reader gets it."""

import re
import zipfile
from pathlib import Path

from irslab.errors import InputError
from irslab.site.crs import offline
from irslab.site.maps import gis, osm
from irslab.site.maps.features import Crop, Feature
from irslab.site.maps.geojson import read_json
from irslab.site.maps.layers import features_of
from irslab.site.opening import MAX_BYTES, reading, text_start, unpacked
from irslab.text import check_limit, first_bytes

_MAX_PBF_BYTES, _MAX_XML_BYTES, _MAX_JSON_BYTES = 2**31, 2**30, 2**29
_TO_FOOTPRINTS = "Export its footprints and heights as GeoPackage or GeoJSON, with QGIS or ogr2ogr."
_TO_SCENE = "Import it into Blender, and export it as a Mitsuba scene."
_AS_TERRAIN = "If it holds elevations, give it as scene.terrain."
# Formats that are not read: how a file starts or its name ends, and what to do with it.
_OTHER_FORMATS = {
    "CityJSON": (r'"type"\s*:\s*"CityJSON|"CityObjects"\s*:', _TO_FOOTPRINTS),
    "TopoJSON": (r'"type"\s*:\s*"Topology"', _TO_FOOTPRINTS),
    "Esri JSON": (r'"esriGeometryPolygon"', _TO_FOOTPRINTS),
    "CityGML": (r"<(\w+:)?CityModel\b", _TO_FOOTPRINTS),
    "KML": (r"<kml\b|\.kml\Z", _TO_FOOTPRINTS),
    "GML": (r"<(\w+:)?FeatureCollection\b|\.gml\Z", _TO_FOOTPRINTS),
    "DXF or DWG": (r"\A\s*0\s+SECTION\b|\AAC10\d\d|\.dxf\Z", _TO_FOOTPRINTS),
    "a File Geodatabase": (r"\.gdbtable\Z", _TO_FOOTPRINTS),
    "FlatGeobuf": (r"\Afgb", _TO_FOOTPRINTS),
    "a GDAL VRT": (r"<(OGRVRTDataSource|VRTDataset)\b", "Give the file that holds the data."),
    "a part of a shapefile": (r"\.(dbf|prj)\Z", "Give the .shp file."),
    "a TIFF": (r"\A(II[*+]\x00|MM\x00[*+])|\.tif\Z", _AS_TERRAIN),
    "an SRTM tile": (r"\.hgt\Z", _AS_TERRAIN),
    "glTF": (r'\AglTF|"bufferViews"\s*:', _TO_SCENE),
    "COLLADA": (r"<COLLADA\b", _TO_SCENE),
    "IFC": (r"\AISO-10303-21", _TO_SCENE),
    "a bare mesh": (r"\Aply\s|\Asolid\b|(?m:^v( +[-+.\de]+){3}\s*$)", _TO_SCENE),
}


def read_features(path: Path, crop: Crop, layer: str | None = None) -> list[Feature]:
    """Return the buildings and parts of a map file that the crop keeps."""
    with reading(path) as scratch, offline():
        file = unpacked(path, scratch, _MAX_PBF_BYTES)
        head = first_bytes(file, 32, MAX_BYTES)
        if head.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(file) as archive:
                if copies := gis.unzip(archive, path, layer, scratch):
                    return features_of(gis.read_layers(copies, path, crop, layer), crop, path)
                raise _not_a_map(path, archive.namelist())
        if gis.suffix_of(file):
            copies = [gis.stage(file, scratch)]
            return features_of(gis.read_layers(copies, path, crop, layer), crop, path)
        if b"OSMHeader" in head[4:32]:
            _check_size(file, path, _MAX_PBF_BYTES)
            return osm.read_pbf(file, crop, scratch)
        start = text_start(file)
        if start.startswith("<") and re.search(r"<osm[\s/>]", start):
            _check_size(file, path, _MAX_XML_BYTES)
            return osm.read_elements(osm.xml_as_json(file), crop)
        if start.startswith(("{", "[")) and not _other_format([start]):
            _check_size(file, path, _MAX_JSON_BYTES)
            return read_json(file, path, crop)
        if not start:
            raise ValueError("it is empty")
        raise _not_a_map(path, [start, path.name.lower()])


def _check_size(file: Path, path: Path, max_bytes: int) -> None:
    remedy = "Cut it to the site with osmium or ogr2ogr, or use +experiment=fetch_map."
    check_limit(path, file.stat().st_size, max_bytes, "bytes", remedy)


def _other_format(clues: list[str]) -> str:
    """Return the name of a format that is not read, if a file's start or a name shows one."""
    shown = (
        name
        for name, (signature, _) in _OTHER_FORMATS.items()
        if any(re.search(signature, clue) for clue in clues)
    )
    return next(shown, "")


def _not_a_map(path: Path, clues: list[str]) -> InputError:
    if name := _other_format(clues):
        return InputError(
            f"The map {path} is {name}, which is not read as a map. {_OTHER_FORMATS[name][1]}"
        )
    return InputError(
        f"The map {path} is not OSM XML, PBF, GeoJSON, a shapefile, GeoPackage, GeoParquet or a "
        "Mitsuba scene. Unzip it, download it again, or convert it to one of these."
    )
