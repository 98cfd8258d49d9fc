"""GeoJSON in any declared CRS, GeoJSON sequences, and Overpass's own JSON."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.files import write_text
from irslab.site.features import Crop, Feature, is_building
from irslab.site.osm.table import OsmTable
from irslab.site.projections import to_degrees as transformer_to_degrees
from irslab.site.properties import read_buildings

_ToDegrees: TypeAlias = Callable[[FloatArray], FloatArray]

# How many lists lie between "coordinates" and a line of positions.
_NESTING = {"LineString": 0, "MultiLineString": 1, "Polygon": 1, "MultiPolygon": 2, "MultiPoint": 0}
_GAP = re.compile(r"[\s\x1e]*")


def read_json_map(text: str, path: Path, crop: Crop) -> list[Feature]:
    """Return the buildings and parts near the site; `path` is only for messages."""
    try:
        documents = list(_documents(text))
        if isinstance(documents[0], dict) and "elements" in documents[0]:
            return overpass_features(documents, crop)
        return _features(documents, path, crop)
    except InputError:
        raise
    except RecursionError as error:
        raise InputError(f"{path} is nested too deeply to be a map. Export it again.") from error
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is corrupt, cut short or not GeoJSON ({str(error)[:120]}). Export it again."
        ) from error


def overpass_features(answers: Sequence[Any], crop: Crop) -> list[Feature]:
    """Return the buildings and parts in Overpass's JSON; ValueError if it stopped early."""
    table = OsmTable()
    for answer in answers:
        if "error" in answer.get("remark", "").lower():
            raise ValueError(f"Overpass remarked: {answer['remark']}")
        for element in answer["elements"]:
            table.add(element["type"], element)
    return table.features(crop)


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


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(object_hook=_pack_coordinates)
    position = 0
    while (gap := _GAP.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        yield document


def _pack_coordinates(member: dict[str, Any]) -> dict[str, Any]:
    """Turn positions into arrays as they are parsed: as lists they take ten times the memory."""

    def pack(nested: Any, depth: int) -> Any:
        if depth:
            return [pack(inner, depth - 1) for inner in nested]
        points = np.array([(position[0], position[1]) for position in nested], dtype=float)
        if not all(isinstance(position, list) for position in nested):
            raise ValueError("a position is not a list of numbers")
        return points.reshape(-1, 2)

    if "coordinates" in member and isinstance(kind := member.get("type"), str) and kind in _NESTING:
        member["coordinates"] = pack(member["coordinates"] or [], _NESTING[kind])
    return member


def _entries(node: Any, path: Path, to_degrees: _ToDegrees) -> Iterator[tuple[Any, _ToDegrees]]:
    """Yield each feature under a node, with the transformation that its coordinates need."""
    if isinstance(node, list):
        for child in node:
            yield from _entries(child, path, to_degrees)
    elif node is not None:
        if node.get("crs"):
            to_degrees = _transformation(node["crs"], path)
        if "features" in node:
            yield from _entries(node["features"], path, to_degrees)
        elif "coordinates" in node or "geometries" in node:
            yield {"geometry": node}, to_degrees
        elif "geometry" in node or node.get("type") == "Feature":
            yield node, to_degrees
        else:
            raise ValueError("it has no features")


def _features(documents: list[Any], path: Path, crop: Crop) -> list[Feature]:
    entries = list(_entries(documents, path, np.asarray))
    features = []
    for described in read_buildings([entry.pop("properties", None) or {} for entry, _ in entries]):
        entry, to_degrees = entries[described.row]
        polygons, loose = _outlines(entry.get("geometry"), lines_too=is_building(described.tags))
        polygons = [[to_degrees(ring) for ring in polygon] for polygon in polygons]
        lines = [ring for polygon in polygons for ring in polygon] or list(map(to_degrees, loose))
        if not lines:
            continue
        corners = np.concatenate(lines)
        _check_degrees(corners, path, described.row + 1)
        crop.note_building(*corners[0].tolist())
        if crop.is_near(*corners[0].tolist()):
            shapes = [shapely.Polygon(polygon[0], polygon[1:]) for polygon in polygons]
            geometry = shapely.multipolygons(shapes) if shapes else shapely.multipoints(corners)
            features.append(described.feature(entry.get("id"), geometry))
    return features


def _outlines(geometry: Any, *, lines_too: bool) -> tuple[list[list[FloatArray]], list[FloatArray]]:
    """Return the polygons, each as its rings, and the lines that enclose nothing."""
    polygons: list[list[FloatArray]] = []
    loose: list[FloatArray] = []
    kind = geometry["type"] if geometry else "Point"
    if kind == "GeometryCollection":
        for member in geometry["geometries"]:
            more_polygons, more_loose = _outlines(member, lines_too=lines_too)
            polygons, loose = polygons + more_polygons, loose + more_loose
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            if rings and len(rings[0]) > 2:
                polygons.append([ring for ring in rings if len(ring) > 2])
            else:
                loose += rings
    elif kind != "Point" and kind not in _NESTING:
        raise ValueError(f"{kind!r} is no type of geometry")
    elif kind != "Point" and lines_too:
        for line in geometry["coordinates"] if _NESTING[kind] else [geometry["coordinates"]]:
            if kind != "MultiPoint" and len(line) > 3 and (line[0] == line[-1]).all():
                polygons.append([line])
            else:
                loose.append(line)
    return polygons, [line for line in loose if len(line)]


def _transformation(crs: Any, path: Path) -> _ToDegrees:
    stated = crs if isinstance(crs, str) else crs.get("properties", {})
    name = stated if isinstance(stated, str) else stated.get("name") or stated.get("code")
    # GeoJSON puts east first, whatever axis order the CRS itself defines. A link is not followed.
    transformer = transformer_to_degrees(name or str(crs), path)
    return lambda points: np.column_stack(transformer.transform(*points.T.tolist()))


def _check_degrees(corners: FloatArray, path: Path, row: int) -> None:
    # Some exporters write longitudes a little past 180° rather than cut a building in two.
    on_earth = (np.abs(corners) <= (360, 90)).all(axis=1)
    if not on_earth.all():
        x, y = corners[~on_earth][0]
        remedy = (
            "Latitude and longitude look swapped: GeoJSON puts longitude first."
            if abs(x) <= 90 and abs(y) <= 180
            else 'Export it in WGS 84 (EPSG:4326), or declare its projection in a "crs" member.'
        )
        raise InputError(
            f"Feature {row} of {path} has a corner at ({x:.8g}, {y:.8g}), which is not a "
            f"longitude and a latitude. {remedy}"
        )
