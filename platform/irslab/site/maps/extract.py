"""What every map reader gives: the features near a site, with OSM's tags."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.site.buildings import MapSource
from irslab.site.frame import LocalFrame
from irslab.units import wrap_deg

Tags: TypeAlias = Mapping[str, str]

BUILDING_KEYS = ("building", "building:part")
WOOD_KINDS = {
    ("natural", "wood"): "wood",
    ("landuse", "forest"): "wood",
    ("natural", "tree_row"): "tree_row",
    ("natural", "tree"): "tree",
}
# Marks a relation that lacks some of its rings. It is a tag so that a fetched map keeps it.
LACKS_RINGS = "irslab:lacks_rings"
# No building is longer, so one corner tells whether a building can reach the site.
MAX_SPAN_M = 3000.0
# A crown reaches beyond the point or the line that stands for it.
_CROWN_MARGIN_M = 50.0
NOT_A_MAP = (
    "it is not OSM XML, PBF, GeoJSON, a shapefile, GeoPackage, GeoParquet or a Mitsuba scene",
    "Export the footprints of CityGML, CityJSON, KML or DXF as GeoPackage with QGIS, and a 3-D "
    "model as a Mitsuba scene with Blender. Elevations are scene.terrain.",
)


class Feature(NamedTuple):
    """A building, a building part, a wood or a tree, as the map file has it.

    Attributes:
        id: The OSM number, or the file's own name for it.
        element: "node", "way" or "relation"; empty if the file does not say.
        tags: OSM's, as `clean_tags` returns them.
        geometry: In degrees (lon, lat), not yet repaired. If the outline is incomplete, its
            known corners as points.
    """

    id: str
    element: str
    tags: dict[str, str]
    geometry: shapely.Geometry


@dataclass
class Extent:
    """A box in degrees. Its longitudes count from `lon`, so that it may span the antimeridian."""

    lon: float
    south: float = math.inf
    north: float = -math.inf
    west: float = math.inf
    east: float = -math.inf

    def add(self, east: float, lat: float) -> None:
        """Widen the box to a point."""
        if not (self.west <= east <= self.east and self.south <= lat <= self.north):
            self.west, self.east = min(self.west, east), max(self.east, east)
            self.south, self.north = min(self.south, lat), max(self.north, lat)

    def covers(self, place: LocalFrame, margin_m: float) -> bool:
        """Tell whether a place is within a margin of the box."""
        half_lat, half_lon = place.half_box_deg(margin_m)
        east = wrap_deg(place.lon - self.lon)
        return (
            self.south - half_lat <= place.lat <= self.north + half_lat
            and self.west - half_lon <= east <= self.east + half_lon
        )

    def __bool__(self) -> bool:
        return bool(self.south <= self.north)

    def __or__(self, other: "Extent") -> "Extent":
        south, north = min(self.south, other.south), max(self.north, other.north)
        west, east = min(self.west, other.west), max(self.east, other.east)
        return Extent(self.lon, south, north, west, east)

    def __str__(self) -> str:
        west, east = wrap_deg(self.lon + self.west), wrap_deg(self.lon + self.east)
        return f"latitude {self.south:.4f} to {self.north:.4f}, longitude {west:.4f} to {east:.4f}"


class Extract:
    """The features that may reach a site, and what a reader learnt of the map as a whole.

    Attributes:
        features: The buildings and parts that `keeps` accepted.
        woods: The woods, rows and trees that `keeps_wood` or `keeps_tree` accepted.
        built: The box about all the map's buildings.
        wooded: That about its woods, which often run far beyond the area that was exported.
        source: Whose columns the map has.
        spellings: The file's own spelling of each tag's key.
        in_feet: Whether the file's coordinates are in feet, so that its heights may be too.
    """

    def __init__(self, frame: LocalFrame, radius_m: float) -> None:
        self.frame, self.radius_m, self.reach_m = frame, radius_m, radius_m + MAX_SPAN_M
        self.features: list[Feature] = []
        self.woods: list[Feature] = []
        self.built, self.wooded = Extent(frame.lon), Extent(frame.lon)
        self.source: MapSource = "osm"
        self.spellings: dict[str, str] = {}
        self.in_feet = False
        self._half_lat, self._half_lon = frame.half_box_deg(self.reach_m)
        self._wood_lat, self._wood_lon = frame.half_box_deg(radius_m + _CROWN_MARGIN_M)

    def keeps(self, lon: float, lat: float) -> bool:
        """Note a building with a corner here, and tell whether it could reach the site."""
        east = wrap_deg(lon - self.frame.lon)
        self.built.add(east, lat)
        return abs(lat - self.frame.lat) <= self._half_lat and abs(east) <= self._half_lon

    def keeps_tree(self, lon: float, lat: float) -> bool:
        """Note a tree here, and tell whether it could reach the site."""
        east = wrap_deg(lon - self.frame.lon)
        self.wooded.add(east, lat)
        return abs(lat - self.frame.lat) <= self._wood_lat and abs(east) <= self._wood_lon

    def keeps_wood(self, corners: FloatArray) -> bool:
        """Note a wood with these corners (n, 2), and tell whether it could reach the site.

        A forest may be of any size, so all its corners count, except those that are NaN.
        """
        lon, lat = corners.T
        east = wrap_deg(lon - self.frame.lon)
        west, east = np.fmin.reduce(east, initial=np.inf), np.fmax.reduce(east, initial=-np.inf)
        # It has no known corner, or lies across the meridian on the far side of the Earth.
        if not 0 <= east - west < 180:
            return False
        south, north = np.fmin.reduce(lat), np.fmax.reduce(lat)
        self.wooded.add(west, south)
        self.wooded.add(east, north)
        return (
            south - self._wood_lat <= self.frame.lat <= north + self._wood_lat
            and west - self._wood_lon <= 0 <= east + self._wood_lon
        )


def in_metres(features: Sequence[Feature], frame: LocalFrame) -> Any:
    """Return the features' geometries in a frame, as an array."""
    return shapely.transform(
        np.array([feature.geometry for feature in features], dtype=object),
        lambda lon, lat: frame.to_local(lat, lon),
        interleaved=False,
    )


def clean_tags(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return tags in lower case, without padding and without the empty ones."""
    return {key.strip().lower(): value.strip().lower() for key, value in pairs if value.strip()}


def has_tag(tags: Tags, key: str) -> bool:
    """Tell whether a key is set to something other than "no"."""
    return tags.get(key, "no") not in {"no", "n", "false", "0", "0.0", "none"}


def is_building(tags: Tags) -> bool:
    """Tell whether these are the tags of a building or of a part of one."""
    return has_tag(tags, "building") or has_tag(tags, "building:part")


def wood_kind(tags: Tags) -> str:
    """Return "wood", "tree_row", "tree" or nothing. A building in a forest is a building."""
    for (key, value), kind in WOOD_KINDS.items():
        if tags.get(key) == value and not is_building(tags):
            return kind
    return ""
