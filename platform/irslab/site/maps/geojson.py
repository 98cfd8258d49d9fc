"""GeoJSON in any declared CRS, with one feature a line or not.

GDAL is not used for it, because it fetches a `crs` that is a link, and passes over a damaged line
or outline without a word.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from irslab.files import write_text
from irslab.site.crs import DEGREES
from irslab.site.maps.columns import add_features, features_of
from irslab.site.maps.extract import NOT_A_MAP, Extract, Feature
from irslab.site.maps.osm import read_overpass
from irslab.site.opening import FileError
from irslab.text import encoding_of, read_text

# How many lists lie between "coordinates" and a line of positions.
_NESTING = {"MultiPoint": 0, "LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2}
_NOT_UNICODE = ", perhaps because its encoding is Shift-JIS or the like, and not UTF-8"


def read(file: Path, extract: Extract) -> None:
    """Read the buildings and woods of GeoJSON, or of Overpass's own JSON."""
    documents = documents_of(file)
    if documents and "elements" in documents[0]:
        return read_overpass(documents[0], extract)
    add_features(features_in(documents, extract), extract)


def documents_of(file: Path) -> list[dict[str, Any]]:
    """Return the one or more JSON objects of a file, with their geometries as shapes."""
    # Objects on lines of their own become the items of one list.
    text = re.sub(r"}(?=[ \t]*+\n\s*+{)", "},", f"[{read_text(file)}]".replace("\x1e", ""))
    try:
        documents = json.loads(text, object_hook=_with_shapes)
    except json.JSONDecodeError as error:
        # In Shift-JIS, GBK and Big5 the second byte of a character can be a backslash.
        encoding = "" if encoding_of(file.read_bytes()).startswith("utf") else _NOT_UNICODE
        raise ValueError(f"it is cut short or not JSON at line {error.lineno}{encoding}") from error
    del text
    documents = documents[0] if isinstance(documents[0], list) else documents
    return list(map(_as_feature, documents))


def features_in(documents: list[dict[str, Any]], extract: Extract) -> list[Feature]:
    """Return all the features of some GeoJSON objects, whatever they stand for."""
    entries = [_as_feature(entry) for each in documents for entry in each.get("features", [each])]
    shapes = [each.get("geometry", None if "properties" in each else each) for each in entries]
    if not all(isinstance(shape, shapely.Geometry | None) for shape in shapes):
        raise FileError(*NOT_A_MAP)
    stated = {_crs(each["crs"]) for each in documents + entries if each.get("crs")}
    crs, *others = sorted(stated) or [DEGREES]
    if others:
        raise ValueError(f"it mixes the CRSs {crs} and {others[0]}")
    rows = [{"feature_id": each.get("id"), **(each.get("properties") or {})} for each in entries]
    return features_of(rows, shapes, crs, extract)


def write_geojson(features: Sequence[Feature], destination: Path, attribution: str) -> None:
    """Write features with all their tags, so that reading them back loses nothing."""
    entries = [
        {
            "type": "Feature",
            "id": f"{feature.element}/{feature.id}",
            "properties": {**feature.tags, "osm_id": feature.id, "osm_type": feature.element},
            "geometry": shapely.geometry.mapping(feature.geometry),
        }
        for feature in sorted(features, key=lambda feature: (feature.element, feature.id))
    ]
    collection = {"type": "FeatureCollection", "copyright": attribution, "features": entries}
    write_text(destination, json.dumps(collection) + "\n")


def _as_feature(member: Any) -> dict[str, Any]:
    return member if isinstance(member, dict) else {"geometry": member}


def _crs(stated: Any) -> str:
    """Return the name in a `crs` member. A link is not followed."""
    named = {"name": stated} if isinstance(stated, str) else stated.get("properties", {})
    return str(named.get("name") or named.get("code") or stated)


def _with_shapes(member: dict[str, Any]) -> Any:
    """Turn each geometry into a shape as it is parsed: as lists it takes ten times the memory."""
    if not isinstance(kind := member.get("type"), str):
        return member
    if "geometries" in member:
        return shapely.GeometryCollection(member["geometries"])
    if "coordinates" not in member or kind not in (*_NESTING, "Point"):
        return member
    if not (nested := member["coordinates"]):
        return None
    if kind == "Point":
        return _point(nested)
    for _ in range(2 - _NESTING[kind]):
        nested = [nested]
    # Each line is an outline of its own; in a polygon, the later rings are holes.
    polygons = nested if "Polygon" in kind else [[line] for line in nested[0]]
    shapes = [_shape(rings, kind) for rings in polygons if rings and rings[0]]
    return shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes)


def _point(position: Any) -> shapely.Point:
    """Return a point, which is empty if it has no place, as is common in lists of addresses."""
    try:
        return shapely.Point(np.asarray_chkfinite(position[:2], float))
    except (TypeError, ValueError):
        return shapely.Point()


def _shape(rings: list[Any], kind: str) -> shapely.Geometry:
    """Return the polygon of some rings, or the line or the corners that enclose nothing."""
    try:
        width = min(3, *(len(position) for ring in rings for position in ring))
        shell, *holes = (
            np.asarray_chkfinite([each[:width] for each in ring], float) for ring in rings
        )
    except (TypeError, ValueError):
        raise ValueError(f"a {kind} has corners that are not lists of numbers") from None
    if len(shell) > 2 and ("Polygon" in kind or ("Line" in kind and (shell[0] == shell[-1]).all())):
        return shapely.Polygon(shell, [hole for hole in holes if len(hole) > 2])
    is_line = "Line" in kind and len(shell) > 1
    return shapely.linestrings(shell) if is_line else shapely.multipoints(shell)
