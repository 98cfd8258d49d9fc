"""OSM tags and numbers, recovered from the properties that each exporter writes."""

import json
import re
from collections.abc import Mapping
from typing import Any

from irslab.maps.features import clean_tags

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
_NOTHING = {"null", "nan", "<na>"}
_ELEMENTS = {"w": "way", "r": "relation"}


def read_tags(properties: Mapping[str, Any]) -> dict[str, str]:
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


def read_id(feature_id: object, tags: Mapping[str, str]) -> tuple[str, str]:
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
    return value if isinstance(value, dict) else {}


def _text(value: object) -> str:
    return ";".join(map(str, value)) if isinstance(value, list) else str(value)
