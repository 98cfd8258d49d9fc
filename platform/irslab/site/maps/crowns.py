"""From a map's woods, rows and trees to prisms of foliage that do not overlap."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from irslab.arrays import IntArray
from irslab.site.buildings import BuildingMap
from irslab.site.frame import LocalFrame
from irslab.site.maps.extract import Feature, Tags, in_metres, wood_kind
from irslab.site.maps.tag_values import parse_length_m
from irslab.site.woods import Wood

DEFAULT_HEIGHTS_M = {"wood": 15.0, "tree_row": 10.0, "tree": 10.0}
DEFAULT_CROWN_M = 8.0
# Trees outside a wood are pruned so that people and cars pass beneath.
TRUNK_M = 3.0
# The tallest tree is 116 m high. A greater value is a slip, or is in centimetres.
MAX_HEIGHT_M = 120.0
MAX_CROWN_M = 60.0
_SLIVER_M2 = 0.05


def with_woods(
    found: BuildingMap, features: Sequence[Feature], frame: LocalFrame, radius_m: float
) -> BuildingMap:
    """Return the map with the woods within `radius_m`, and with the count of the cut ones."""
    outlines = in_metres(features, frame)
    areas, owners = _areas(features, outlines)
    site = shapely.Point(0, 0).buffer(radius_m, quad_segs=64)
    # What is known of a cut outline may lie all round the site, and an empty one anywhere.
    hulls = shapely.convex_hull(np.delete(outlines, owners))
    cut = shapely.intersects(site, hulls) | shapely.is_empty(hulls)
    spans_m = np.reshape([_span_m(each.tags) for each in features], (-1, 2))[owners]
    spans_m, span = np.unique(spans_m, axis=0, return_inverse=True)
    pieces, ranks = _merged(shapely.intersection(areas, site), span)
    pieces, ranks = _uncovered(pieces, ranks, [building.footprint for building in found.buildings])
    woods = list(map(Wood, shapely.normalize(pieces), *spans_m[ranks].T.tolist()))
    woods.sort(key=lambda wood: (wood.height_m, wood.footprint.wkb))
    return replace(found, woods=tuple(woods), cut_woods=int(cut.sum()))


def _span_m(tags: Tags) -> tuple[float, float]:
    """Return the heights of the foliage's top and underside."""
    tagged_m, estimated_m = (_length_m(tags, key, MAX_HEIGHT_M) for key in ("height", "est_height"))
    height_m = tagged_m or estimated_m or DEFAULT_HEIGHTS_M[wood_kind(tags)]
    return height_m, 0.0 if wood_kind(tags) == "wood" else min(TRUNK_M, height_m / 3)


def _crown_m(tags: Tags) -> float:
    return _length_m(tags, "diameter_crown", MAX_CROWN_M) or DEFAULT_CROWN_M


def _length_m(tags: Tags, key: str, most_m: float) -> float | None:
    length_m = parse_length_m(tags.get(key, ""))
    return length_m if length_m and 0 < length_m <= most_m else None


def _areas(features: Sequence[Feature], outlines: Any) -> tuple[Any, Any]:
    """Return the valid areas under the crowns, and the index of each one's feature.

    A tree's point becomes an octagon, and a row's line a strip as wide as a crown.
    """
    parts, owners = shapely.get_parts(outlines, return_index=True)
    kinds = np.array([wood_kind(each.tags) for each in features], dtype=str)[owners]
    crowns_m = np.array([_crown_m(each.tags) for each in features])[owners]
    is_loop = (kinds == "tree_row") & (shapely.get_dimensions(parts) == 2)
    parts[is_loop] = shapely.boundary(parts[is_loop])
    is_thin = (kinds != "wood") & (shapely.get_dimensions(parts) < 2)
    parts[is_thin] = shapely.buffer(parts[is_thin], crowns_m[is_thin] / 2, quad_segs=2)
    parts = shapely.make_valid(parts, method="structure", keep_collapsed=False)
    has_area = shapely.area(parts) > 0
    return shapely.normalize(parts[has_area]), owners[has_area]


def _merged(areas: Any, ranks: IntArray) -> tuple[Any, IntArray]:
    """Join the areas of each rank in height, and return the polygons with their ranks."""
    polygons, owners = _polygons(areas)
    # Rounding in a union depends on the order, which must not be the file's.
    groups = (polygons[ranks[owners] == rank] for rank in range(ranks.max(initial=-1) + 1))
    ordered = (sorted(group, key=shapely.to_wkb) for group in groups)
    return _polygons([shapely.disjoint_subset_union_all(group) for group in ordered])


def _uncovered(pieces: Any, ranks: IntArray, buildings: list[Any]) -> tuple[Any, IntArray]:
    """Return what is left of the pieces beside the taller ones and the buildings, with ranks."""
    covers = np.array([*pieces, *buildings], dtype=object)
    cover_ranks = np.append(ranks, np.full(len(buildings), np.inf))
    tree, rest = shapely.STRtree(covers), pieces.copy()
    for k, piece in enumerate(pieces):
        near = np.sort(tree.query(piece))
        if len(taller := covers[near[cover_ranks[near] > ranks[k]]]):
            # Cut first, or each tree in a forest would be joined to all the forest's corners.
            taller = shapely.intersection(taller, piece.envelope.buffer(1, join_style="mitre"))
            rest[k] -= shapely.disjoint_subset_union_all(taller)
    polygons, owners = _polygons(rest)
    return polygons, ranks[owners]


def _polygons(shapes: Any) -> tuple[Any, Any]:
    """Return the polygons in some shapes, without slivers, and the index of each one's shape."""
    parts, owners = shapely.get_parts(np.array(shapes, dtype=object), return_index=True)
    kept = shapely.area(parts) > _SLIVER_M2
    return parts[kept], owners[kept]
