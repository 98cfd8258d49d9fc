"""OSM ways and multipolygon relations, joined into the outlines of buildings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.site.features import LACKS_RINGS, Crop, Feature, has_tag, is_building
from irslab.site.heights import Tags


@dataclass(frozen=True)
class Way:
    """Tags, and corners (n, 2) as longitude and latitude; NaN where the file lacks the node."""

    tags: Tags
    points: FloatArray


@dataclass(frozen=True)
class Relation:
    """Tags, and the role of each member way by its number."""

    tags: Tags
    roles: Mapping[int, str]


def may_be_building(tags: Tags) -> bool:
    """Tell whether a relation is a building, or a bare multipolygon whose outer way may be."""
    return is_building(tags) or tags == {"type": "multipolygon"}


class WayPicker:
    """Decides which ways to keep, by whether one of their corners is near the site."""

    def __init__(self, relations: Iterable[Relation], crop: Crop) -> None:
        self.crop = crop
        self.members: set[int] = set()
        self._building_members: set[int] = set()
        for relation in relations:
            self.members.update(relation.roles)
            if is_building(relation.tags):
                self._building_members.update(relation.roles)

    def keeps(self, number: int, tagged_building: bool, lon: float, lat: float) -> bool:
        """Tell whether to keep a building's way, or a member way, that has a corner here."""
        if tagged_building or number in self._building_members:
            self.crop.note_building(lon, lat)
        return self.crop.is_near(lon, lat)


def assemble(ways: Mapping[int, Way], relations: Mapping[int, Relation]) -> list[Feature]:
    """Return a feature for each building and part that has at least one known corner."""
    features = []
    absorbed: set[int] = set()
    for number, relation in sorted(relations.items()):
        roles = _ring_roles(relation)
        members = [(ways[ref], role) for ref, role in sorted(roles.items()) if ref in ways]
        outers = [ref for ref, role in roles.items() if role != "inner"]
        tags = relation.tags
        if (
            len(outers) == 1
            and outers[0] in ways
            and _describe_same_building(ways[outers[0]].tags, tags)
        ):
            if not is_building(tags) and len(members) == 1:
                continue
            # Left on its own, the outer way would fill the courtyard.
            absorbed.add(outers[0])
            tags = {**ways[outers[0]].tags, **tags}
        if members and is_building(tags):
            complete = len(members) == len(roles) and _forms_closed_rings(members)
            geometry = _area(_unwrap_longitudes(members), complete=complete)
            tags = tags if complete else {**tags, LACKS_RINGS: "yes"}
            features.append(Feature(str(number), "relation", tags, geometry))
    for number, way in ways.items():
        if is_building(way.tags) and number not in absorbed:
            closed = _is_ring(way.points)
            geometry = shapely.polygons(way.points) if closed else _known_corners([way])
            features.append(Feature(str(number), "way", way.tags, geometry))
    return features


def _ring_roles(relation: Relation) -> Mapping[int, str]:
    # The parts of a type=building relation are features in their own right.
    rings = {"outline", "outer", "inner"}
    if relation.tags.get("type") != "building":
        rings.add("")
    roles = {ref: role for ref, role in relation.roles.items() if role in rings}
    return roles if roles or relation.tags.get("type") != "multipolygon" else relation.roles


def _describe_same_building(way: Tags, relation: Tags) -> bool:
    """Tell whether an outer way's tags describe the same building as its relation's."""
    if not is_building(relation):
        return is_building(way)
    return is_building(way) and has_tag(way, "building") == has_tag(relation, "building")


def _unwrap_longitudes(members: Sequence[tuple[Way, str]]) -> Sequence[tuple[Way, str]]:
    """Count longitudes on past 180° if the ways lie on both sides of the antimeridian."""
    lon = np.concatenate([way.points[:, 0] for way, _ in members])
    if np.nanmax(lon) - np.nanmin(lon) < 180:
        return members
    return [
        (Way(way.tags, way.points + np.outer(way.points[:, 0] < 0, (360, 0))), role)
        for way, role in members
    ]


def _area(members: Sequence[tuple[Way, str]], *, complete: bool) -> shapely.Geometry:
    """Return the area that a relation's ways enclose, or their corners if they enclose none."""
    outer = _rings([way.points for way, role in members if role != "inner"])
    inner = _rings([way.points for way, role in members if role == "inner"])
    rings = [(ring, False) for ring in outer] + [(ring, True) for ring in inner]
    area = shapely.Polygon()
    # Roles are often wrong or missing, so nesting decides, from the largest ring inwards.
    for ring, is_inner in sorted(rings, key=lambda pair: -pair[0].area):
        inside = area.intersection(ring).area / ring.area
        is_nested = inside > (0.01 if is_inner else 0.999)
        if is_nested and ring.area < 0.999 * _area_with_holes_filled(area):
            area = area.difference(ring)
        elif not is_inner or complete:
            area = area.union(ring)
    return _known_corners([way for way, _ in members]) if area.is_empty else area


def _area_with_holes_filled(area: shapely.Geometry) -> float:
    """Return the area with its holes filled: a ring as large as that is a copy, not a hole."""
    return shapely.area(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(area)))).sum()


def _forms_closed_rings(members: Sequence[tuple[Way, str]]) -> bool:
    """Tell whether every node is known and every end of a way meets another end."""
    if any(np.isnan(way.points).any() for way, _ in members):
        return False
    ends = np.concatenate([way.points[[0, -1]] for way, _ in members])
    return not np.any(np.unique(ends, axis=0, return_counts=True)[1] % 2)


def _rings(paths: Sequence[FloatArray]) -> list[shapely.Geometry]:
    """Return the inside of each ring that these ways close, alone or end to end."""
    whole = [path for path in paths if len(path) > 1 and not np.isnan(path).any()]
    rings = [shapely.polygons(path) for path in whole if _is_ring(path)]
    if pieces := [path for path in whole if (path[0] != path[-1]).any()]:
        joined = shapely.build_area(shapely.node(shapely.MultiLineString(pieces)))
        if not joined.is_empty:
            rings += list(shapely.polygons(shapely.get_rings(shapely.get_parts(joined))))
    repaired = (shapely.make_valid(r, method="structure", keep_collapsed=False) for r in rings)
    return [ring for ring in repaired if ring.area > 0]


def _is_ring(points: FloatArray) -> bool:
    return len(points) > 3 and bool((points[0] == points[-1]).all() and not np.isnan(points).any())


def _known_corners(ways: Sequence[Way]) -> shapely.MultiPoint:
    points = np.concatenate([way.points for way in ways])
    return shapely.multipoints(points[~np.isnan(points).any(axis=1)])
