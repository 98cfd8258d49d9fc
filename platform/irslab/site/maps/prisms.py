"""From a map's features to buildings: footprints in metres, with heights, near the site."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy
import shapely

from irslab.site.buildings import Building, BuildingMap, repair_footprint
from irslab.site.frame import LocalFrame
from irslab.site.maps.extract import LACKS_RINGS, MAX_SPAN_M, Feature, has_tag, in_metres
from irslab.site.maps.heights import LEVEL_M, read_heights, reason_to_leave_out
from irslab.site.maps.parts import resolve_parts

# A building at the edge of the scene has parts beyond it, and they decide its shape.
PART_MARGIN_M = 200.0
_SITE = shapely.Point(0, 0)
# A guess follows this many like neighbours, among the nearest candidates within reach.
_FEWEST, _MOST, _CANDIDATES, _REACH_M = 3, 7, 60, 200.0
# Buildings whose footprints differ by more than this factor are not alike.
_AREA_FACTOR = 4.0
_FAMILIES = {
    **dict.fromkeys(["terrace", "detached", "semidetached_house"], "house"),
    **dict.fromkeys(["residential", "dormitory"], "apartments"),
    **dict.fromkeys(["yes", "true", "1", "building"], ""),
}


def build_prisms(
    features: Sequence[Feature], frame: LocalFrame, radius_m: float, guessing: str = "table"
) -> BuildingMap:
    """Return the buildings within `radius_m` of the origin, and count what had to be left out.

    `guessing` is the value of scene.guessed_heights.
    """
    features = sorted(features, key=lambda feature: (_id_order(feature.id), feature.element))
    outlines = in_metres(features, frame)
    distances_m = shapely.distance(outlines, _SITE)
    left_out: Counter[str] = Counter()
    unreadable = 0
    mapped: dict[object, Building] = {}
    for (name, _, tags, _), outline, distance_m in zip(
        features, outlines, distances_m, strict=True
    ):
        if not distance_m <= radius_m + PART_MARGIN_M:
            continue
        footprint = repair_footprint(outline)
        base_m, height_m, source, faults = heights = read_heights(tags, footprint.area)
        shape = (footprint.wkb, heights, "building:part" in tags)
        reason = reason_to_leave_out(tags) or _fault_of(footprint)
        if not reason and shape in mapped:
            reason = "duplicated"
        elif not reason:
            mapped[shape] = Building(name, footprint, height_m, base_m, source, tags=tags)
            unreadable += faults if distance_m <= radius_m else 0
            reason = "courtyards or wings that the file lacks" if LACKS_RINGS in tags else ""
        if reason and distance_m <= radius_m:
            left_out[reason] += 1

    buildings = list(mapped.values())
    if guessing == "neighbours":
        _follow_neighbours(buildings)
    buildings, replaced = resolve_parts(buildings)
    left_out.update("replaced by their parts" for _ in _within(replaced, radius_m))
    buildings = sorted(
        _within(buildings, radius_m),
        key=lambda b: (_id_order(b.id), b.min_height_m, b.height_m, b.footprint.wkb),
    )
    return BuildingMap(tuple(buildings), unreadable, tuple(sorted(left_out.items())))


def _follow_neighbours(buildings: list[Building]) -> None:
    """Give each outline with a guessed height the median of the nearest ones that are like it.

    Neighbours count only if their footprints are of a like size. Those of the building's own type
    are used if there are enough. Otherwise those without a type join them, and a building without
    a type takes them all. With too few even then, the table's height stays. So does that of a shed
    or a bungalow, whose type says more than its neighbours do.
    """
    rows = [k for k, each in enumerate(buildings) if not has_tag(each.tags, "building:part")]
    outlines = [buildings[k] for k in rows]
    guessed = np.array([each.height_source == "guessed" for each in outlines], dtype=bool)
    heights_m = np.array([each.height_m for each in outlines])
    known, unknown = np.flatnonzero(~guessed), np.flatnonzero(guessed & (heights_m > LEVEL_M))
    if len(known) < _FEWEST or not len(unknown):
        return
    footprints = [each.footprint for each in outlines]
    areas, centres = shapely.area(footprints), shapely.get_coordinates(shapely.centroid(footprints))
    kinds = (each.tags.get("building", "") for each in outlines)
    families = np.array([_FAMILIES.get(kind, kind) for kind in kinds])
    tree = scipy.spatial.KDTree(centres[known])
    _, nearest = tree.query(centres[unknown], _CANDIDATES, distance_upper_bound=_REACH_M)
    for own, candidates in zip(unknown, nearest, strict=True):
        near = known[candidates[candidates < len(known)]]
        near = near[np.abs(np.log(areas[near] / areas[own])) <= np.log(_AREA_FACTOR)]
        alike = families[near] == families[own]
        if alike.sum() < _FEWEST:
            alike |= (families[near] == "") | (families[own] == "")
        if alike.sum() >= _FEWEST:
            median_m = round(float(np.median(heights_m[near[alike][:_MOST]])), 1)
            lowest_m = outlines[own].min_height_m + LEVEL_M
            buildings[rows[own]] = replace(outlines[own], height_m=max(median_m, lowest_m))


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
