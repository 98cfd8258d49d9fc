"""Simple 3D Buildings: parts take the place of their building's outline.

The scheme asks that parts fill the outline, but mappers often draw only the tower. What the
parts leave of the outline is then kept, as the podium.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import shapely

from irslab.site.buildings import Building, HeightSource, repair_footprint
from irslab.site.maps.extract import has_tag
from irslab.site.maps.heights import DEFAULT_HEIGHT_M, LEVEL_M

# Gaps between parts that are narrower or smaller than this come from careless drawing.
SLIVER_M = 0.5
MIN_UNCOVERED_SHARE = 0.05
# Gateways and arcades are lower and narrower than this.
PASSAGE_M = 8.0
# A part that is taller than this is a tower, unlikely to share its height with the rest.
TOWER_M = 36.0


def resolve_parts(mapped: Sequence[Building]) -> tuple[list[Building], list[Building]]:
    """Return the buildings to model, and the outlines that their parts replace entirely."""
    outlines = [each for each in mapped if not has_tag(each.tags, "building:part")]
    tagged_parts = [each for each in mapped if has_tag(each.tags, "building:part")]
    parts: list[Building] = []
    # What is tagged as both is a part if it lies in a building, and otherwise a building.
    for part, owner in zip(tagged_parts, _owners(tagged_parts, outlines), strict=True):
        (outlines if owner is None and has_tag(part.tags, "building") else parts).append(part)

    parts_of: dict[int | None, list[Building]] = defaultdict(list)
    for part, owner in zip(parts, _owners(parts, outlines), strict=True):
        parts_of[owner].append(part)
    buildings, replaced = parts_of[None], []
    for index, outline in enumerate(outlines):
        own = parts_of[index]
        rest = _podium_of(outline, own) if own else [outline]
        pieces = [_with_outline_height(part, outline) for part in own]
        pieces = rest + [_extend_to_roof_below(piece, rest + pieces) for piece in pieces]
        buildings += [replace(x, outline=outline.footprint) for x in pieces] if own else rest
        if not rest:
            replaced.append(outline)
    return buildings, replaced


def _owners(parts: Sequence[Building], outlines: Sequence[Building]) -> list[int | None]:
    """Return for each part the outline that holds most of it; the smallest, if several do."""
    tree = shapely.STRtree([outline.footprint for outline in outlines])
    owners: list[int | None] = []
    for part in parts:
        footprint = part.footprint
        ranked = [
            (-round(share, 1), tree.geometries[index].area, int(index))
            for index in tree.query(footprint)
            if (share := footprint.intersection(tree.geometries[index]).area / footprint.area) > 0.5
        ]
        owners.append(min(ranked)[2] if ranked else None)
    return owners


def _with_outline_height(part: Building, outline: Building) -> Building:
    """Give a part that has no height of its own the height of its outline."""
    if part.height_source != "guessed" or outline.height_m <= part.min_height_m:
        return part
    return replace(part, height_m=outline.height_m, height_source=outline.height_source)


def _podium_of(whole: Building, parts: Sequence[Building]) -> list[Building]:
    """Return what is left of an outline beside and beneath its parts: one building, or none."""
    floor_m = whole.min_height_m + SLIVER_M
    rest = _without(whole.footprint, parts)
    if rest.area < MIN_UNCOVERED_SHARE * whole.footprint.area:
        spans_a_gap = whole.tags.get("building") == "bridge" or "layer" in whole.tags
        if spans_a_gap or any(part.min_height_m <= floor_m for part in parts):
            return []
        rest, solid = shapely.Polygon(), list(parts)
    else:
        solid = [part for part in parts if not _covers_passage(part, whole)]

    overhanging = []
    for part in solid:
        if part.min_height_m > floor_m:
            below = [other for other in parts if other.min_height_m < part.min_height_m]
            unsupported = _without(part.footprint.intersection(whole.footprint), below)
            if not unsupported.is_empty:
                overhanging.append((part, unsupported))

    height_m, source = _podium_height(whole, solid, [part for part, _ in overhanging])
    beneath = [area for part, area in overhanging if part.min_height_m >= height_m]
    rest = repair_footprint(shapely.union_all([rest, *beneath]))
    podium = replace(whole, footprint=rest, height_m=height_m, height_source=source)
    return [] if rest.is_empty else [podium]


def _extend_to_roof_below(part: Building, pieces: Sequence[Building]) -> Building:
    """Extend a part that touches nothing down to the roof beneath it.

    Such gaps come from a level that nobody drew, or from mixing metres with levels.
    """
    lower = [piece for piece in pieces if piece.min_height_m < part.min_height_m]
    touching = shapely.dwithin(part.footprint, [piece.footprint for piece in lower], SLIVER_M)
    roofs_m = [piece.height_m for piece, near in zip(lower, touching, strict=True) if near]
    return replace(part, min_height_m=min(part.min_height_m, max(roofs_m))) if roofs_m else part


def _podium_height(
    whole: Building, parts: Sequence[Building], overhanging: Sequence[Building]
) -> tuple[float, HeightSource]:
    """Return the height of a podium and its source.

    The outline's tagged height cannot simply be used: it is that of the highest point, which is
    often the top of a part.
    """
    known = [part.height_m for part in parts if part.height_source != "guessed"]
    tallest_m = max(known, default=0.0)
    if overhanging:
        lowest = min(overhanging, key=lambda part: part.min_height_m)
        tops_m = [_with_outline_height(part, whole).height_m for part in overhanging]
        if whole.height_source == "guessed":
            return lowest.min_height_m, lowest.height_source
        if lowest.min_height_m < whole.height_m <= max(tallest_m, *tops_m) + LEVEL_M:
            return lowest.min_height_m, whole.height_source
    elif (
        whole.height_source != "guessed"
        and whole.height_m > whole.min_height_m + TOWER_M
        and abs(whole.height_m - tallest_m) <= LEVEL_M / 2
    ):
        return whole.min_height_m + DEFAULT_HEIGHT_M, "guessed"
    return whole.height_m, whole.height_source


def _covers_passage(part: Building, whole: Building) -> bool:
    """Tell whether a part is the rooms above a gateway or an arcade, which must stay open."""
    return (
        whole.min_height_m < part.min_height_m < min(whole.min_height_m + PASSAGE_M, whole.height_m)
        and part.footprint.distance(whole.footprint.boundary) <= SLIVER_M
        and part.footprint.buffer(-PASSAGE_M / 2).is_empty
    )


def _without(area: shapely.Geometry, parts: Sequence[Building]) -> shapely.Geometry:
    """Return an area less the parts' footprints, and less the slivers that this leaves."""
    covered = shapely.union_all([part.footprint for part in parts])
    left = repair_footprint(repair_footprint(area) - covered)
    core = left.buffer(-SLIVER_M / 2, join_style="mitre")
    # Growing back a little too far keeps the true walls exactly where they were.
    return repair_footprint(left.intersection(core.buffer(0.51 * SLIVER_M, join_style="mitre")))
