"""The rows of a GeoJSON or GIS file as features: which are buildings, and with what OSM tags."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from irslab.errors import InputError
from irslab.site.crs import is_in_feet, to_degrees
from irslab.site.maps import overture
from irslab.site.maps.features import (
    BUILDING_KEYS,
    Crop,
    Feature,
    Tags,
    clean_tags,
    has_tag,
    is_building,
)
from irslab.site.maps.heights import HEIGHT_KEYS

# Marks the features of a file whose coordinates are in feet, since their heights may be too.
CRS_IN_FEET = "irslab:crs_in_feet"
SHAPEFILE_NAME_LENGTH = 10
_OSM_KEYS = [
    *("building:part", "building:levels", "building:height", "roof:levels", "roof:height"),
    *("building:min_level", "building:min_height", "building:levels:underground"),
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
    key.replace(":", mark)[:SHAPEFILE_NAME_LENGTH]: key for key in _OSM_KEYS[:5] for mark in ":_"
} | {"is_undergr": "underground", "building_i": "building_id"}
# OSM's keys for what is no building, or is none any more or yet.
_OTHER_THINGS = re.compile(
    r"aeroway|amenity|barrier|boundary|bridge|highway|indoor|landcover|landuse|leisure|man_made|"
    r"natural|place|power|railway|tourism|tunnel|water|waterway|area:.*|"
    r"(demolished|razed|destroyed|removed|was|former|proposed|planned|construction)[:_]building.*"
)
# These are OSM's keys too, but a cadastre may well say them of a building.
_OTHER_USES = re.compile(
    r"advertising|aerialway|attraction|craft|emergency|geological|healthcare|historic|military|"
    r"office|playground|public_transport|shop|sport|telecom"
)


class Layer(NamedTuple):
    """A table of shapes.

    Attributes:
        crs: Anything that pyproj takes.
        rows: The properties of each shape, by the file's own names.
        geometries: The shapes, in that CRS; None where a row has none.
        bounds: Those of the whole layer, if only the rows near the site were read.
    """

    crs: Any
    rows: list[dict[str, Any]]
    geometries: list[Any]
    bounds: Any = None


def features_of(layers: Sequence[Layer], crop: Crop, path: Path) -> list[Feature]:
    """Return the buildings and parts that the crop keeps; `path` is only for messages."""
    rows = [row for layer in layers for row in layer.rows]
    spellings = {key.strip().lower(): key for row in rows for key in row}
    tagged = [_tags(row) for row in rows]
    if (is_overture := any(map(overture.has_its_columns, tagged))) or "building" in spellings:
        for tags in tagged:
            tags |= {
                full: tags.get(full, tags[cut]) for cut, full in _CUT_NAMES.items() if cut in tags
            }
    labelled = any(key in tags for tags in tagged for key in BUILDING_KEYS)
    if is_overture and not labelled:
        overture.translate(tagged)
    shapes = [shape for layer in layers for shape in layer.geometries]
    for row, span in _spans_of_solids(shapes).items():
        if not any(key in tagged[row] for key in HEIGHT_KEYS):
            tagged[row] |= span
    outlines = [outline for layer in layers for outline in _in_degrees(layer, crop, path)]
    corners, owners = shapely.get_coordinates(np.array(outlines, dtype=object), return_index=True)
    in_feet = {CRS_IN_FEET: "yes"} if any(is_in_feet(e.crs) for e in layers) else {}
    features = []
    for row, first in zip(*np.unique(owners, return_index=True), strict=True):
        tags = tagged[row]
        if tags.get("fclass") == "building" and not labelled:  # Geofabrik's columns
            tags["building"] = tags.get("type", "yes")
        if not is_building(tags) and not _may_be_building(tags, outlines[row], labelled):
            continue
        if crop.keeps(*corners[first].tolist()):
            number, element = _id(tags)
            name = number or f"feature-{row + 1}"
            features.append(Feature(name, element, tags | in_feet, outlines[row], spellings))
    return features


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


def _in_degrees(layer: Layer, crop: Crop, path: Path) -> Any:
    """Return a layer's shapes in degrees, without z, and tell the crop how far the layer goes."""
    transform = to_degrees(layer.crs).transform
    if layer.bounds is not None:
        for corner in zip(*transform(layer.bounds[0::2], layer.bounds[1::2]), strict=True):
            if np.isfinite(corner).all():
                crop.keeps(*corner)
    shapes = np.array(layer.geometries, dtype=object)
    shapes[shapely.get_type_id(shapes) == shapely.GeometryType.POINT] = None
    shapes = shapely.transform(shapes, transform, interleaved=False)
    corners, rows = shapely.get_coordinates(shapes, return_index=True)
    if len(off := np.flatnonzero(~(np.abs(corners) <= (360, 90)).all(axis=1))):
        x, y = corners[off[0]]
        raise InputError(
            f"Feature {rows[off[0]] + 1} of {path} has a corner at ({x:.8g}, {y:.8g}), which is "
            "not a longitude and a latitude. Export it in WGS 84 (EPSG:4326) with the longitude "
            'first, or declare its projection in a "crs" member.'
        )
    return shapes


def _spans_of_solids(shapes: Sequence[Any]) -> dict[int, dict[str, str]]:
    """Return, by their rows, the tags of the heights that the z of solids give.

    A solid has one corner straight above another, which an outline draped on a slope has not. It
    counts from its lowest point, or from that of the solid that it stands on.
    """
    rows, spans, plans = [], [], []
    for row in np.flatnonzero(shapely.has_z(np.array(shapes, dtype=object))).tolist():
        corners = np.unique(shapely.get_coordinates(shapes[row], include_z=True), axis=0)
        steps = np.diff(corners, axis=0)
        if ((steps[:, :2] == 0).all(axis=1) & (steps[:, 2] >= 1)).any():
            rows.append(row)
            spans.append((np.nanmin(corners[:, 2]), np.nanmax(corners[:, 2])))
            plans.append(shapely.convex_hull(shapes[row]))
    low, high = np.reshape(spans, (-1, 2)).T
    upper, lower = shapely.STRtree(plans).query(
        shapely.centroid(np.array(plans, dtype=object)), "within"
    )
    stacked = np.abs(low[upper] - high[lower]) < 0.5
    base = low.copy()
    for above, below in sorted(
        zip(upper[stacked], lower[stacked], strict=True), key=lambda p: low[p[0]]
    ):
        base[above] = base[below]
    return {
        row: {"min_height": f"{low[k] - base[k]:.3f}", "height": f"{high[k] - base[k]:.3f}"}
        for k, row in enumerate(rows)
    }


def _tags(row: Mapping[str, Any]) -> dict[str, str]:
    """Return a row's properties as OSM tags, with nested `tags` and `other_tags` brought up."""
    pairs: list[tuple[str, Any]] = []
    for key, value in row.items():
        if key.lower() in ("tags", "other_tags", "all_tags"):
            pairs[:0] = _nested(value).items()
        else:
            pairs.append((key, ";".join(map(str, value)) if isinstance(value, list) else value))
    texts = ((key, str(value)) for key, value in pairs if value is not None)
    tags = clean_tags(
        pair for pair in texts if pair[1].lower() not in {"null", "nan", "<na>", "nat"}
    )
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
