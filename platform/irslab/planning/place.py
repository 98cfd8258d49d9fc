"""The search from end to end. Each stage is a plain function, and the command saves between them.

    feed          the candidates  →  those that the BS reaches, and its paths to them
    trace_zones   a region        →  a zone: its points, and the signal that they have
    screen        both            →  an estimate for every mount
    shortlist     those           →  a few finalists, refined and tried with a real pattern
    score         those           →  the best mounts, each with its pattern and its levels

For holes, `map_cells`, `pair_squares` and `promising_zones` find the zones. Only `estimate` and
`Equipment` know what hangs on a mount: the candidates, their paths and the zones hold for anything.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
import shapely
from annotated_types import Interval

from irslab.arguments import checked
from irslab.design.designer import Designer
from irslab.machine import one_thread
from irslab.network.calibration.validation import Calibration
from irslab.network.correction import Street
from irslab.planning import findings, holes
from irslab.planning.candidates import PLACE_COLUMNS, Candidates
from irslab.planning.equipment import Equipment
from irslab.planning.placement import (
    Placement,
    candidate_table,
    cell_table,
    placement_table,
    try_heights,
)
from irslab.planning.planner import MANY_PATHS, PATHS_AT_ONCE, Planner
from irslab.planning.ranking import SIZE_COLUMNS, Fed, feed, score, screen, shortlist, try_sizes
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.planning.zones import Placed, surface_gains, trace_zones
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.site.pose import Pose
from irslab.site.site import Site
from irslab.study import sizes
from irslab.tracing.rays import Rays
from irslab.tracing.site_tracer import SIONNA_BYTES, SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Tracer

Answer = TypeVar("Answer")

_SIZED_MOUNTS = 3
_LEAST_SQUARES = 3
# About the cells of the map that is drawn round a given region.
_PICTURE_CELLS = 4000
# A receiver's taps, and their copies while a pattern is designed.
_BYTES_PER_ELEMENT_AND_POINT = 400
# A path's copies in both processes, and a candidate's rows in all tables.
_BYTES_PER_PATH, _BYTES_PER_CANDIDATE = 750, 1000


@checked
def place(
    site: Site,
    surface: Surface | None = None,
    search: Search | None = None,
    *,
    mounts: pd.DataFrame | None = None,
    evaluation_points: Annotated[
        int, Interval(ge=10, le=sizes.MAX_EVALUATION_POINTS)
    ] = sizes.EVALUATION_POINTS,
    carrier_hz: CarrierHz = CARRIER_HZ,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    imperfections: Imperfections | None = None,
    tracer: Tracer | None = None,
    designer: Designer | None = None,
    calibration: Calibration | None = None,
    seed: Seed = 0,
    runner: Runner | None = None,
) -> Placement:
    """Find where to mount a surface, to serve a site's region or to fill the BS's coverage holes.

    Args:
        site: The map, the BS and the region. Its IRS is not used.
        surface: The hardware.
        search: What to look for, and where a surface may go.
        mounts: Poles and roofs to try in place of the walls, as `read_mounts` returns them. One
            that cannot be used is left out, and named in the result.
        evaluation_points: The points of a region on which a pattern is scored.
        carrier_hz: The frequency to trace at.
        radio: The signal and the receiver.
        model: The antennas, and how paths become taps. The direct link always counts, and the
            levels are those of the street unless it asks for rays.
        imperfections: The faults of the surface; none by default.
        tracer: The ray tracer's settings.
        designer: Gives the objective.
        calibration: From `predict` with a drive test, which then corrects the levels.
        seed: Draws the faults.
        runner: Limits the cores and the memory.

    Raises:
        SiteError: The BS, the region or every listed mount is off the map or inside a building.
    """
    search, tracer, runner = search or Search(), tracer or Tracer(), runner or Runner()
    town = Town.of(site, search.target == "region", tracer.transmission, evaluation_points)
    equipment = Equipment(
        town.bs,
        surface or Surface(),
        imperfections or Imperfections(),
        seed,
        carrier_hz,
        radio or Radio(),
        model or ChannelModel(),
        designer or Designer(),
    )
    if search.threshold_dbm is not None:
        sender = equipment.radio if calibration is None else calibration.listed(town.bs, carrier_hz)
        search = replace(search, threshold_db=round(search.threshold_dbm - sender.reference_dbm, 2))
    if mounts is None:
        candidates = Candidates.on_walls(town, search, equipment.size_m)
    else:
        candidates = Candidates.listed(town, search, mounts)
    elements = equipment.other_sizes(search.sizes)[-1].elements
    taps = _BYTES_PER_ELEMENT_AND_POINT * evaluation_points * elements
    paths = _BYTES_PER_PATH * max(PATHS_AT_ONCE, MANY_PATHS * evaluation_points)
    runner.require_memory(
        SIONNA_BYTES + max(taps, paths) + _BYTES_PER_CANDIDATE * len(candidates.mounts),
        "The ray tracer takes 1 GiB of that. Run fewer jobs at once, use fewer candidates, "
        "elements or evaluation_points or smaller place.sizes",
    )
    with SiteTracer(town.site, carrier_hz, tracer, runner.cores) as tracing, one_thread():
        street = Street(town.site, carrier_hz, equipment.model, calibration)
        planner = Planner(town, equipment, search, candidates, evaluation_points, tracing, street)
        return _plan(_Chain(planner, runner))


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
class _Round:
    """The search for one surface.

    Attributes:
        why_none: Why no mount helps, as the end of a sentence; empty if the best one does.
        mounts: The best first.
        estimates: The estimated gain of the candidates that have paths on both hops.
    """

    why_none: str
    mounts: list[Placed] = field(default_factory=list)
    estimates: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))


def _plan(run: _Chain) -> Placement:
    planner, cells = run.planner, None
    town, search, candidates = planner.town, planner.search, planner.candidates
    if search.target == "holes":
        disc = shapely.Point(town.bs.position_m[:2]).buffer(search.radius_m)
        cells = run(holes.map_cells, disc, search.cell_m)
    fed = run(feed, candidates.mounts)
    surfaces = _fill_holes(run, fed, cells) if cells else _serve_region(run, fed)
    rounds = list(itertools.islice(surfaces, search.count))
    chosen = [each.mounts[0] for each in rounds if not each.why_none]
    others = rounds[0].mounts[: search.results]
    places = pd.DataFrame([each.pose.position_m for each in others], columns=PLACE_COLUMNS)
    free = candidates.away_from(places, [each.pose for each in chosen])
    listed = chosen + [others[row] for row in free.index]

    sized = listed[: max(_SIZED_MOUNTS, len(chosen))] if search.sizes else []
    tried = [run(try_sizes, mount, rank) for rank, mount in enumerate(sized, 1)]
    cells = cells or run(holes.map_cells, *_area_about(planner, listed))
    added = run(surface_gains, chosen, cells.points_m)
    hole, outlines = holes.find_holes(cells, search.threshold)
    table = placement_table(planner, listed, len(chosen))
    rays: Rays = defaultdict(list)
    for mount in chosen or listed[:1]:
        for link, lines in mount.rays.items():
            rays[link] += lines
    return Placement(
        table.join(run(try_heights, table)),
        pd.concat(tried, ignore_index=True) if tried else pd.DataFrame(columns=SIZE_COLUMNS),
        cell_table(cells, added, hole),
        outlines,
        candidate_table(candidates.mounts, rounds[0].estimates),
        rounds[-1].why_none,
        search,
        candidates.left_out,
        town=town,
        rays=dict(rays),
        remarks=findings.remarks(planner, len(chosen)),
    )


def _serve_region(run: _Chain, fed: Fed) -> Iterator[_Round]:
    """Yield one surface after another, each for what the earlier ones left, until none helps."""
    planner, search = run.planner, run.planner.search
    taken: list[Pose] = []
    (zone,) = run(trace_zones, [planner.town.site.region])
    while len(zone.wanted):
        count, screened = 1 if taken else search.results, run(screen, fed, zone)
        mounts = run(score, run(shortlist, screened, zone, count, taken), zone, count)
        if mounts:
            why_none = findings.why_it_does_not_help(mounts[0], planner.equipment)
        else:
            goal = "what is left of the region" if taken else "the region"
            why_none = findings.why_no_path(len(fed.mounts), len(planner.candidates.mounts), goal)
        yield _Round(why_none, mounts, screened.gain)
        if why_none:
            return
        taken.append(mounts[0].pose)
        zone = zone.after(mounts[0].gains, search.threshold)
    yield _Round(f"the whole region has {search.threshold_words}")


def _fill_holes(run: _Chain, fed: Fed, cells: holes.Cells) -> Iterator[_Round]:
    """Yield one surface after another, each lifting the most of what is left, until none does."""
    search, gains = run.planner.search, cells.direct
    chosen: list[Placed] = []
    while len(squares := holes.weak_squares(run.planner, cells, gains)):
        pairs, weak = run(holes.pair_squares, fed, squares), gains < search.threshold
        if pairs.empty:
            candidates = len(run.planner.candidates.mounts)
            yield _Round(findings.why_no_path(len(fed.mounts), candidates, "a hole"))
            return
        count = max(1 if chosen else search.results, _LEAST_SQUARES)
        found: list[Placed] = []
        for zone in run(holes.promising_zones, squares, pairs, count, chosen):
            taken = [each.pose for each in chosen + found]
            finalists = run(shortlist, run(screen, fed, zone), zone, 1, taken)
            for mount in run(score, finalists, zone, 1):
                if holes.fills(mount, search.threshold):
                    after = gains[weak] + run(surface_gains, [mount], cells.points_m[weak])
                    gained_m2 = float(np.sum(after >= search.threshold) * cells.side_m**2)
                    found.append(replace(mount, row=mount.row | {"gained_m2": gained_m2}))
        found.sort(key=lambda each: (-each.row["gained_m2"], -each.row["gain_db"]))
        estimates = pairs.groupby("mount").gain.max()
        yield _Round("" if found else findings.why_none_fills(search), found, estimates)
        if not found:
            return
        chosen.append(found[0])
        gains = gains + run(surface_gains, found[:1], cells.points_m)
    yield _Round(findings.why_no_square(np.sum(gains < search.threshold) * cells.side_m**2, search))


def _area_about(planner: Planner, mounts: list[Placed]) -> tuple[shapely.Geometry, float]:
    """Return a rectangle round the BS, the region and some mounts, and the side of its cells."""
    places = [planner.town.bs.position_m, *planner.town.site.region.corners()]
    box = shapely.multipoints(places + [each.pose.position_m for each in mounts]).envelope
    area = box.buffer(0.06 * box.length, join_style="mitre")
    return area, max(planner.search.cell_m, round(np.sqrt(area.area / _PICTURE_CELLS)))
