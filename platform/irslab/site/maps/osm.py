"""OpenStreetMap's nodes, ways and relations, from PBF, XML or Overpass's JSON."""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from irslab.arrays import FloatArray
from irslab.site.maps.extract import (
    BUILDING_KEYS,
    WOOD_KINDS,
    Extract,
    Feature,
    clean_tags,
    is_building,
    wood_kind,
)
from irslab.site.maps.rings import Relation, Way, buildings_of, known_corners, woods_of
from irslab.site.opening import xml_elements

_UNKNOWN = (np.nan, np.nan)
_WKB = osmium.geom.WKBFactory()
_WKB_HEADER_BYTES = 9


def read_pbf(file: Path, extract: Extract, scratch: Path) -> None:
    """Read a PBF of any size and order. Relations, nodes and ways get passes of their own."""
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
    for node in scan(osmium.osm.NODE, *locators, osmium.filter.TagFilter(("natural", "tree"))):
        place = node.location
        is_near = place.valid() and extract.keeps_tree(place.lon, place.lat)
        if is_near and wood_kind(tags := clean_tags(node.tags)):
            extract.woods.append(_tree(node.id, tags, place.lon, place.lat))

    built: dict[int, Way] = {}
    wooded: dict[int, Way] = {}
    built_members, wooded_members = _members(relations)

    def add_built(way: Any) -> None:
        corner = next((point for point in map(_position, way.nodes) if point is not _UNKNOWN), None)
        if corner and extract.keeps(*corner):
            built[way.id] = Way(clean_tags(way.tags), _positions(way))

    for way in scan(osmium.osm.WAY, osmium.filter.KeyFilter(*BUILDING_KEYS), *locators):
        add_built(way)
    for way in scan(osmium.osm.WAY, osmium.filter.TagFilter(*WOOD_KINDS), *locators):
        if extract.keeps_wood(points := _positions(way)):
            wooded[way.id] = Way(clean_tags(way.tags), points)
    # osmium's IdFilter is a bit map over all numbers: 170 MB for a few real ones.
    for way in scan(osmium.osm.WAY, *locators) if relations else ():
        if (number := way.id) in built_members:
            add_built(way)
        if number in wooded_members and number not in wooded:
            wooded[number] = Way({}, _positions(way))
    extract.features += buildings_of(built, relations)
    extract.woods += woods_of(wooded, relations, extract)


def _positions(way: Any) -> FloatArray:
    """Return a way's corners (n, 2). Through WKB they come at once, but only if all are known."""
    try:
        line = _WKB.create_linestring(way.nodes, osmium.geom.use_nodes.ALL)
    except (osmium.InvalidLocationError, RuntimeError):
        return np.reshape([_position(node) for node in way.nodes], (-1, 2))
    return np.frombuffer(bytes.fromhex(line), offset=_WKB_HEADER_BYTES).reshape(-1, 2).copy()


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
        if element.tag == "node" and len(element):
            fields["tags"] = {each.get("k", ""): each.get("v", "") for each in element}
        elif element.tag in ("way", "relation"):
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
            node_points.extend(point := _point(element))
            if tags and wood_kind(own := clean_tags(tags)) == "tree" and extract.keeps_tree(*point):
                extract.woods.append(_tree(node_ids[-1], own, *point))
        # Overpass gives a way once more without its tags, if a relation has it too.
        elif kind == "way" and (tags or not lines.get(int(element["id"]), [None])[0]):
            own = clean_tags(tags)
            is_wanted = is_building(own) or wood_kind(own)
            lines[int(element["id"])] = own if is_wanted else {}, _corners(element)
        elif kind == "relation":
            members = [each for each in element.get("members", ()) if each["type"] == "way"]
            roles = (("way", int(each["ref"]), each.get("role", "")) for each in members)
            if relation := _relation(tags, roles):
                relations[int(element["id"])] = relation
                for member in members:
                    lines.setdefault(int(member["ref"]), ({}, _corners(member)))

    order = np.argsort(node_ids, kind="stable")
    ids, places = np.asarray(node_ids)[order], np.reshape(node_points, (-1, 2))[order]
    built, wooded = {}, {}
    built_members, wooded_members = _members(relations)
    for number, (own, points) in lines.items():
        is_built = is_building(own) or number in built_members
        is_wooded = wood_kind(own) or number in wooded_members
        if not (len(points) and (is_built or is_wooded)):
            continue
        if isinstance(points, array):
            rows = ids.searchsorted(points, side="right") - 1
            points = places[rows * (ids[rows] == points)]
        if is_built and len(known := known_corners(points)) and extract.keeps(*known[0].tolist()):
            built[number] = Way(own, points)
        if is_wooded:
            wooded[number] = Way(own, points)
    extract.features += buildings_of(built, relations)
    extract.woods += woods_of(wooded, relations, extract)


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
    """Return a building, a wood, or a bare multipolygon whose outer way may be either."""
    tags = clean_tags(pairs)
    if not (is_building(tags) or wood_kind(tags) == "wood" or tags == {"type": "multipolygon"}):
        return None
    roles = {number: role.strip().lower() for kind, number, role in members if kind[0] == "w"}
    # The parts of a type=building relation are features in their own right.
    rings = {"outline", "outer", "inner"} | (set() if tags.get("type") == "building" else {""})
    outline = {number: role for number, role in roles.items() if role in rings}
    return Relation(tags, outline or (roles if tags.get("type") == "multipolygon" else {}))


def _members(relations: Mapping[int, Relation]) -> tuple[set[int], set[int]]:
    """Return the ways of the relations that may be buildings, and of those that may be woods."""
    built = {way for tags, roles in relations.values() if not wood_kind(tags) for way in roles}
    wooded = {way for tags, roles in relations.values() if not is_building(tags) for way in roles}
    return built, wooded


def _tree(number: int, tags: dict[str, str], lon: float, lat: float) -> Feature:
    return Feature(str(number), "node", tags, shapely.Point(lon, lat))
