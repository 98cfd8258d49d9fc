"""What every map reader gives: the features near a site, with OSM's tags."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import shapely

from irslab.site.buildings import MapSource
from irslab.site.frame import LocalFrame
from irslab.units import wrap_deg

Tags: TypeAlias = Mapping[str, str]

BUILDING_KEYS = ("building", "building:part")
# Marks a relation that lacks some of its rings. It is a tag so that a fetched map keeps it.
LACKS_RINGS = "irslab:lacks_rings"
# No building is longer, so one corner tells whether a building can reach the site.
MAX_SPAN_M = 3000.0
NOT_A_MAP = (
    "it is not OSM XML, PBF, GeoJSON, a shapefile, GeoPackage, GeoParquet or a Mitsuba scene",
    "Export the footprints of CityGML, CityJSON, KML or DXF as GeoPackage with QGIS, and a 3-D "
    "model as a Mitsuba scene with Blender. Elevations are scene.terrain.",
)


class Feature(NamedTuple):
    """A building or a building part, as the map file has it.

    Attributes:
        id: The OSM number, or the file's own name for it.
        element: "way" or "relation"; empty if the file does not say.
        tags: OSM's, as `clean_tags` returns them.
        geometry: In degrees (lon, lat), not yet repaired. If the outline is incomplete, its
            known corners as points.
    """

    id: str
    element: str
    tags: dict[str, str]
    geometry: shapely.Geometry


class Extract:
    """The features that may reach a site, and what a reader learnt of the map as a whole.

    Attributes:
        features: Those that `keeps` accepted.
        source: Whose columns the map has.
        spellings: The file's own spelling of each tag's key.
        in_feet: Whether the file's coordinates are in feet, so that its heights may be too.
    """

    def __init__(self, frame: LocalFrame, radius_m: float) -> None:
        self.frame, self.reach_m = frame, radius_m + MAX_SPAN_M
        self.features: list[Feature] = []
        self.source: MapSource = "osm"
        self.spellings: dict[str, str] = {}
        self.in_feet = False
        self._half_lat, self._half_lon = frame.half_box_deg(self.reach_m)
        self._south = self._west = math.inf
        self._north = self._east = -math.inf

    def keeps(self, lon: float, lat: float) -> bool:
        """Note a building with a corner here, and tell whether it could reach the site."""
        # Longitudes count from the site's, so that a map may span the antimeridian.
        east = wrap_deg(lon - self.frame.lon)
        self._west, self._east = min(self._west, east), max(self._east, east)
        self._south, self._north = min(self._south, lat), max(self._north, lat)
        return abs(lat - self.frame.lat) <= self._half_lat and abs(east) <= self._half_lon

    def map_covers(self, place: LocalFrame, margin_m: float) -> bool:
        """Tell whether a place is within a margin of the box about all the map's buildings."""
        half_lat, half_lon = place.half_box_deg(margin_m)
        east = wrap_deg(place.lon - self.frame.lon)
        return (
            self._south - half_lat <= place.lat <= self._north + half_lat
            and self._west - half_lon <= east <= self._east + half_lon
        )

    def map_extent(self) -> str:
        """Say where the map's buildings are; nothing if it has none."""
        if self._south > self._north:
            return ""
        west, east = (wrap_deg(self.frame.lon + offset) for offset in (self._west, self._east))
        return (
            f"latitude {self._south:.4f} to {self._north:.4f}, longitude {west:.4f} to {east:.4f}"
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
