"""OSM tags and numbers, recovered from the properties that each exporter writes."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import shapely

from irslab.site.features import BUILDING_KEYS, Feature, clean_tags, has_tag, is_building
from irslab.site.heights import Tags

SHAPEFILE_NAME_LENGTH = 10

_OSM_KEYS = [
    "building:part",
    "building:levels",
    "building:min_level",
    "building:height",
    "building:min_height",
    "building:levels:underground",
    "roof:levels",
    "roof:height",
]
# GDAL turns colons into underscores; the other names are Overture's.
_ALIASES = {key.replace(":", "_"): key for key in _OSM_KEYS} | {
    "levels": "building:levels",
    "num_floors": "building:levels",
    "min_level": "building:min_level",
    "min_floor": "building:min_level",
    "is_underground": "underground",
}
# A shapefile cuts names short, as building:levels to building_l. What is left could mean something
# else, so these are used only in a file that has OSM's or Overture's columns.
_CUT_NAMES = {
    key.replace(":", mark)[:SHAPEFILE_NAME_LENGTH]: key
    for key in ("building:part", "building:levels", "building:height", "roof:levels", "roof:height")
    for mark in ":_"
} | {"is_undergr": "underground", "building_i": "building_id"}
_OTHER_THINGS = {
    *("aeroway", "amenity", "barrier", "boundary", "highway", "indoor", "landuse", "leisure"),
    *("man_made", "natural", "place", "power", "railway", "water", "waterway"),
}
_NOTHING = {"null", "nan", "<na>", "nat"}
_ELEMENTS = {"w": "way", "r": "relation"}


class Described(NamedTuple):
    """A row of a map that is a building or a part, with its properties as OSM tags."""

    row: int
    tags: Tags
    spellings: Mapping[str, str]

    def feature(self, feature_id: object, geometry: shapely.Geometry) -> Feature:
        """Return the feature. One without an id is named for its place in the file."""
        number, element = _read_id(feature_id, self.tags)
        name = number or f"feature-{self.row + 1}"
        return Feature(name, element, self.tags, geometry, self.spellings)


def read_buildings(rows: Sequence[Mapping[str, Any]]) -> Iterator[Described]:
    """Yield those of a file's rows of properties that describe buildings or parts."""
    spellings = {key.strip().lower(): key for properties in rows for key in properties}
    tagged = [_read_tags(properties) for properties in rows]
    overture = any(map(has_overture_columns, tagged))
    if overture or "building" in spellings:
        for tags in tagged:
            tags |= {
                full: tags[cut]
                for cut, full in _CUT_NAMES.items()
                if cut in tags and full not in tags
            }
    labelled = any(key in tags for tags in tagged for key in BUILDING_KEYS)
    ids = {tags.get("id") for tags in tagged}
    for row, tags in enumerate(tagged):
        if not labelled:
            tags |= _kind(tags, overture, ids)
        if is_building(tags) or _is_bare_footprint(tags, labelled):
            yield Described(row, tags, spellings)


def has_overture_columns(tags: Tags) -> bool:
    """Tell whether a feature has columns that only Overture's buildings have."""
    typed = tags.get("type") == "building_part" or ("subtype" in tags and "class" in tags)
    return typed or "has_parts" in tags


def _kind(tags: Tags, overture: bool, ids: set[str | None]) -> dict[str, str]:
    """Return the building tag that Overture's columns, or Geofabrik's, stand for."""
    if tags.get("fclass") == "building":
        return {"building": tags.get("type", "yes")}
    if not overture:
        return {}
    owner = tags.get("building_id", "")
    if tags.get("type") == "building_part" or (owner in ids and owner != tags.get("id")):
        return {"building:part": "yes"}
    return {"building": tags["class"]} if has_tag(tags, "class") else {}


def _is_bare_footprint(tags: Tags, labelled: bool) -> bool:
    """Tell whether a polygon with no building tag is a building, as in a cadastre's export."""
    if any(key in tags for key in (*BUILDING_KEYS, *_OTHER_THINGS)):
        return False
    return not labelled or "height" in tags or "building:levels" in tags


def _read_tags(properties: Mapping[str, Any]) -> dict[str, str]:
    """Return the properties as OSM tags, with nested `tags` and `other_tags` brought up."""
    flat: dict[str, Any] = {}
    for key, value in properties.items():
        if key.lower() in ("tags", "other_tags", "all_tags"):
            flat.update((k, v) for k, v in _nested(value).items() if flat.get(k) is None)
        elif value is not None:
            flat[key] = value
    tags = clean_tags((key, _text(value)) for key, value in flat.items() if value is not None)
    tags = {key: value for key, value in tags.items() if value not in _NOTHING}
    return {_ALIASES[key]: value for key, value in tags.items() if key in _ALIASES} | tags


def _read_id(feature_id: object, tags: Mapping[str, str]) -> tuple[str, str]:
    """Return the OSM number and the kind of element; either is empty if the file lacks it."""
    stated = (tags.get(key, "") for key in ("@type", "osm_type", "element", "element_type", "type"))
    element = next((kind for kind in stated if kind in _ELEMENTS.values()), "")
    if "osm_way_id" in tags:
        element = "way"
    # A GeoDataFrame writes its row number as the feature's id, so the properties come first.
    keys = ("osm_way_id", "osm_id", "osmid", "@id", "id")
    own = "" if feature_id is None else _text(feature_id).strip()
    name = next((tags[key] for key in keys if key in tags), own)
    if area := re.fullmatch(r"a(\d{1,18})", name):  # osmium doubles the number of an area
        number, is_relation = divmod(int(area[1]), 2)
        return str(number), "relation" if is_relation else "way"
    if osm := re.fullmatch(r"\W*(way|relation|w|r)[/:',\s]*(-?\d+)\)?", name.lower()):
        return osm[2], _ELEMENTS[osm[1][0]]
    return re.sub(r"^(-?\d+)\.0$", r"\1", name), element


def _nested(value: object) -> Mapping[str, Any]:
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except ValueError:
            pairs = re.findall(r'"([^"]{1,255})"\s*=>\s*"((?:[^"\\]|\\.){0,255})"', str(value))
            return {key: text.replace("\\", "") for key, text in pairs}
    if isinstance(value, list) and all(isinstance(pair, tuple) for pair in value):
        return dict(value)  # a map column of Parquet
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str:
    return ";".join(map(str, value)) if isinstance(value, list) else str(value)
