"""Buildings as upright prisms, and the map that holds them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from irslab.arrays import FloatArray

HeightSource: TypeAlias = Literal["tagged", "levels", "guessed"]


@dataclass(frozen=True)
class Building:
    """A building, or one part of a building, with a flat roof.

    Attributes:
        id: The OSM number of the way or relation.
        footprint: In local metres; its holes are courtyards.
        height_m: Of the roof, above the ground.
        min_height_m: Of the underside, above the ground.
        height_source: Whether the height was tagged, derived from levels or guessed.
    """

    id: str
    footprint: Polygon | MultiPolygon
    height_m: float
    min_height_m: float = 0.0
    height_source: HeightSource = "tagged"


@dataclass(frozen=True)
class BuildingMap:
    """The buildings about a site, with an account of what the map file lacked.

    Attributes:
        buildings: In an order that does not depend on the file's.
        unreadable_values: Heights and levels that were tagged but could not be used.
        left_out: Pairs of a reason and the number of map features left out for it.
    """

    buildings: tuple[Building, ...]
    unreadable_values: int = 0
    left_out: tuple[tuple[str, int], ...] = ()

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
        return f"{text} Left out: {reasons}." if reasons else text

    def containing(self, points: FloatArray) -> list[Building | None]:
        """Return the building that each point (n, 3) is in or on; the tallest, if several."""
        points = np.asarray(points, dtype=float).reshape(-1, 3)
        found: list[Building | None] = [None] * len(points)
        pairs = self._tree.query(shapely.points(points[:, :2]), predicate="intersects")
        for point, index in sorted(pairs.T.tolist(), key=lambda p: self.buildings[p[1]].height_m):
            building = self.buildings[index]
            if building.min_height_m <= points[point, 2] <= building.height_m:
                found[point] = building
        return found

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([building.footprint for building in self.buildings])
