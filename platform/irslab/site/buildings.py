"""Buildings as upright prisms, and the map that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self, TypeAlias

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.site.terrain.surface import Terrain
from irslab.site.woods import Wood

HeightSource: TypeAlias = Literal["tagged", "levels", "guessed"]
MapSource: TypeAlias = Literal["osm", "overture", "other"]

# On a slope, a roof clears the highest ground beside it by this much, or by the building's height.
_CLEARANCE_M = 3.0
_SAMPLE_STEP_M = 1.0


@dataclass(frozen=True)
class Building:
    """A building, or one part of a building, with a flat roof.

    Attributes:
        id: The OSM number of the way or relation.
        footprint: In local metres; its holes are courtyards.
        height_m: Of the roof, above the ground.
        min_height_m: Of the underside, above the ground.
        height_source: Whether the height was tagged, derived from levels or guessed.
        outline: The footprint of the whole building, if this is only a part of it.
        ground_m: The z from which the heights count: the lowest ground round the whole building.
        rise_m: How far the ground round this footprint rises above that.
        tags: What the map says of it.
    """

    id: str
    footprint: Polygon | MultiPolygon
    height_m: float
    min_height_m: float = 0.0
    height_source: HeightSource = "tagged"
    outline: Polygon | MultiPolygon | None = field(default=None, compare=False)
    ground_m: float = 0.0
    rise_m: float = 0.0
    tags: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def bottom_m(self) -> float:
        """The z of the underside."""
        return self.ground_m + self.min_height_m

    @property
    def top_m(self) -> float:
        """The z of the roof."""
        return self.ground_m + max(self.height_m, self.rise_m + min(self.height_m, _CLEARANCE_M))


@dataclass(frozen=True)
class BuildingMap:
    """The buildings and woods about a site, with an account of what the map file lacked.

    Attributes:
        buildings: In an order that does not depend on the file's.
        unreadable_values: Heights and levels that were tagged but could not be used.
        left_out: Pairs of a reason and the number of map features left out for it.
        hint: A sentence on a column of heights that seems to have been missed.
        source: Whose columns the map has, and so who is owed credit for it.
        woods: Cut to the site's radius. They overlap neither each other nor a building.
        cut_woods: How many woods have a ring that cannot be closed, and trees no place.
    """

    buildings: tuple[Building, ...]
    unreadable_values: int = 0
    left_out: tuple[tuple[str, int], ...] = ()
    hint: str = ""
    source: MapSource = "osm"
    woods: tuple[Wood, ...] = ()
    cut_woods: int = 0

    def count(self, source: HeightSource) -> int:
        """Return how many heights came from this source."""
        return sum(building.height_source == source for building in self.buildings)

    def summary(self) -> str:
        """Say where the heights came from, and what was left out and why."""
        text = (
            f"Buildings and parts: {len(self.buildings):,}. Heights: {self.count('tagged'):,} "
            f"tagged, {self.count('levels'):,} from levels, {self.count('guessed'):,} guessed; "
            f"unreadable values: {self.unreadable_values:,}."
        )
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out)
        left_out = reasons and f"Left out: {reasons}."
        return " ".join(filter(None, [text, left_out, self._woods_note(), self.hint]))

    def _woods_note(self) -> str:
        if not (self.woods or self.cut_woods):
            return ""
        area_m2 = sum(wood.footprint.area for wood in self.woods)
        cut = f"; cut or broken outlines left out: {self.cut_woods:,}" if self.cut_woods else ""
        return f"Woods and trees: {area_m2:,.0f} m²{cut}."

    def standing_on(self, terrain: Terrain) -> Self:
        """Put the buildings on the ground. As in OSM, a height counts from the lowest contact."""
        if not self.buildings:
            return self
        lowest_m, _ = _ground_range_m(terrain, [b.outline or b.footprint for b in self.buildings])
        own_m, highest_m = _ground_range_m(terrain, [b.footprint for b in self.buildings])
        grounds_m = np.minimum(lowest_m, own_m).tolist()
        rows = zip(self.buildings, grounds_m, highest_m.tolist(), strict=True)
        placed = (replace(b, ground_m=low_m, rise_m=high_m - low_m) for b, low_m, high_m in rows)
        return replace(self, buildings=tuple(placed))

    def with_guesses_scaled(self, factor: float) -> Self:
        """Return the map with each guessed building this many times as high above its underside."""
        scaled = (
            replace(b, height_m=b.min_height_m + factor * (b.height_m - b.min_height_m))
            if b.height_source == "guessed"
            else b
            for b in self.buildings
        )
        return self if factor == 1 else replace(self, buildings=tuple(scaled))

    def containing(self, points: FloatArray) -> list[Building | None]:
        """Return the building that each point (n, 3) is in or on; the tallest, if several."""
        points = np.reshape(points, (-1, 3))
        pairs = sorted(self._inside(points).T.tolist(), key=lambda pair: self._spans_m[pair[1], 1])
        tallest = {point: self.buildings[index] for point, index in pairs}
        return [tallest.get(point) for point in range(len(points))]

    def holds(self, points_m: FloatArray) -> BoolArray:
        """Return which points (n, 3) are in or on a building."""
        points_m = np.reshape(points_m, (-1, 3))
        return np.bincount(self._inside(points_m)[0], minlength=len(points_m)) > 0

    def _inside(self, points_m: FloatArray) -> IntArray:
        """Return the pairs of a point and a building that holds it, shape (2, pairs)."""
        pairs = self._tree.query(shapely.points(points_m[:, :2]), predicate="intersects")
        z_m, (bottom_m, top_m) = points_m[pairs[0], 2], self._spans_m[pairs[1]].T
        return pairs[:, (bottom_m <= z_m) & (z_m <= top_m)]

    @cached_property
    def _spans_m(self) -> FloatArray:
        return np.reshape([(each.bottom_m, each.top_m) for each in self.buildings], (-1, 2))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([building.footprint for building in self.buildings])


def repair_footprint(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return the valid area that a geometry encloses, which may be empty.

    Corners snap to a millimetre grid and rings start at a fixed corner, so the same building
    gives the same triangles whichever file it came from.
    """
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    if geometry.geom_type not in ("Polygon", "MultiPolygon"):
        pieces = shapely.get_parts(geometry)
        geometry = shapely.union_all(pieces[shapely.get_dimensions(pieces) == 2])
    if geometry.is_empty:
        return shapely.Polygon()
    # The second call keeps the corners but stops later operations from snapping to the grid.
    snapped = shapely.set_precision(shapely.set_precision(geometry, 0.001), 0)
    if snapped.geom_type == "MultiPolygon" and len(snapped.geoms) == 1:
        snapped = snapped.geoms[0]
    return shapely.normalize(snapped)


def _ground_range_m(
    terrain: Terrain, footprints: list[shapely.Geometry]
) -> tuple[FloatArray, FloatArray]:
    """Return the lowest and the highest ground along the walls of each footprint."""
    walls = shapely.segmentize(footprints, _SAMPLE_STEP_M)
    points, owner = shapely.get_coordinates(walls, return_index=True)
    levels_m, starts = terrain.level_m(points), np.flatnonzero(np.diff(owner, prepend=-1))
    return np.minimum.reduceat(levels_m, starts), np.maximum.reduceat(levels_m, starts)
