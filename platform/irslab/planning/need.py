"""The need: what every sector gives each point today, and how much is to be won there."""

import logging
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.network.levels import levels_on
from irslab.planning.draws import WORLDS
from irslab.planning.planner import Planner
from irslab.planning.service import Service, chance
from irslab.units import from_db

logger = logging.getLogger(__name__)

# Whatever the guessed heights explain of a level's doubt, this share of its deviation is left.
_LEAST_DOUBT = 0.7


@dataclass(frozen=True, eq=False)
class Need:
    """Points with their levels.

    Attributes:
        points_m: With their z, shape (points, 3).
        area_m2: The ground that each stands for.
        weight: What a square metre there counts for; 0 outside the area that matters.
        by_heights: RSRP in mW with the guessed heights as they are and, if that can differ, lower
            and higher; shape (1 or 3, sectors, points).
        sd_db: The doubt of each level under any one set of heights, shape (sectors, points).
    """

    points_m: FloatArray
    area_m2: FloatArray
    weight: FloatArray
    by_heights: FloatArray
    sd_db: FloatArray

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def power(self) -> FloatArray:
        """RSRP in mW as `predict` has it, shape (sectors, points)."""
        return self.by_heights[0]

    @property
    def counted_m2(self) -> FloatArray:
        """What each point counts for."""
        return self.area_m2 * self.weight

    @property
    def elsewhere_m2(self) -> FloatArray:
        """The ground of each point that is outside the area that matters."""
        return self.area_m2 * (self.weight == 0)

    def is_met(self, service: Service) -> bool:
        """Tell whether every point that counts is served, if the levels are right."""
        return bool(service.serves(self.power[:, self.counted_m2 > 0]).all())

    def worth_m2(self, service: Service) -> FloatArray:
        """Return about the area that serving each point for sure would gain."""
        return self.counted_m2 * service.risk(self.power, self.sd_db)

    def lift_m2(self, service: Service, sectors: IntArray, added: FloatArray) -> FloatArray:
        """Return about what a power, (..., sectors, points), gains at each point.

        Unlike a count of draws it has no noise, and never ties.
        """
        ratios = (added / service.lack(self.power)[sectors]).max(axis=-2).clip(0)
        return self.worth_m2(service) * chance(ratios.astype(float))

    def under(self, heights: int) -> Self:
        """Return the need as if one set of the guessed heights were true."""
        return replace(self, by_heights=self.by_heights[[heights % len(self.by_heights)]])

    def rows(self, index: IntArray | slice) -> Self:
        """Return some of the points."""
        own = self.points_m[index], self.area_m2[index], self.weight[index]
        return type(self)(*own, self.by_heights[..., index], self.sd_db[:, index])

    def sample(self, importance: FloatArray, count: int) -> tuple[IntArray, Self]:
        """Return about so many evenly spread points, which also stand for those that are left out.

        A point is kept with a chance in proportion to its importance.
        """
        chances = (importance > 0).astype(float)
        if chances.sum() > count:
            falling = np.sort(importance)[::-1]
            # The most important are all kept, and the others share the places that are left.
            scales = (count - np.arange(count)) / np.cumsum(falling[::-1])[::-1][:count]
            chances = (importance * scales[np.argmax(scales * falling[:count] <= 1)]).clip(max=1)
        order = _along_a_curve(self.points_m)
        index = np.sort(order[np.diff(np.floor(np.cumsum(chances[order]) + 0.5), prepend=0) > 0])
        some = self.rows(index)
        return index, replace(some, area_m2=some.area_m2 / chances[index])

    def plus(self, points: IntArray, sectors: IntArray, added: FloatArray) -> Self:
        """Return the need with a power (3, sectors, points) added under each set of heights."""
        power = self.by_heights.copy()
        power[:, sectors[:, None], points] += added[: len(power)]
        return replace(self, by_heights=power.clip(0))


def map_need(planner: Planner) -> Need:
    """Trace every mast to the scope's points, as `predict` does.

    A drive test has met the true heights, so its levels are not varied with the guesses.
    """
    scope, sectors = planner.scope, planner.network.sectors
    fit = planner.calibration.fit if planner.calibration else None
    logger.info("Mapping the coverage at %s points.", f"{len(scope.points_m):,}")
    shape = 1 if fit else len(planner.by_heights), len(sectors), len(scope.points_m)
    levels_db, sd_db = np.empty((2, *shape), np.float32)
    for heights in range(len(levels_db)):
        for mast in planner.network.masts:
            network = planner.by_heights[planner.possible(heights, mast.position_m)]
            for some, links in network.links(mast, scope.points_m):
                for k in mast.sectors:
                    gain_db, sd_db[heights, k, some] = levels_on(network, k, links, fit)
                    levels_db[heights, k, some] = sectors[k].reference_dbm + gain_db
    # The levels' deviation was measured on a map of guesses, so it holds their effect already.
    finite_db = levels_db.clip(-300)
    explained = np.sum((finite_db - finite_db[0]) ** 2, axis=0) / len(WORLDS)
    left_db = np.sqrt(np.maximum(sd_db[0] ** 2 - explained, (_LEAST_DOUBT * sd_db[0]) ** 2))
    power = from_db(levels_db).astype(np.float32)
    return Need(scope.points_m, scope.area_m2, scope.weight, power, left_db)


def _along_a_curve(points_m: FloatArray) -> IntArray:
    """Return the order of a Z-shaped curve, on which neighbours mostly follow each other."""
    plan_m = points_m[:, :2] - points_m[:, :2].min(axis=0)
    places, bits = (plan_m / max(plan_m.max(), 1) * (2**16 - 1)).astype(int), np.arange(16)
    return np.argsort(((places[..., None] >> bits & 1) << 2 * bits).sum(axis=-1) @ [1, 2])
