"""The rows of a GeoJSON or GIS file as features: buildings and woods, with OSM's tags."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy
import shapely

from irslab.site.crs import is_in_feet, to_degrees
from irslab.site.maps.extract import (
    BUILDING_KEYS,
    Extract,
    Feature,
    Tags,
    clean_tags,
    has_tag,
    is_building,
    wood_kind,
)
from irslab.site.maps.heights import HEIGHT_KEYS, LEVEL_M, read_heights
from irslab.site.opening import FileError

SHAPEFILE_NAME_LENGTH = 10
_OSM_KEYS = [
    *("building:part", "building:levels", "building:height", "roof:levels", "roof:height"),
    *("building:min_level", "building:min_height", "building:levels:underground"),
]
# GDAL turns colons into underscores; the other names are Overture's and a shapefile's.
_ALIASES = {key.replace(":", "_"): key for key in _OSM_KEYS} | {
    "levels": "building:levels",
    "num_floors": "building:levels",
    "min_level": "building:min_level",
    "min_floor": "building:min_level",
    "is_underground": "underground",
    "diameter_c": "diameter_crown",
}
# A shapefile cuts names short, as building:levels to building_l. What is left could mean something
# else, so these are used only in a file that has OSM's or Overture's columns.
_CUT_NAMES = {
    key.replace(":", mark)[:SHAPEFILE_NAME_LENGTH]: key for key in _OSM_KEYS[:5] for mark in ":_"
} | {"is_undergr": "underground", "building_i": "building_id"}
# OSM's keys for what is no building, or is none any more or yet.
_OTHER_THINGS = re.compile(
    r"aeroway|amenity|barrier|boundary|bridge|highway|indoor|landcover|landuse|leisure|man_made|"
    r"natural|place|power|railway|tourism|tunnel|water|waterway|artwork_type|"
    r"(area|bridge):.*|(demolished|dismantled|razed|destroyed|removed|ruins|was|former|proposed|"
    r"planned|construction)[:_]building.*"
)
# These are OSM's keys too, but a cadastre may well say them of a building.
_OTHER_USES = re.compile(
    r"advertising|aerialway|attraction|craft|emergency|geological|healthcare|historic|military|"
    r"office|playground|public_transport|shop|sport|telecom"
)
# A change of datum tilts a wall, but keeps its top within these 3 cm of its foot.
_PLUMB_DEG = 3e-7
_OVERTURES_OTHERS = {"infrastructure", "land", "land_cover", "land_use", "water", "division_area"}
# Geofabrik's and Overture's columns, as the values of OSM's `natural`.
_NATURAL = {
    ("fclass", "forest"): "wood",
    ("fclass", "tree"): "tree",
    ("subtype", "forest"): "wood",
    ("class", "tree_row"): "tree_row",
    ("subtype", "tree"): "tree",
}
_NESTED_TAGS = ("tags", "other_tags", "all_tags")
_NO_VALUE = {"null", "nan", "<na>", "nat"}
WOOD_COLUMNS = {"natural", "landuse", "fclass", "subtype", *_NESTED_TAGS}


def features_of(
    rows: Sequence[Mapping[str, Any]], shapes: Any, crs: Any, extract: Extract
) -> list[Feature]:
    """Return each row of a layer as a feature, whatever it is. `shapes` are in the layer's CRS."""
    transform = to_degrees(crs).transform
    extract.spellings |= {key.strip().lower(): key for row in rows for key in row}
    extract.in_feet |= is_in_feet(crs)
    tagged, shapes = [_tags(row) for row in rows], np.array(shapes, dtype=object)
    is_tree = np.array([wood_kind(tags) == "tree" for tags in tagged], dtype=bool)
    shapes[(shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & ~is_tree] = None
    outlines = shapely.transform(shapes, transform, interleaved=False)
    corners = shapely.get_coordinates(outlines)
    if len(off := corners[~(np.abs(corners) <= (360, 90)).all(axis=1)]):
        raise FileError(
            f"its corner ({off[0, 0]:.8g}, {off[0, 1]:.8g}) is not a longitude and a latitude",
            "Export it in WGS 84 (EPSG:4326) with the longitude first, or declare its projection "
            'in a "crs" member.',
        )
    for row, span in _spans_of_solids(shapes, outlines).items():
        if not any(key in tagged[row] for key in HEIGHT_KEYS):
            tagged[row] |= span
    return [Feature(*_id(tags), tags, each) for tags, each in zip(tagged, outlines, strict=True)]


def add_woods(features: Sequence[Feature], extract: Extract) -> None:
    """Add to the extract the woods, rows and trees near the site, and those with no place."""
    for each in features:
        if wood_kind(each.tags):
            corners = shapely.get_coordinates(each.geometry)
            if shapely.is_empty(each.geometry) or extract.keeps_wood(corners):
                extract.woods.append(each)


def add_features(features: Sequence[Feature], extract: Extract) -> None:
    """Add to the extract the buildings and woods near the site, of all a file's features."""
    add_woods(features, extract)
    tagged = [each.tags for each in features]
    is_overture = any(map(_has_overtures_columns, tagged))
    for tags in tagged if is_overture or "building" in extract.spellings else ():
        tags |= {full: tags.get(full, tags[cut]) for cut, full in _CUT_NAMES.items() if cut in tags}
    labelled = any(key in tags for tags in tagged for key in BUILDING_KEYS)
    if is_overture and not labelled:
        _translate_overture(tagged)
    outlines = np.array([each.geometry for each in features], dtype=object)
    corners, owners = shapely.get_coordinates(outlines, return_index=True)
    for row, first in zip(*np.unique(owners, return_index=True), strict=True):
        name, element, tags, outline = features[row]
        if tags.get("fclass") == "building" and not labelled:  # Geofabrik's columns
            tags["building"] = tags.get("type", "yes")
        counts = is_building(tags) or _may_be_building(tags, outline, labelled)
        if counts and extract.keeps(*corners[first].tolist()):
            extract.features.append(Feature(name or f"feature-{row + 1}", element, tags, outline))
    is_osm = any(each.element or is_building(each.tags) for each in extract.features)
    is_osm |= bool(extract.woods) and not extract.features
    extract.source = "overture" if is_overture else "osm" if is_osm else "other"


def _may_be_building(tags: Tags, outline: shapely.Geometry, labelled: bool) -> bool:
    """Tell whether a shape with no building tag is a building, as in a cadastre's export.

    `labelled` says that others in its file have that tag. Then it needs a height.
    """
    said = [key for key in tags if has_tag(tags, key)]
    if any(key in tags for key in BUILDING_KEYS) or any(map(_OTHER_THINGS.fullmatch, said)):
        return False
    has_height = "height" in tags or "building:levels" in tags
    is_else = labelled and (not has_height or any(map(_OTHER_USES.fullmatch, said)))
    return not is_else and shapely.get_dimensions(outline) == 2


def _has_overtures_columns(tags: Tags) -> bool:
    typed = tags.get("type") == "building_part" or ("subtype" in tags and "class" in tags)
    return typed or "has_parts" in tags


def _translate_overture(rows: Sequence[dict[str, str]]) -> None:
    """Give each row its `building` or `building:part` tag, and its height above the ground."""
    by_id = {tags["id"]: tags for tags in rows if "id" in tags}
    for tags in rows:
        # In Overture this is the order of drawing; in OSM a negative one is a cellar.
        tags.pop("level", None)
        whole = by_id.get(tags.get("building_id", ""), tags)
        if tags.get("type") in _OVERTURES_OTHERS or wood_kind(tags):
            tags["building"] = "no"
        elif tags.get("type") == "building_part" or whole is not tags:
            tags["building:part"] = "yes"
        elif has_tag(tags, "class"):
            tags["building"] = tags["class"]
        _count_from_the_ground(tags, {} if whole is tags else whole)


def _count_from_the_ground(tags: dict[str, str], whole: Tags) -> None:
    """Add the height of a raised feature's underside to its own.

    Overture's schema measures `height` from a feature's lowest point to its highest. Rows copied
    from OSM count from the ground, which shows when the sum would top the whole building.
    """
    base_m = read_heights(tags).min_height_m
    if not base_m:
        return
    own = read_heights({key: value for key, value in tags.items() if "min_" not in key})
    building, top_m = read_heights(whole), base_m + own.height_m
    too_high = building.source != "guessed" and top_m > building.height_m + LEVEL_M / 2
    if own.source == "guessed" or (too_high and own.height_m > base_m):
        return
    if own.source == "tagged":
        tags["height"] = f"{top_m:.3f}"
    else:
        tags["building:levels"] = f"{top_m / LEVEL_M:.3f}"


def _spans_of_solids(shapes: Any, outlines: Any) -> dict[int, dict[str, str]]:
    """Return, by their rows, the tags of the heights that the z of solids give.

    A solid has one corner straight above another, which an outline draped on a slope has not. It
    counts from its lowest point, or from that of the solid that it stands on.
    """
    rows, spans, plans = [], [], []
    for row in np.flatnonzero(shapely.has_z(shapes)).tolist():
        z = shapely.get_coordinates(shapes[row], include_z=True)[:, 2]
        plan = scipy.spatial.KDTree(shapely.get_coordinates(outlines[row]))
        if (np.abs(np.diff(z[plan.query_pairs(_PLUMB_DEG, output_type="ndarray")])) >= 1).any():
            rows.append(row)
            spans.append((np.nanmin(z), np.nanmax(z)))
            plans.append(shapely.convex_hull(outlines[row]))
    low, high = np.reshape(spans, (-1, 2)).T
    centres = shapely.centroid(np.array(plans, dtype=object))
    pairs, base = shapely.STRtree(plans).query(centres, "within").T, low.copy()
    for above, below in sorted(pairs, key=lambda pair: low[pair[0]]):
        if abs(low[above] - high[below]) < 0.5:
            base[above] = base[below]
    return {
        row: {"min_height": f"{low[k] - base[k]:.3f}", "height": f"{high[k] - base[k]:.3f}"}
        for k, row in enumerate(rows)
    }


def _tags(row: Mapping[str, Any]) -> dict[str, str]:
    """Return a row's properties as OSM tags, with nested `tags` and `other_tags` brought up."""
    pairs: list[tuple[str, Any]] = []
    for key, value in row.items():
        if key.lower() in _NESTED_TAGS:
            pairs[:0] = _nested(value).items()
        else:
            pairs.append((key, ";".join(map(str, value)) if isinstance(value, list) else value))
    texts = ((key, str(value)) for key, value in pairs if value is not None)
    tags = clean_tags(pair for pair in texts if pair[1].lower() not in _NO_VALUE)
    for (key, value), natural in _NATURAL.items():
        if tags.get(key) == value:
            tags.setdefault("natural", natural)
    return {_ALIASES[key]: value for key, value in tags.items() if key in _ALIASES} | tags


def _nested(value: object) -> Mapping[str, Any]:
    """Return the tags in a cell: JSON, the hstore that GDAL writes, or a map of Parquet's."""
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except ValueError:
            pairs = re.findall(r'"([^"]{1,255})"\s*=>\s*"((?:[^"\\]|\\.){0,255})"', str(value))
            return {key: text.replace("\\", "") for key, text in pairs}
    if isinstance(value, list) and all(isinstance(pair, tuple) for pair in value):
        return dict(value)
    return value if isinstance(value, dict) else {}


def _id(tags: Tags) -> tuple[str, str]:
    """Return the OSM number and the kind of element; either is empty if the file lacks it."""
    stated = {tags.get(key, "") for key in ("@type", "osm_type", "element", "element_type", "type")}
    element = "way" if "osm_way_id" in tags else min(stated & {"way", "relation"}, default="")
    # A GeoDataFrame writes its row number as the feature's id, so the properties come first.
    keys = ("osm_way_id", "osm_id", "osmid", "@id", "id", "feature_id")
    name = next((tags[key] for key in keys if key in tags), "")
    if area := re.fullmatch(r"a(\d{1,18})", name):  # osmium doubles the number of an area
        return str(int(area[1]) // 2), "relation" if int(area[1]) % 2 else "way"
    if osm := re.fullmatch(r"\W*(way|relation|w|r)[/:',\s]*(-?\d+)\)?", name):
        return osm[2], "way" if osm[1][0] == "w" else "relation"
    return re.sub(r"^(-?\d+)\.0$", r"\1", name), element
