"""OSM elements gathered in any order, from XML or from Overpass's JSON."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from irslab.arrays import FloatArray
from irslab.site.features import Crop, Feature, clean_tags, is_building
from irslab.site.heights import Tags
from irslab.site.osm.areas import Relation, Way, WayPicker, assemble, may_be_building

Element: TypeAlias = Mapping[str, Any]


class _WayRecord(NamedTuple):
    rank: tuple[int, bool, bool]
    tags: Tags
    nodes: Sequence[int]
    points: FloatArray | None


class OsmTable:
    """Collects elements in the form of Overpass's JSON, storing only what buildings need."""

    def __init__(self) -> None:
        self._node_numbers = array("q")
        self._node_points = array("d")
        self._ways: dict[int, _WayRecord] = {}
        self._relations: dict[int, tuple[tuple[int, bool, bool], Relation]] = {}

    def add(self, kind: str, element: Element) -> None:
        """Add one element; a malformed one raises KeyError, TypeError or ValueError."""
        deleted = element.get("action") == "delete" or element.get("visible") in ("false", False)
        if kind == "node" and not deleted and ("lat" in element or "lon" in element):
            self._node_points.extend(_point(element))
            self._node_numbers.append(int(element["id"]))
        if kind not in ("way", "relation"):
            return
        number = int(element["id"])
        tags = {} if deleted else clean_tags(element.get("tags", {}).items())
        # An element may come twice: in two versions, or once more without its tags.
        rank = (int(element.get("version", 0)), deleted, bool(tags))
        if kind == "way":
            nodes = array("q", () if deleted else map(int, element.get("nodes", ())))
            points = None if deleted else _points(element.get("geometry"))
            self._add_way(
                number, _WayRecord(rank, tags if is_building(tags) else {}, nodes, points)
            )
        elif number not in self._relations or rank > self._relations[number][0]:
            members = element.get("members", ()) if may_be_building(tags) else ()
            self._relations[number] = rank, Relation(tags if members else {}, self._roles(members))

    def features(self, crop: Crop) -> list[Feature]:
        """Return the buildings and parts that the crop keeps."""
        relations = {number: r for number, (_, r) in self._relations.items() if r.roles}
        picker = WayPicker(relations.values(), crop)
        order = np.argsort(self._node_numbers, kind="stable")
        # The first row stands for every node that the file lacks.
        numbers = np.r_[np.iinfo(np.int64).min, np.asarray(self._node_numbers)[order]]
        located = np.r_[[[np.nan, np.nan]], np.reshape(self._node_points, (-1, 2))[order]]
        ways = {}
        for number, (_, tags, nodes, points) in self._ways.items():
            if not tags and number not in picker.members:
                continue
            if points is None:
                rows = numbers.searchsorted(nodes, side="right") - 1
                points = located[rows * (numbers[rows] == nodes)]
            known = points[~np.isnan(points[:, 0])]
            if len(known) and picker.keeps(number, bool(tags), *known[0].tolist()):
                ways[number] = Way(tags, points)
        return assemble(ways, relations)

    def _add_way(self, number: int, way: _WayRecord) -> None:
        if number not in self._ways or way.rank > self._ways[number].rank:
            self._ways[number] = way

    def _roles(self, members: Iterable[Element]) -> dict[int, str]:
        roles = {}
        for member in members:
            if member["type"] == "way":
                number = int(member["ref"])
                roles[number] = member.get("role", "").strip().lower()
                if (points := _points(member.get("geometry"))) is not None:
                    self._add_way(number, _WayRecord((-1, False, False), {}, (), points))
        return roles


def _points(geometry: Sequence[Element | None] | None) -> FloatArray | None:
    """Return the corners that Overpass's `out geom` writes into a way, if it did."""
    if not geometry or not any(corner and "lat" in corner for corner in geometry):
        return None
    return np.array([_point(c) if c and "lat" in c else (np.nan, np.nan) for c in geometry])


def _point(element: Element) -> tuple[float, float]:
    lon, lat = float(element["lon"]), float(element["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(f"latitude {lat}, longitude {lon} is not on Earth")
    return lon, lat
