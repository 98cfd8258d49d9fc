"""Where a surface helps most: the best mount for each of the most promising squares of a hole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irslab.planning.cells import Cells
from irslab.planning.outcome import MORE_PATHS, Outcome
from irslab.planning.planner import Planner
from irslab.planning.ranking import best_mounts
from irslab.planning.screening import screen_candidates
from irslab.planning.search import Search
from irslab.planning.squares import pair_with_mounts, promising_regions, squares_in_holes
from irslab.planning.zones import Placed, surface_gains, zones_of
from irslab.units import from_db

# A surface fills a hole if its own link is this far over the direct one.
_FILLS_DB = 6.0
_LEAST_SQUARES = 3


def fill_holes(planner: Planner, cells: Cells, count: int, earlier: Sequence[Placed]) -> Outcome:
    """Return mounts for what the earlier surfaces left, by the area that each lifts."""
    search = planner.search
    before = cells.direct + surface_gains(planner, earlier, cells.points_m)
    squares, weak = squares_in_holes(planner, cells, before), before < search.threshold
    if squares.empty:
        return Outcome.none(planner, _why_no_square(weak.sum() * cells.side_m**2, search))
    squares, screened = pair_with_mounts(planner, squares, len(earlier) + 1)
    if screened.empty:
        return Outcome.none(planner, f"none has paths from the BS and to a hole. {MORE_PATHS}")
    regions = promising_regions(planner, squares, max(count, _LEAST_SQUARES), earlier)
    found: list[Placed] = []
    for zone in zones_of(planner, regions, earlier):
        if not len(zone.wanted):
            continue
        mounts, _ = screen_candidates(planner, zone)
        for mount in best_mounts(planner, zone, mounts, 1, [*earlier, *found]):
            if _fills(mount, search):
                after = before[weak] + surface_gains(planner, [mount], cells.points_m[weak])
                gained_m2 = float((after >= search.threshold).sum() * cells.side_m**2)
                found.append(replace(mount, gained_m2=gained_m2))
    found.sort(key=lambda each: (-each.gained_m2, -each.gains.mean()))
    reason = (
        f"none of the most promising lifts a square of a hole to {search.threshold_db:g} dB and to "
        f"{_FILLS_DB:g} dB over the direct link. Try a larger surface or higher mounts"
    )
    return Outcome(found, screened, "" if found else reason)


def _fills(mount: Placed, search: Search) -> bool:
    direct = np.fmax(mount.zone.direct.mean(), mount.zone.solved_direct)
    least = max(search.threshold, from_db(_FILLS_DB) * direct)
    return bool(min(mount.gains.mean(), mount.steered_gain) >= least)


def _why_no_square(weak_m2: float, search: Search) -> str:
    under = f"under {search.threshold_db:g} dB"
    if not weak_m2:
        return f"no outdoor cell is {under}. Raise place.threshold_db to look for more"
    return (
        f"the {weak_m2:,.0f} m² {under} are too scattered to hold a square of {search.region_m:g} "
        "m. Lower place.region_m, or raise place.threshold_db"
    )
