"""OpenStreetMap's ways and relations, from PBF, XML or Overpass's JSON.

osmium can join ways into areas, but only if they come sorted, with positive numbers and with none
missing. What Overpass, JOSM and a cut extract give is seldom so, and shapely joins them instead.
"""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from irslab.arrays import FloatArray
from irslab.site.maps.extract import (
    BUILDING_KEYS,
    LACKS_RINGS,
    Extract,
    Feature,
    clean_tags,
    has_tag,
    is_building,
)
from irslab.site.opening import xml_elements

_UNKNOWN = (np.nan, np.nan)


class Way(NamedTuple):
    """Tags, and corners (n, 2) as longitude and latitude; NaN where the file lacks the node."""

    tags: dict[str, str]
    points: FloatArray


class Relation(NamedTuple):
    """Tags, and the role of each way of its outline, by that way's number."""

    tags: dict[str, str]
    roles: Mapping[int, str]


def read_pbf(file: Path, extract: Extract, scratch: Path) -> None:
    """Read a PBF of any size and order. Relations, nodes and ways each get a pass."""
    # osmium takes the format from the suffix, and downloads a name that looks like a URL.
    source = osmium.io.File(str(file.absolute()), "pbf")

    def scan(kind: Any, *handlers: Any) -> Iterator[Any]:
        with osmium.io.Reader(source, kind) as reader:
            yield from osmium.OsmFileIterator(reader, *handlers)

    header = osmium.FileProcessor(source).header
    if header.has_multiple_object_versions:
        raise ValueError("it holds OSM's whole editing history, and is no ordinary extract")
    relations = {
        each.id: relation
        for each in scan(osmium.osm.RELATION, osmium.filter.EmptyTagFilter())
        if (relation := _relation(each.tags, ((m.type, m.ref, m.role) for m in each.members)))
    }
    locators = []
    if not any(header.get(f"pbf_optional_feature_{k}") == "LocationsOnWays" for k in range(8)):
        # A country has hundreds of millions of nodes, so their positions go to disk.
        index = osmium.index.create_map(f"sparse_file_array,{scratch / 'nodes'}")
        locators = [osmium.NodeLocationsForWays(index)]
        locators[0].ignore_errors()
        with osmium.io.Reader(source, osmium.osm.NODE) as nodes:
            osmium.apply(nodes, *locators)

    def wanted_ways() -> Iterator[Any]:
        yield from scan(osmium.osm.WAY, osmium.filter.KeyFilter(*BUILDING_KEYS), *locators)
        # osmium's IdFilter is a bit map over all numbers: 170 MB for a few real ones.
        if members := {number for relation in relations.values() for number in relation.roles}:
            yield from (way for way in scan(osmium.osm.WAY, *locators) if way.id in members)

    ways = {}
    for way in wanted_ways():
        corner = next((point for point in map(_position, way.nodes) if point is not _UNKNOWN), None)
        if corner and extract.keeps(*corner):
            ways[way.id] = Way(clean_tags(way.tags), np.array([_position(n) for n in way.nodes]))
    extract.features += _features(ways, relations)


def _position(node: Any) -> tuple[float, float]:
    if node.ref < 0:
        raise ValueError("it has an editor's negative node ids, which are read only from OSM XML")
    place = node.location
    return (place.lon, place.lat) if place.valid() else _UNKNOWN


def xml_as_json(file: Path) -> Iterator[Mapping[str, Any]]:
    """Yield the elements of OSM XML in the form of Overpass's JSON."""
    for element in xml_elements(file):
        fields: dict[str, Any] = element.attrib
        fields["type"] = element.tag
        if element.tag == "remark":
            raise ValueError(f"Overpass stopped early, and remarked: {element.text}")
        if element.tag in ("way", "relation"):
            corners = [each.attrib for each in element.findall("nd")]
            fields["nodes"] = [each["ref"] for each in corners if "ref" in each]
            fields["geometry"] = corners
            fields["tags"] = {each.attrib["k"]: each.attrib["v"] for each in element.findall("tag")}
            fields["members"] = [
                member.attrib | {"geometry": [each.attrib for each in member]}
                for member in element.findall("member")
            ]
        yield fields


def read_overpass(answer: Any, extract: Extract) -> None:
    """Read Overpass's JSON; ValueError if the server stopped early."""
    if "error" in answer.get("remark", "").lower():
        raise ValueError(f"Overpass stopped early, and remarked: {answer['remark']}")
    read_elements(answer["elements"], extract)


def read_elements(elements: Iterable[Mapping[str, Any]], extract: Extract) -> None:
    """Read elements in the form of Overpass's JSON, in any order."""
    # The first node stands for every one that the file lacks.
    node_ids, node_points = array("q", [-(2**63)]), array("d", _UNKNOWN)
    lines: dict[int, tuple[dict[str, str], Any]] = {}
    relations: dict[int, Relation] = {}
    for element in elements:
        kind, tags = element["type"], element.get("tags", {}).items()
        if element.get("action") == "delete" or element.get("visible") in ("false", False):
            if kind != "node":
                (lines if kind == "way" else relations).pop(int(element["id"]), None)
        elif kind == "node" and "lat" in element:
            node_ids.append(int(element["id"]))
            node_points.extend(_point(element))
        # Overpass gives a way once more without its tags, if a relation has it too.
        elif kind == "way" and (tags or not lines.get(int(element["id"]), [None])[0]):
            own = clean_tags(tags)
            lines[int(element["id"])] = own if is_building(own) else {}, _corners(element)
        elif kind == "relation":
            members = [each for each in element.get("members", ()) if each["type"] == "way"]
            roles = (("way", int(each["ref"]), each.get("role", "")) for each in members)
            if relation := _relation(tags, roles):
                relations[int(element["id"])] = relation
                for member in members:
                    lines.setdefault(int(member["ref"]), ({}, _corners(member)))

    wanted = {number for relation in relations.values() for number in relation.roles}
    order = np.argsort(node_ids, kind="stable")
    ids, places = np.asarray(node_ids)[order], np.reshape(node_points, (-1, 2))[order]
    ways = {}
    for number, (own, points) in lines.items():
        if len(points) and (own or number in wanted):
            if isinstance(points, array):
                rows = ids.searchsorted(points, side="right") - 1
                points = places[rows * (ids[rows] == points)]
            if len(known := _known(points)) and extract.keeps(*known[0].tolist()):
                ways[number] = Way(own, points)
    extract.features += _features(ways, relations)


def _corners(way: Mapping[str, Any]) -> "FloatArray | array[int]":
    """Return the corners that Overpass's `out geom` writes into a way, or else its nodes' ids."""
    corners = way.get("geometry") or ()
    if any(each and "lat" in each for each in corners):
        return np.array([_point(each) if each and "lat" in each else _UNKNOWN for each in corners])
    return array("q", map(int, way.get("nodes", ())))


def _point(node: Mapping[str, Any]) -> tuple[float, float]:
    lon, lat = float(node["lon"]), float(node["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"latitude {lat}, longitude {lon} is not on Earth")
    return lon, lat


def _relation(pairs: Any, members: Iterable[tuple[str, int, str]]) -> Relation | None:
    """Return a relation that is a building, or a bare multipolygon whose outer way may be one."""
    tags = clean_tags(pairs)
    if not is_building(tags) and tags != {"type": "multipolygon"}:
        return None
    roles = {number: role.strip().lower() for kind, number, role in members if kind[0] == "w"}
    # The parts of a type=building relation are features in their own right.
    rings = {"outline", "outer", "inner"} | (set() if tags.get("type") == "building" else {""})
    outline = {number: role for number, role in roles.items() if role in rings}
    return Relation(tags, outline or (roles if tags.get("type") == "multipolygon" else {}))


def _features(ways: Mapping[int, Way], relations: Mapping[int, Relation]) -> Iterator[Feature]:
    """Yield each building and part that has a known corner; a broken one has only its corners."""
    absorbed = set()
    for number, (tags, roles) in relations.items():
        outers = [way for way, role in roles.items() if role != "inner"]
        if len(outers) == 1 and outers[0] in ways and _is_same(ways[outers[0]].tags, tags, roles):
            # Left on its own, the outer way would fill the courtyard.
            absorbed.add(outers[0])
            tags = ways[outers[0]].tags | tags
        lines = {way: ways[way].points for way in roles if way in ways}
        if not (is_building(tags) and lines):
            continue
        area, is_whole = _enclosed(list(lines.values()))
        if not is_whole or len(lines) < len(roles):
            # Without its outer ring, a courtyard would pass for a building.
            area &= _enclosed([lines[way] for way in outers if way in lines])[0]
            tags = tags | {LACKS_RINGS: "yes"}
        corners = shapely.multipoints(_known(np.vstack(list(lines.values()))))
        yield Feature(str(number), "relation", tags, area if area.area else corners)
    for number, (tags, points) in ways.items():
        if is_building(tags) and number not in absorbed:
            area = shapely.polygons(points) if _is_ring(points) else None
            yield Feature(str(number), "way", tags, area or shapely.multipoints(_known(points)))


def _is_same(outer: dict[str, str], relation: dict[str, str], roles: Mapping[int, str]) -> bool:
    """Tell whether the tags of a relation's outer way describe the relation's own building."""
    if not is_building(relation):
        return is_building(outer) and len(roles) > 1
    return is_building(outer) and has_tag(outer, "building") == has_tag(relation, "building")


def _enclosed(lines: list[FloatArray]) -> tuple[shapely.Geometry, bool]:
    """Return what lies inside an odd number of the lines' rings, and whether all lines close."""
    whole = [each for each in lines if len(each) > 1 and not np.isnan(each).any()]
    if whole and np.ptp(np.vstack(whole)[:, 0]) > 180:  # They span the antimeridian.
        whole = [np.column_stack([each[:, 0] % 360, each[:, 1]]) for each in whole]
    pieces = [shapely.linestrings(each) for each in whole if not _is_ring(each)]
    joined, *loose = shapely.polygonize_full(pieces)
    rings = [*filter(_is_ring, whole), *(each.exterior.coords for each in joined.geoms)]
    areas = [
        shapely.make_valid(shapely.Polygon(each), method="structure", keep_collapsed=False)
        for each in rings
    ]
    is_whole = len(whole) == len(lines) and not any(loose)
    return reduce(shapely.symmetric_difference, areas, shapely.Polygon()), is_whole


def _is_ring(points: FloatArray) -> bool:
    return len(points) > 3 and (points[0] == points[-1]).all() and not np.isnan(points).any()


def _known(points: FloatArray) -> FloatArray:
    return points[~np.isnan(points[:, 0])]
