"""The places that a search looks at: those that count, and the rest, where nothing may be lost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.errors import SettingError
from irslab.network.places import extent
from irslab.planning.search import MAX_CELLS, Search
from irslab.planning.town import Town
from irslab.results import Outcome
from irslab.site.maps.areas import Area
from irslab.text import quoted_listing

# About the cells of the map that is drawn round a region, and of the rest of the town.
_PICTURE_CELLS, _OUTER_CELLS = 4000, 4000
_PICTURE_MARGIN_M = 60.0


@dataclass(frozen=True, eq=False)
class Scope:
    """Points, each of which stands for some ground.

    Attributes:
        points_m: With their z, shape (points, 3). The map's cells come first.
        area_m2: The ground of each. A cell in a region has none, since the region has own points.
        weight: What a square metre there counts for; 0 outside the area that matters.
        cells: How many are cells of the map.
        side_m: The side of those.
        centre: What the radius for mounts counts from.
        remarks: What was left out, and how the weights count.
    """

    points_m: FloatArray
    area_m2: FloatArray
    weight: FloatArray
    cells: int
    side_m: float
    centre: shapely.Geometry
    remarks: Outcome

    @classmethod
    def of_the_region(cls, town: Town, search: Search, count: int) -> Self:
        """Return so many points of the site's region, and a map about it and the nearest mast."""
        region, own_m = town.site.region, town.region_points(count)
        outline = shapely.Polygon(region.corners()[:, :2])
        mast_m = town.masts_m[np.hypot(*(town.masts_m - region.centre_m).T[:2]).argmin()]
        box = shapely.multipoints([mast_m, *region.corners()]).envelope
        picture = box.buffer(min(0.15 * box.length, _PICTURE_MARGIN_M), join_style="mitre")
        side_m = max(search.cell_m, round(np.sqrt(picture.area / _PICTURE_CELLS)))
        is_left_out = ~shapely.intersects(town.courtyards, outline) & (not search.courtyards)
        yards = town.courtyards[is_left_out]
        cells_m = _without(town.cells(picture, side_m), yards)
        outer_m, outer_m2 = _rest_of_the_town(town, picture, yards)
        cells_m2 = side_m**2 * ~shapely.contains_xy(outline, *cells_m.T[:2])
        return cls(
            np.vstack([cells_m, own_m, outer_m]),
            np.r_[cells_m2, np.full(len(own_m), outline.area / count), outer_m2],
            np.repeat([0.0, 1.0, 0.0], [len(cells_m), len(own_m), len(outer_m)]),
            len(cells_m),
            side_m,
            shapely.multipoints([mast_m[:2], region.centre_m[:2]]).convex_hull,
            Outcome(),
        )

    @classmethod
    def of_the_map(cls, town: Town, search: Search, areas: Sequence[Area] | None) -> Self:
        """Return the cells about the masts or, if the user drew areas, in and about those."""
        centre, reach_m = shapely.multipoints(town.masts_m[:, :2]), search.radius_m
        if areas is not None:
            centre = shapely.union_all([each.outline for each in areas]) & town.outline
            reach_m = min(reach_m, _PICTURE_MARGIN_M)
        mapped, side_m = centre.buffer(reach_m) & town.outline, search.cell_m
        if mapped.area / side_m**2 > MAX_CELLS:
            raise SettingError(
                f"The coverage map would have over {MAX_CELLS:,} cells. Raise place.cell_m, or "
                f"{'lower place.radius_m' if areas is None else 'draw smaller areas'}."
            )
        yards = town.courtyards[: 0 if search.courtyards else None]
        every_m = town.cells(mapped, side_m)
        cells_m, notes = _without(every_m, yards), []
        if closed := len(every_m) - len(cells_m):
            notes.append(
                f"Closed courtyards, {closed * side_m**2:,.0f} m² in all, do not count; "
                "place.courtyards=true counts them."
            )
        weight: FloatArray = np.ones(len(cells_m))
        remarks = Outcome()
        if areas is not None:
            weight, remarks = _weights(town, cells_m, areas)
        if not weight.any():
            raise SettingError(
                f"No outdoor cell of {side_m:g} m is "
                f"{'within place.radius_m of a mast' if areas is None else 'in the areas'}. Lower "
                f"place.cell_m{', or set place.courtyards=true' * bool(closed)}."
            )
        outer_m, outer_m2 = _rest_of_the_town(town, mapped, yards)
        return cls(
            np.vstack([cells_m, outer_m]),
            np.r_[np.full(len(cells_m), side_m**2), outer_m2],
            np.r_[weight, np.zeros(len(outer_m))],
            len(cells_m),
            side_m,
            centre,
            Outcome(notes=notes) + remarks,
        )


def _rest_of_the_town(
    town: Town, mapped: shapely.Geometry, yards: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return coarse cells and their areas: a sector that is turned or tilted gives those up too."""
    low, high = extent(town.site, town.masts_m)
    side_m = float(np.sqrt(np.prod(high - low) / _OUTER_CELLS))
    points_m = _without(town.cells(shapely.box(*low, *high) - mapped, side_m), yards)
    return points_m, np.full(len(points_m), side_m**2)


def _without(points_m: FloatArray, outlines: FloatArray) -> FloatArray:
    inside = shapely.STRtree(outlines).query(shapely.points(points_m[:, :2]), "intersects")[0]
    return np.delete(points_m, inside, axis=0)


def _weights(town: Town, cells_m: FloatArray, areas: Sequence[Area]) -> tuple[FloatArray, Outcome]:
    """Return each cell's weight, which is that of the smallest area that it is in, and remarks."""
    weight, empty, warnings, notes = np.zeros(len(cells_m)), [], [], []
    cells = shapely.STRtree(shapely.points(cells_m[:, :2]))
    for area in sorted(areas, key=lambda each: -each.outline.area):
        inside = cells.query(area.outline, "intersects")
        weight[inside] = 1 if area.weight is None else area.weight
        empty += [area.name] * (not len(inside))
    if empty:
        warnings.append(
            f"These areas hold no outdoor cell, so they do not count: {quoted_listing(empty)}. If "
            "they are narrow, lower place.cell_m; in a courtyard, set place.courtyards=true."
        )
    known = town.outline
    if cut := [each.name for each in areas if not known.covers(each.outline)]:
        warnings.append(
            "These areas count only within scene.radius_m, beyond which no building is known: "
            f"{quoted_listing(cut)}."
        )
    if areas[0].weight is None:
        notes.append("The areas have no property called weight, so all count alike.")
    elif set(weight) - {0, 1}:
        notes.append("Each square metre here is multiplied by the weight of its area.")
    return weight, Outcome(warnings=warnings, notes=notes)
