"""Formats that are not read as maps, told by their first bytes so that they are refused by name."""

import re
from pathlib import Path

from irslab.errors import InputError

READ_FORMATS = "OSM XML, PBF, GeoJSON, a shapefile, GeoPackage, GeoParquet or a Mitsuba scene"
_TO_FOOTPRINTS = "Export its footprints and heights as GeoPackage or GeoJSON, with QGIS or ogr2ogr."
_TO_SCENE = "Import it into Blender, and export it as a Mitsuba scene."
_AS_TERRAIN = "If it holds elevations, give it as scene.terrain."
_FORMATS = {
    "CityJSON": (rb'"type"\s*:\s*"CityJSON|"CityObjects"\s*:', _TO_FOOTPRINTS),
    "TopoJSON": (rb'"type"\s*:\s*"Topology"', _TO_FOOTPRINTS),
    "Esri JSON": (rb'"esriGeometryPolygon"', _TO_FOOTPRINTS),
    "CityGML": (rb"<(\w+:)?CityModel\b", _TO_FOOTPRINTS),
    "KML": (rb"<kml\b", _TO_FOOTPRINTS),
    "GML": (rb"<(\w+:)?FeatureCollection\b", _TO_FOOTPRINTS),
    "a GDAL VRT, which can point to other files and servers": (
        rb"<(OGRVRTDataSource|VRTDataset)\b",
        "Give the file that holds the data.",
    ),
    "FlatGeobuf": (rb"\Afgb", _TO_FOOTPRINTS),
    "DXF or DWG": (rb"\A\s*0\s+SECTION\b|\AAC10\d\d", _TO_FOOTPRINTS),
    "OSM's o5m": (rb"\A\xff\xe0\x04o5m", "Convert it to PBF with osmium."),
    "a LAS point cloud": (rb"\ALASF", "Derive footprints and a terrain model from it."),
    "a TIFF": (rb"\A(II[*+]\x00|MM\x00[*+])", _AS_TERRAIN),
    "glTF": (rb'\AglTF|"bufferViews"\s*:', _TO_SCENE),
    "COLLADA": (rb"<COLLADA\b", _TO_SCENE),
    "IFC": (rb"\AISO-10303-21", _TO_SCENE),
    "a Blender file": (rb"\ABLENDER", "Export it as a Mitsuba scene."),
    "a bare mesh, without materials": (
        rb"\Aply\s|\Asolid\b|(?m:^v( +[-+.\de]+){3}\s*$)",
        _TO_SCENE,
    ),
}
_BY_SUFFIX = {".kml": "KML", ".gml": "GML", ".dxf": "DXF or DWG", ".tif": "a TIFF"}


def refuse_other_formats(path: Path, head: bytes) -> None:
    """Refuse a file that starts as one of the formats that are not read."""
    for name, (signature, remedy) in _FORMATS.items():
        if re.search(signature, head):
            raise InputError(f"The map {path} is {name}. That is not read as a map. {remedy}")


def refuse_archive(path: Path, members: list[str]) -> InputError:
    """Return the error for a zip archive that holds no shapefile and no GeoPackage."""
    suffixes = {Path(member).suffix.lower() for member in members}
    if ".hgt" in suffixes:
        return InputError(f"The map {path} is an SRTM tile. Give it as scene.terrain.")
    if ".gdbtable" in suffixes:
        return InputError(f"The map {path} is a File Geodatabase. {_TO_FOOTPRINTS}")
    for suffix in sorted(suffixes & set(_BY_SUFFIX)):
        name = _BY_SUFFIX[suffix]
        return InputError(f"The map {path} is zipped {name}. {_FORMATS[name][1]}")
    return InputError(f"The map {path} is a zip without a shapefile. Unzip it, and give the map.")
