"""From a map's features to buildings: footprints in metres, with heights, near the site."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely

from irslab.site.buildings import Building, BuildingMap, MapSource
from irslab.site.frame import LocalFrame
from irslab.site.maps import overture
from irslab.site.maps.features import (
    LACKS_RINGS,
    MAX_SPAN_M,
    Feature,
    is_building,
    repair_footprint,
)
from irslab.site.maps.guesses import follow_neighbours
from irslab.site.maps.heights import read_heights, reason_to_leave_out
from irslab.site.maps.parts import TaggedBuilding, resolve_parts

# A building at the edge of the scene has parts beyond it, and they decide its shape.
PART_MARGIN_M = 200.0
_SITE = shapely.Point(0, 0)


def build_prisms(
    features: Sequence[Feature], frame: LocalFrame, radius_m: float, guessing: str = "table"
) -> BuildingMap:
    """Return the buildings within `radius_m` of the origin, and count what had to be left out.

    `guessing` is the value of scene.guessed_heights.
    """
    features = sorted(features, key=lambda feature: (_id_order(feature.id), feature.element))
    outlines = shapely.transform(
        np.array([feature.geometry for feature in features], dtype=object),
        lambda lon, lat: frame.to_local(lat, lon),
        interleaved=False,
    )
    distances_m = shapely.distance(outlines, _SITE)
    left_out: Counter[str] = Counter()
    unreadable = 0
    mapped: dict[object, TaggedBuilding] = {}
    for feature, outline, distance_m in zip(features, outlines, distances_m, strict=True):
        if not distance_m <= radius_m + PART_MARGIN_M:
            continue
        footprint = repair_footprint(outline)
        heights = read_heights(feature.tags, footprint.area)
        shape = (footprint.wkb, heights, "building:part" in feature.tags)
        reason = reason_to_leave_out(feature.tags) or _fault_of(footprint)
        if not reason and shape in mapped:
            reason = "duplicated"
        if distance_m <= radius_m and reason:
            left_out[reason] += 1
        elif distance_m <= radius_m:
            unreadable += heights.unreadable
            if LACKS_RINGS in feature.tags:
                left_out["courtyards or wings that the file lacks"] += 1
        if not reason:
            building = Building(
                feature.id, footprint, heights.height_m, heights.min_height_m, heights.source
            )
            mapped[shape] = TaggedBuilding(building, feature.tags)

    tagged = list(mapped.values())
    buildings, replaced = resolve_parts(
        follow_neighbours(tagged) if guessing == "neighbours" else tagged
    )
    left_out.update("replaced by their parts" for _ in _within(replaced, radius_m))
    buildings = sorted(
        _within(buildings, radius_m),
        key=lambda b: (_id_order(b.id), b.min_height_m, b.height_m, b.footprint.wkb),
    )
    counts = tuple(sorted(left_out.items()))
    return BuildingMap(tuple(buildings), unreadable, counts, source=_source(features))


def _source(features: Sequence[Feature]) -> MapSource:
    if any(overture.has_its_columns(feature.tags) for feature in features):
        return "overture"
    return "osm" if any(each.element or is_building(each.tags) for each in features) else "other"


def _fault_of(footprint: shapely.Geometry) -> str:
    if footprint.is_empty:
        return "with a cut or broken outline"
    west, south, east, north = footprint.bounds
    if max(east - west, north - south) > MAX_SPAN_M:
        return f"over {MAX_SPAN_M / 1000:g} km long"
    return ""


def _within(buildings: Sequence[Building], radius_m: float) -> list[Building]:
    return [b for b in buildings if b.footprint.distance(_SITE) <= radius_m]


def _id_order(number: str) -> tuple[int, str]:
    """Sort numbers by value, without assuming that every id is one."""
    return len(number), number
