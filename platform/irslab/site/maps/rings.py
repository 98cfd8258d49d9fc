"""Joining OpenStreetMap's ways and relations into features.

osmium can join ways into areas, but only if they come sorted, with positive numbers and with none
missing. What Overpass, JOSM and a cut extract give is seldom so, and shapely joins them instead.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.site.maps.extract import LACKS_RINGS, Extract, Feature, has_tag, is_building, wood_kind


class Way(NamedTuple):
    """Tags, and corners (n, 2) as longitude and latitude; NaN where the file lacks the node."""

    tags: dict[str, str]
    points: FloatArray


class Relation(NamedTuple):
    """Tags, and the role of each way of its outline, by that way's number."""

    tags: dict[str, str]
    roles: Mapping[int, str]


def buildings_of(ways: Mapping[int, Way], relations: Mapping[int, Relation]) -> Iterator[Feature]:
    """Yield each building and part that has a known corner; a broken one has only its corners."""
    absorbed = set()
    for number, (tags, roles) in relations.items():
        if wood_kind(tags):
            continue
        outers = [way for way, role in roles.items() if role != "inner"]
        if len(outers) == 1 and outers[0] in ways and _is_same(ways[outers[0]].tags, tags, roles):
            # Left on its own, the outer way would fill the courtyard.
            absorbed.add(outers[0])
            tags = ways[outers[0]].tags | tags
        lines = {way: ways[way].points for way in roles if way in ways}
        if not (is_building(tags) and lines):
            continue
        area, is_whole = _area_of(lines, roles)
        if not is_whole:
            tags = tags | {LACKS_RINGS: "yes"}
        shape = area if area.area else _corners(np.vstack(list(lines.values())))
        yield Feature(str(number), "relation", tags, shape)
    for number, (tags, points) in ways.items():
        if is_building(tags) and number not in absorbed:
            shape = shapely.polygons(points) if _is_ring(points) else _corners(points)
            yield Feature(str(number), "way", tags, shape)


def woods_of(
    ways: Mapping[int, Way], relations: Mapping[int, Relation], extract: Extract
) -> Iterator[Feature]:
    """Yield the woods and rows that may reach the site, and the corners of each broken wood."""
    absorbed = set()
    for number, (tags, roles) in relations.items():
        if is_building(tags):
            continue
        outers = [way for way, role in roles.items() if role != "inner"]
        if len(outers) == 1 and outers[0] in ways and wood_kind(ways[outers[0]].tags) == "wood":
            # Left on its own, the outer way would fill the clearings.
            absorbed.add(outers[0])
            tags = ways[outers[0]].tags | tags
        lines = {way: ways[way].points for way in roles if way in ways}
        if not (wood_kind(tags) and lines):
            continue
        if extract.keeps_wood(points := np.vstack(list(lines.values()))):
            area, is_whole = _area_of(lines, roles)
            if area.area:
                yield Feature(str(number), "relation", tags, area)
            if not is_whole:
                yield Feature(str(number), "relation", tags, _corners(points))
    for number, (tags, points) in ways.items():
        if (kind := wood_kind(tags)) and number not in absorbed and extract.keeps_wood(points):
            is_area = kind != "tree_row" and _is_ring(points)
            shape = shapely.polygons(points) if is_area else _stretches(points)
            yield Feature(str(number), "way", tags, shape)


def _stretches(points: FloatArray) -> shapely.Geometry:
    """Return the lines between the gaps in a way; its corners, if no two known ones are joined."""
    runs = map(known_corners, np.split(points, np.flatnonzero(np.isnan(points[:, 0]))))
    lines = shapely.MultiLineString([run for run in runs if len(run) > 1])
    return lines or _corners(points)


def _corners(points: FloatArray) -> shapely.Geometry:
    return shapely.multipoints(known_corners(points))


def _is_same(outer: dict[str, str], relation: dict[str, str], roles: Mapping[int, str]) -> bool:
    """Tell whether the tags of a relation's outer way describe the relation's own building."""
    if not is_building(relation):
        return is_building(outer) and len(roles) > 1
    return is_building(outer) and has_tag(outer, "building") == has_tag(relation, "building")


def _area_of(
    lines: Mapping[int, FloatArray], roles: Mapping[int, str]
) -> tuple[shapely.Geometry, bool]:
    """Return the area of a relation's closed rings, and whether it has all its rings."""
    area, is_whole = _enclosed(list(lines.values()))
    if is_whole and len(lines) == len(roles):
        return area, True
    # Without its outer ring, a courtyard would pass for a building, and a clearing for a wood.
    return area & _enclosed([lines[way] for way in lines if roles[way] != "inner"])[0], False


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
    return _odd_cover(areas), is_whole


def _odd_cover(areas: list[shapely.Geometry]) -> shapely.Geometry:
    """Return what an odd number of areas cover; by halves, for a forest has many clearings."""
    if len(areas) < 2:
        return areas[0] if areas else shapely.Polygon()
    return _odd_cover(areas[: len(areas) // 2]) ^ _odd_cover(areas[len(areas) // 2 :])


def _is_ring(points: FloatArray) -> bool:
    return len(points) > 3 and (points[0] == points[-1]).all() and not np.isnan(points).any()


def known_corners(points: FloatArray) -> FloatArray:
    """Return the corners whose nodes the file has."""
    return points[~np.isnan(points[:, 0])]
