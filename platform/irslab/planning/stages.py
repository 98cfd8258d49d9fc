"""The search from end to end. Each stage is a plain function, and the command saves between them.

map_need    the sectors      →  their levels at every point that counts, and elsewhere
reaim       the need         →  the best new aim of a sector
feed        the candidates   →  those that a mast reaches
screen      those            →  an estimate of each device on each
shortlist   the estimates    →  each device's leaders, refined on a finer lattice
trial       the leaders      →  their aim, and a quick score under doubt
score       the finalists    →  offers: the area that each gains, in each of many draws
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from irslab.arrays import FloatArray
from irslab.planning import decision, reasons, surfaces
from irslab.planning.candidates import PLACE_COLUMNS
from irslab.planning.holes import cell_table, hole_table
from irslab.planning.need import Need, map_need
from irslab.planning.offers import Offer, reaim, score, trial
from irslab.planning.options import DEVICES
from irslab.planning.placement import PLACEMENT_COLUMNS, Placement
from irslab.planning.planner import Planner
from irslab.planning.remarks import remarks
from irslab.planning.screening import feed, screen, shortlist
from irslab.runner import Runner
from irslab.tracing.rays import Rays
from irslab.units import to_db

Answer = TypeVar("Answer")

# The places at which each device is tried, and the least at which it is then scored in full. A few
# points stand for holes less well than for a region, so the estimates are less sure there.
_PLACES, _FINAL_PLACES = {"region": 4, "holes": 9}, {"region": 1, "holes": 2}
# So many of the best in the trial are scored too, wherever they are.
_FINALISTS = 2
_SIZED_MOUNTS = 3


@dataclass(frozen=True)
class _Chain:
    """Runs stages through the runner. Their order is fixed, so each is saved by its number."""

    planner: Planner
    runner: Runner
    numbers: Iterator[int] = field(default_factory=itertools.count)

    def __call__(self, stage: Callable[..., Answer], *given: Any) -> Answer:
        number = str(next(self.numbers))
        return self.runner.once(stage.__name__, number, stage, self.planner, *given)


@dataclass(frozen=True, eq=False)
class _Surface:
    """A surface's offer, the need that it met, its row of placements.csv, and why it is no help."""

    offer: Offer
    need: Need
    row: dict[str, Any]
    why_not: str


def plan(planner: Planner, runner: Runner) -> Placement:
    """Return the six options, and the best mounts for one surface or for several."""
    run, search = _Chain(planner, runner), planner.search
    need = run(map_need)
    today_m2, aims = run(decision.served_today, need), run(reaim, need)
    fed = run(feed, planner.candidates.mounts)
    estimates = run(screen, need, fed)
    wanted = dict.fromkeys(DEVICES, 1) | {"surface": search.results}
    offers = _offers(run, need, fed, estimates, wanted, [])
    best = {each.option: each for each in [*aims, *offers[::-1]]}
    least_m2 = decision.least_gain_m2(planner, need, today_m2)
    options = decision.option_table(planner, need, today_m2, best, least_m2)

    first = _surfaces(planner, need, offers, least_m2)
    chosen, why_no_more, after = _one_after_another(run, need, fed, first, least_m2)
    places = pd.DataFrame([each.offer.position_m for each in first], columns=PLACE_COLUMNS)
    places = places.iloc[planner.candidates.first_at_each_place(places, search.results)]
    free = planner.candidates.away_from(places, [each.offer.position_m for each in chosen])
    listed = chosen + [first[row] for row in free.index]
    table, rays = _placement_table(run, listed, len(chosen))

    sized = listed[: max(_SIZED_MOUNTS, len(chosen))] if search.sizes else []
    tried = [run(surfaces.try_sizes, x.need, x.offer, rank) for rank, x in enumerate(sized, 1)]
    sizes = pd.concat(tried or [pd.DataFrame(columns=surfaces.SIZE_COLUMNS)], ignore_index=True)
    afterwards = {k: best[k].applied(need) if k in best else need for k in options.option[1:]}
    cells = cell_table(planner, need, afterwards | {"after": after})
    return Placement(
        options,
        decision.point_table(planner, best),
        table,
        sizes,
        cells,
        hole_table(cells),
        _candidate_table(planner, estimates),
        why_no_more,
        search,
        planner.candidates.left_out,
        best["surface"].states if "surface" in best else None,
        planner.equipment.surface,
        planner.equipment.carrier_hz,
        area_m2=float(need.counted_m2.sum()),
        town=planner.town,
        sectors={each.name: each for each in planner.network.sectors},
        rays=rays,
        remarks=remarks(planner, len(chosen)),
    )


def _offers(
    run: _Chain,
    need: Need,
    fed: pd.DataFrame,
    estimates: list[pd.DataFrame],
    wanted: dict[str, int],
    taken_m: Sequence[FloatArray],
) -> list[Offer]:
    """Return offers of some devices, each at so many places; the best first."""
    target = run.planner.search.target
    places = {option: _PLACES[target] + count - 1 for option, count in wanted.items()}
    tried = run(trial, need, run(shortlist, need, fed, estimates, places, taken_m))
    finalists = []
    for option, count in wanted.items():
        own = tried[tried.option == option]
        apart = run.planner.candidates.first_at_each_place(own, max(count, _FINAL_PLACES[target]))
        rows = {*apart, *range(_FINALISTS)}
        finalists.append(own.iloc[sorted(row for row in rows if row < len(own))])
    if "steered" in wanted:
        # Whatever a surface can do with one pattern, it can do with many.
        finalists.append(tried[tried.option == "surface"][:1].assign(option="steered"))
    return run(score, need, pd.concat(finalists).drop_duplicates(["option", *PLACE_COLUMNS]))


def _surfaces(planner: Planner, need: Need, offers: list[Offer], least_m2: float) -> list[_Surface]:
    found = [(x, surfaces.in_its_region(planner, need, x)) for x in offers if x.option == "surface"]
    return [_Surface(x, need, row, reasons.no_help(planner, row, least_m2)) for x, row in found]


def _one_after_another(
    run: _Chain, need: Need, fed: pd.DataFrame, found: list[_Surface], least_m2: float
) -> tuple[list[_Surface], str, Need]:
    """Return surfaces, each for what the others left; why no more help; and the need then."""
    planner = run.planner
    chosen: list[_Surface] = []
    while len(chosen) < planner.search.count:
        if (chosen or planner.search.target == "holes") and (why := reasons.no_need(planner, need)):
            return chosen, why, need
        if chosen:
            taken_m, estimates = [x.offer.position_m for x in chosen], run(screen, need, fed)
            offers = _offers(run, need, fed, estimates, {"surface": 1}, taken_m)
            found = _surfaces(planner, need, offers, least_m2)
        if why := found[0].why_not if found else reasons.no_path(planner, len(fed)):
            return chosen, why, need
        chosen.append(found[0])
        need = found[0].offer.applied(need)
    return chosen, "", need


def _placement_table(run: _Chain, listed: list[_Surface], chosen: int) -> tuple[pd.DataFrame, Rays]:
    """Return placements.csv, whose first rows are the chosen surfaces, and those surfaces' rays."""
    planner, rows = run.planner, pd.DataFrame([each.row for each in listed])
    sites = run(surfaces.as_sites, rows) if listed else []
    rays: Rays = defaultdict(list)
    for site in sites[: max(chosen, 1)]:
        for link, lines in site.rays.items():
            rays[link] += lines
    table = pd.DataFrame(
        [
            each.row
            | site.row
            | {"rank": rank, "chosen": rank <= chosen, "helps": not each.why_not}
            | {"sector": planner.sectors[each.row["sector"]].name}
            for rank, (each, site) in enumerate(zip(listed, sites, strict=True), 1)
        ],
        columns=PLACEMENT_COLUMNS,
    )
    return decision.with_degrees(planner.town.site, table), dict(rays)


def _candidate_table(planner: Planner, estimates: list[pd.DataFrame]) -> pd.DataFrame:
    table = planner.candidates.mounts[["east_m", "north_m", "height_m", "bearing_deg", "building"]]
    found = [each.reindex(table.index, fill_value=0.0).astype(float) for each in estimates]
    gains_m2 = {f"{k}_m2": x.gained_m2.round(3) for k, x in zip(DEVICES, found, strict=True)}
    gain_db = to_db(found[DEVICES.index("surface")].power_mw) - planner.network.reference_dbm
    return table.assign(estimate_db=gain_db.round(2), **gains_m2).round({"bearing_deg": 1})
