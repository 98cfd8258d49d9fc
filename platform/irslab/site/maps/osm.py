"""OpenStreetMap's ways and relations, from PBF, XML or Overpass's JSON.

osmium joins the ways of a relation into an area, but only if they come sorted, with positive
numbers and with none missing. What Overpass, JOSM and a cut extract give is seldom so. The readers
therefore gather the ways near the site first, and osmium gets those.
"""

from array import array
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
import shapely

from irslab.arrays import FloatArray
from irslab.site.maps.features import (
    BUILDING_KEYS,
    LACKS_RINGS,
    Crop,
    Feature,
    Tags,
    clean_tags,
    has_tag,
    is_building,
)
from irslab.site.opening import xml_elements
from irslab.units import wrap_deg

_UNKNOWN = (np.nan, np.nan)


class Way(NamedTuple):
    """Tags, and corners (n, 2) as longitude and latitude; NaN where the file lacks the node."""

    tags: Tags
    points: FloatArray


class Relation(NamedTuple):
    """Tags, and the role of each way of its outline, by that way's number."""

    tags: Tags
    roles: Mapping[int, str]


def read_pbf(file: Path, crop: Crop, scratch: Path) -> list[Feature]:
    """Return the buildings and parts near the site. Relations, nodes and ways each get a pass."""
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
        if corner and crop.keeps(*corner):
            ways[way.id] = Way(clean_tags(way.tags), np.array([_position(n) for n in way.nodes]))
    return _features(ways, relations)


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


def read_elements(elements: Iterable[Mapping[str, Any]], crop: Crop) -> list[Feature]:
    """Return the buildings and parts near the site, from Overpass's elements in any order."""
    # The first node stands for every one that the file lacks.
    node_ids, node_points = array("q", [-(2**63)]), array("d", _UNKNOWN)
    ranks: dict[tuple[str, int], tuple[int, bool, bool]] = {}
    lines: dict[int, tuple[Tags, Any]] = {}
    relations: dict[int, Relation] = {}
    for element in elements:
        kind = element["type"]
        deleted = element.get("action") == "delete" or element.get("visible") in ("false", False)
        if kind == "node" and "lat" in element and not deleted:
            node_ids.append(int(element["id"]))
            node_points.extend(_point(element))
        if kind not in ("way", "relation"):
            continue
        number, tags = int(element["id"]), clean_tags(element.get("tags", {}).items())
        # An element may come twice: in two versions, or once more without its tags.
        rank = int(element.get("version", 0)), deleted, bool(tags)
        if ranks.setdefault((kind, number), rank) > rank:
            continue
        ranks[kind, number] = rank
        if kind == "way":
            lines[number] = tags if is_building(tags) else {}, () if deleted else _corners(element)
            continue
        members = [each for each in element.get("members", ()) if each["type"] == "way"]
        roles = (("way", int(each["ref"]), each.get("role", "")) for each in members)
        relations.pop(number, None)
        if not deleted and (relation := _relation(tags.items(), roles)):
            relations[number] = relation
            for member in members:
                lines.setdefault(int(member["ref"]), ({}, _corners(member)))

    wanted = {number for relation in relations.values() for number in relation.roles}
    order = np.argsort(node_ids, kind="stable")
    ids, places = np.asarray(node_ids)[order], np.reshape(node_points, (-1, 2))[order]
    ways = {}
    for number, (own_tags, points) in lines.items():
        if len(points) and (own_tags or number in wanted):
            if isinstance(points, array):
                rows = ids.searchsorted(points, side="right") - 1
                points = places[rows * (ids[rows] == points)]
            if len(known := _known(points)) and crop.keeps(*known[0].tolist()):
                ways[number] = Way(own_tags, points)
    return _features(ways, relations)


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


def _known(points: FloatArray) -> FloatArray:
    return points[~np.isnan(points[:, 0])]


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


def _features(ways: Mapping[int, Way], relations: Mapping[int, Relation]) -> list[Feature]:
    """Return each building and part that has a known corner; a broken one has only its corners."""
    whole = {number for number, way in ways.items() if not np.isnan(way.points).any()}
    described, outlines, absorbed = {}, {}, set()
    for number, (tags, roles) in relations.items():
        outers = [way for way, role in roles.items() if role != "inner"]
        if len(outers) == 1 and outers[0] in ways and _is_same(ways[outers[0]].tags, tags, roles):
            # Left on its own, the outer way would fill the courtyard.
            absorbed.add(outers[0])
            tags = {**ways[outers[0]].tags, **tags}
        if is_building(tags) and any(way in ways for way in roles):
            described[number] = tags if whole.issuperset(roles) else {**tags, LACKS_RINGS: "yes"}
            # Without its outer ring, a courtyard would pass for a building.
            outlines[number] = whole.intersection(roles if whole.issuperset(outers) else outers)
    areas = _join_rings(outlines, ways)
    features = []
    for number, tags in described.items():
        corners = np.vstack([ways[way].points for way in relations[number].roles if way in ways])
        outline = areas.get(number) or shapely.multipoints(_known(corners))
        features.append(Feature(str(number), "relation", tags, outline))
    for number, (tags, points) in ways.items():
        if is_building(tags) and number not in absorbed:
            closed = number in whole and len(points) > 3 and (points[0] == points[-1]).all()
            outline = shapely.polygons(points) if closed else shapely.multipoints(_known(points))
            features.append(Feature(str(number), "way", tags, outline))
    return features


def _is_same(outer: Tags, relation: Tags, roles: Mapping[int, str]) -> bool:
    """Tell whether the tags of a relation's outer way describe the relation's own building."""
    if not is_building(relation):
        return is_building(outer) and len(roles) > 1
    return is_building(outer) and has_tag(outer, "building") == has_tag(relation, "building")


def _join_rings(outlines: Mapping[int, set[int]], ways: Mapping[int, Way]) -> dict[int, Any]:
    """Return the area that each set of ways encloses. osmium drops one with a broken ring."""
    members = sorted(set().union(*outlines.values()))
    if not members:
        return {}
    # Longitudes count from a whole degree nearby, so that a ring may span the antimeridian.
    shift = np.array([round(ways[members[0]].points[0, 0]), 0])
    nodes: dict[tuple[float, float], int] = {}
    new_ids, lines = {way: k for k, way in enumerate(members, start=1)}, []
    for way, new_id in new_ids.items():
        points = wrap_deg(ways[way].points - shift).tolist()
        refs = (f"n{nodes.setdefault((lon, lat), len(nodes) + 1)}" for lon, lat in points)
        lines.append(f"w{new_id} N{','.join(refs)}")
    for new_id, outline in enumerate(outlines.values(), start=1):
        refs = (f"w{new_ids[way]}@" for way in outline)
        lines.append(f"r{new_id} Ttype=multipolygon,building=yes M{','.join(refs)}")
    lines[:0] = [f"n{new_id} x{lon:.7f} y{lat:.7f}" for (lon, lat), new_id in nodes.items()]
    opl = osmium.io.FileBuffer("\n".join(lines).encode(), "opl")
    areas: Any = osmium.FileProcessor(opl).with_areas()
    numbers, factory = list(outlines), osmium.geom.WKBFactory()
    return {
        numbers[area.orig_id() - 1]: shapely.transform(
            shapely.from_wkb(factory.create_multipolygon(area)), lambda xy: (xy + shift).round(7)
        )
        for area in areas.with_filter(osmium.filter.EntityFilter(osmium.osm.AREA))
        if not area.from_way() and area.num_rings()[0]
    }
