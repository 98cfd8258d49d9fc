"""The features that every map reader returns, and the crop that picks those near the site."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import shapely

from irslab.site.frame import LocalFrame
from irslab.site.heights import Tags
from irslab.units import wrap_deg

BUILDING_KEYS = ("building", "building:part")
# Marks a relation that lacks some of its rings. It is a tag so that a fetched map keeps it.
LACKS_RINGS = "irslab:lacks_rings"
# No building is longer, so one corner tells whether a building can reach the site.
MAX_SPAN_M = 3000.0
# The length of the shortest degree of latitude, so that a crop is never too small.
_DEGREE_M = 110_500.0
_NEGATIVE_VALUES = {"no", "false", "0", "none"}


@dataclass(frozen=True)
class Feature:
    """A building or a building part, as the map file has it.

    Attributes:
        id: The OSM number.
        element: "way" or "relation"; empty if the file does not say.
        tags: As `clean_tags` returns them.
        geometry: In degrees (lon, lat), not yet repaired. If the outline is incomplete, its
            known corners as points.
        spellings: The file's own spelling of the tags' keys, where it is known.
    """

    id: str
    element: str
    tags: Tags
    geometry: shapely.Geometry
    spellings: Mapping[str, str] = field(default_factory=dict)


def clean_tags(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return tags in lower case, without padding and without the empty ones."""
    return {key.strip().lower(): value.strip().lower() for key, value in pairs if value.strip()}


def has_tag(tags: Tags, key: str) -> bool:
    """Tell whether a key is set to something other than "no"."""
    return tags.get(key, "no") not in _NEGATIVE_VALUES


def is_building(tags: Tags) -> bool:
    """Tell whether these are the tags of a building or of a part of one."""
    return has_tag(tags, "building") or has_tag(tags, "building:part")


class Crop:
    """Picks the buildings that may be near a site, and notes where all the others are."""

    def __init__(self, frame: LocalFrame, radius_m: float) -> None:
        self.frame, self.radius_m = frame, radius_m
        self.buildings_seen = 0
        self._half_lat, self._half_lon = half_box_deg(frame.lat, radius_m + MAX_SPAN_M)
        self._south, self._north = math.inf, -math.inf
        # Longitudes count from the first one seen, so that a map may span the antimeridian.
        self._first_lon = self._west = self._east = 0.0

    def is_near(self, lon: float, lat: float) -> bool:
        """Tell whether a building with a corner here could reach the site."""
        return (
            abs(lat - self.frame.lat) <= self._half_lat
            and abs(wrap_deg(lon - self.frame.lon)) <= self._half_lon
        )

    def note_building(self, lon: float, lat: float) -> None:
        """Record that the map has a building with a corner here."""
        if not self.buildings_seen:
            self._first_lon = lon
        self.buildings_seen += 1
        offset = wrap_deg(lon - self._first_lon)
        self._west, self._east = min(self._west, offset), max(self._east, offset)
        self._south, self._north = min(self._south, lat), max(self._north, lat)

    def map_covers(self, lon: float, lat: float, margin_m: float) -> bool:
        """Tell whether a point is within a margin of the box about the map's buildings."""
        half_lat, half_lon = half_box_deg(lat, margin_m)
        return (
            self._south - half_lat <= lat <= self._north + half_lat
            and self._west - half_lon <= wrap_deg(lon - self._first_lon) <= self._east + half_lon
        )

    def map_extent(self) -> str:
        """Say where the map's buildings are."""
        west, east = (wrap_deg(self._first_lon + offset) for offset in (self._west, self._east))
        return (
            f"latitude {self._south:.4f} to {self._north:.4f}, longitude {west:.4f} to {east:.4f}"
        )


def half_box_deg(lat: float, radius_m: float) -> tuple[float, float]:
    """Return the half-height and half-width of a box that holds a circle at this latitude."""
    half_lat = radius_m / _DEGREE_M
    if abs(lat) + half_lat >= 90:
        return half_lat, 180.0
    return half_lat, min(half_lat / math.cos(math.radians(abs(lat) + half_lat)), 180.0)
