"""The best new bearing and tilt of one of the sectors, net of what it then gives up."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from irslab.arrays import FloatArray
from irslab.network.sectors import Transmitter
from irslab.network.street.links import Links
from irslab.planning.draws import Draws
from irslab.planning.need import Need
from irslab.planning.planner import Planner
from irslab.planning.scoring import Turn
from irslab.units import from_db, wrap_deg

# What a mast's brackets allow, unless a sector is beyond it already.
_TILTS_DEG = (-5.0, 20.0)
_COARSE_TURNS_DEG, _COARSE_TILTS_DEG = range(-150, 181, 30), (-8, -4, 0, 4, 8)
_STEPS_DEG = ((15, 2), (5, 1))
_POINTS = 4000


class Aim(NamedTuple):
    """A change of a sector's facing, and about what it gains."""

    gained_m2: float
    sector: int
    turn_deg: float
    dip_deg: float


def best_aims(planner: Planner, need: Need) -> list[Aim]:
    """Return the best change of each sector that one helps, the best first."""
    # The area that matters and the rest each get half of the points.
    shares = [each / max(each.sum(), 1e-9) for each in (need.counted_m2, need.elsewhere_m2)]
    (index, some), aims = need.sample(np.sum(shares, axis=0), _POINTS), []
    for mast in planner.network.masts:
        if numbers := [k for k in mast.sectors if planner.sectors[k].antenna is not None]:
            links = planner.network.some_links(mast, need.points_m, index)
            aims += [_climb(planner, k, _scorer(planner, some, k, links)) for k in numbers]
    return sorted((each for each in aims if each.gained_m2 > 0), reverse=True)


def sector_change(planner: Planner, need: Need, aim: Aim, draws: Draws) -> Turn:
    """Return what a new aim does to a sector's levels."""
    (mast,) = (each for each in planner.network.masts if aim.sector in each.sectors)
    links = planner.network.some_links(mast, need.points_m, np.arange(len(need)))
    sector = planner.sectors[aim.sector]
    factor = _factors(sector, links)
    turns_deg = np.add(draws.turns_deg, [aim.turn_deg, aim.dip_deg])
    factors = np.array([factor(*each) for each in turns_deg], np.float32)
    power = need.by_heights[draws.heights % len(need.by_heights), aim.sector]
    return Turn(np.array([aim.sector]), (power * (factors - 1))[:, None], factors)


def _factors(sector: Transmitter, links: Links) -> Callable[[float, float], FloatArray]:
    """Return what gives the factor on a sector's power when it is turned and tilted."""
    before_db = links.antenna_db(sector.antenna, sector.pose)
    return lambda *by_deg: from_db(
        links.antenna_db(sector.antenna, sector.pose.turned(*by_deg)) - before_db
    )


def _scorer(
    planner: Planner, need: Need, number: int, links: Links
) -> Callable[[float, float], float]:
    service, factor = planner.service, _factors(planner.sectors[number], links)
    before = service.risk(need.power, need.sd_db)

    def gained_m2(turn_deg: float, dip_deg: float) -> float:
        power = need.power.copy()
        power[number] *= factor(turn_deg, dip_deg)
        won = before - service.risk(power, need.sd_db)
        return float(won @ need.counted_m2 + min(float(won @ need.elsewhere_m2), 0))

    return gained_m2


def _climb(planner: Planner, number: int, gained_m2: Callable[[float, float], float]) -> Aim:
    """Try a coarse grid of changes, and walk uphill from the best in ever smaller steps."""
    sector, tried = planner.sectors[number], {(0.0, 0.0): 0.0}
    lowest, highest = (each - sector.pose.tilt_deg for each in _TILTS_DEG)

    def best_with(changes: Iterable[Sequence[float]]) -> tuple[float, float]:
        for turn_deg, dip_deg in changes:
            key = float(wrap_deg(turn_deg) * sector.is_aimed), float(dip_deg)
            if key not in tried and min(lowest, 0) <= dip_deg <= max(highest, 0):
                tried[key] = gained_m2(*key)
        return max(tried, key=tried.__getitem__)

    best = best_with(product(_COARSE_TURNS_DEG, _COARSE_TILTS_DEG))
    for turn_deg, dip_deg in _STEPS_DEG:
        steps = np.array([(turn_deg, 0), (-turn_deg, 0), (0, dip_deg), (0, -dip_deg)])
        while (better := best_with(np.add(best, steps).tolist())) != best:
            best = better
    return Aim(tried[best], number, *best)
