"""The search from end to end."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from irslab.arguments import as_instance, as_whole_number, or_default
from irslab.design.designer import Designer
from irslab.planning.cells import Cells, find_holes, map_cells
from irslab.planning.guesses import height_columns
from irslab.planning.holes import fill_holes
from irslab.planning.link import RadioLink
from irslab.planning.listed import listed_mounts
from irslab.planning.mounts import PLACE_COLUMNS, WallMounts, away_from
from irslab.planning.outcome import Outcome
from irslab.planning.placement import Placement
from irslab.planning.planner import MANY_PATHS, PATHS_AT_ONCE, Planner
from irslab.planning.region import serve_region
from irslab.planning.search import Search
from irslab.planning.sizes import SIZE_COLUMNS, sizes_of, try_sizes
from irslab.planning.tables import candidate_table, cell_table, placement_table
from irslab.planning.town import Town
from irslab.planning.zones import Placed, surface_gains
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner, as_runner
from irslab.seeds import as_seed
from irslab.site.site import Site
from irslab.study import sizes
from irslab.threads import one_thread
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.rays import Rays
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, Tracer, as_carrier_hz

_SIZED_MOUNTS = 3
_LEAST_POINTS = 10
# About the cells of the map that is drawn round a given region.
_PICTURE_CELLS = 4000
# A receiver's taps, and their copies while a pattern is designed.
_BYTES_PER_ELEMENT_AND_POINT = 400
# A path's copies in both processes, and a candidate's rows in all tables.
_BYTES_PER_PATH, _BYTES_PER_CANDIDATE = 750, 1000
_SIONNA_BYTES = 2**30


def place(
    site: Site,
    surface: Surface | None = None,
    search: Search | None = None,
    *,
    mounts: pd.DataFrame | None = None,
    evaluation_points: int = sizes.EVALUATION_POINTS,
    carrier_hz: float = CARRIER_HZ,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    imperfections: Imperfections | None = None,
    tracer: Tracer | None = None,
    designer: Designer | None = None,
    seed: int = 0,
    runner: Runner | None = None,
) -> Placement:
    """Find where to mount a surface, to serve a site's region or to fill the BS's coverage holes.

    Args:
        site: The map, the BS and the region. Its IRS is not used.
        surface: The hardware.
        search: What to look for, and where a surface may go.
        mounts: Poles and roofs to try in place of the walls, as `read_mounts` returns them.
        evaluation_points: The points of a region on which a pattern is scored.
        carrier_hz: The frequency to trace at.
        radio: The signal and the receiver.
        model: The antennas, and how paths become taps. The direct link always counts.
        imperfections: The faults of the surface; none by default.
        tracer: The ray tracer's settings.
        designer: Gives the objective.
        seed: Draws the faults.
        runner: Limits the cores and the memory.

    Raises:
        SiteError: The BS or the region is off the map or inside a building.
    """
    as_instance("site", site, Site, "Get one from irslab.read_site or irslab.builtin_site.")
    surface, search = or_default("surface", surface, Surface), or_default("search", search, Search)
    tracer, runner = or_default("tracer", tracer, Tracer), as_runner(runner)
    points = as_whole_number(
        "evaluation_points", evaluation_points, _LEAST_POINTS, sizes.MAX_EVALUATION_POINTS
    )
    signal = (
        or_default("imperfections", imperfections, Imperfections),
        as_seed(seed),
        as_carrier_hz("carrier_hz", carrier_hz),
        or_default("radio", radio, Radio),
        or_default("model", model, ChannelModel),
        or_default("designer", designer, Designer).objective,
    )
    town = Town.of(site, search.target == "region", tracer.transmission, points)
    link, walls = RadioLink(town.bs, surface, *signal), None
    if mounts is None:
        ends = [site.bs.position_m[:2]]
        if search.target == "region":
            ends.append(site.region.centre_m[:2])
        walls = WallMounts(town, search, link.size_m, shapely.multipoints(ends).convex_hull)
    candidates = walls.lattice() if walls else listed_mounts(mounts, town, search)
    taps = _BYTES_PER_ELEMENT_AND_POINT * points * sizes_of(surface, search.sizes)[-1].elements
    paths = _BYTES_PER_PATH * max(PATHS_AT_ONCE, MANY_PATHS * points)
    runner.require_memory(
        _SIONNA_BYTES + max(taps, paths) + _BYTES_PER_CANDIDATE * len(candidates),
        "The ray tracer takes 1 GiB of that. Run fewer jobs at once, use fewer candidates, "
        "elements or evaluation_points or smaller place.sizes",
    )
    with SiteTracer(town.site, link.carrier_hz, tracer, runner.cores) as tracing, one_thread():
        found = _plan(Planner(town, link, search, candidates, walls, tracing, runner, points))
    sites = [MappedSite.of(found.site(rank)) for rank in found.table["rank"]]
    with one_thread():
        return replace(found, table=found.table.join(height_columns(sites, link, tracer, runner)))


def _plan(planner: Planner) -> Placement:
    search, cells = planner.search, None
    if search.target == "holes":
        disc = shapely.Point(planner.link.bs.position_m[:2]).buffer(search.radius_m)
        cells = map_cells(planner, disc, search.cell_m)
    chosen: list[Placed] = []
    first = last = _next_surface(planner, cells, search.results, chosen)
    while not last.why_none:
        chosen.append(last.mounts[0])
        if len(chosen) == search.count:
            break
        last = _next_surface(planner, cells, 1, chosen)
    others = [each for each in first.mounts[: search.results] if each not in chosen]
    places = pd.DataFrame([each.pose.position_m for each in others], columns=PLACE_COLUMNS)
    free = away_from(places, [each.pose for each in chosen], planner.apart_m)
    listed = chosen + [others[row] for row in free.index]
    sized = listed[: max(_SIZED_MOUNTS, len(chosen))] if search.sizes else []
    tried = [try_sizes(planner, mount, rank) for rank, mount in enumerate(sized, 1)]
    cells = cells or _cells_about(planner, listed)
    hole, holes = find_holes(cells, search.threshold)
    added = surface_gains(planner, chosen, cells.points_m)
    return Placement(
        placement_table(planner, listed, len(chosen)),
        pd.concat(tried, ignore_index=True) if tried else pd.DataFrame(columns=SIZE_COLUMNS),
        cell_table(cells, added, hole),
        holes,
        candidate_table(planner.candidates, first.screened),
        last.why_none,
        search,
        _town=planner.town,
        _notes=_notes(planner, len(chosen)),
        _rays=_rays(chosen or listed[:1]),
    )


def _next_surface(
    planner: Planner, cells: Cells | None, count: int, earlier: list[Placed]
) -> Outcome:
    if planner.candidates.empty:
        reason = (
            "there is no outer wall within place.radius_m that has room between place.min_height_m "
            "and place.max_height_m. Widen those, or list poles in place.mounts"
        )
        return Outcome.none(planner, reason)
    if cells is None:
        return serve_region(planner, count, earlier)
    return fill_holes(planner, cells, count, earlier)


def _cells_about(planner: Planner, mounts: list[Placed]) -> Cells:
    """Return the coverage of a rectangle round the BS, the region and some mounts."""
    places = [planner.link.bs.position_m, *planner.town.site.region.corners()]
    box = shapely.multipoints(places + [each.pose.position_m for each in mounts]).envelope
    area = box.buffer(0.06 * box.length, join_style="mitre")
    side_m = max(planner.search.cell_m, round(np.sqrt(area.area / _PICTURE_CELLS)))
    return map_cells(planner, area, side_m)


def _rays(mounts: list[Placed]) -> Rays:
    links = dict.fromkeys(name for each in mounts for name in each.rays)
    return {name: [ray for each in mounts for ray in each.rays.get(name, [])] for name in links}


def _notes(planner: Planner, chosen: int) -> str:
    town, link, count = planner.town, planner.link, len(planner.candidates)
    notes = [f"Candidates: {count:,}. Objective: {link.objective}.", town.site.terrain_note()]
    if town.site.bs_aims_itself and link.model.bs_antenna is not None:
        notes.append(
            f"The BS has no bearing, so it was faced to {town.bs_bearing_deg:.0f}°. Its antenna "
            "decides what is weak: set scene.bs.bearing_deg, or channel.bs_pattern=isotropic."
        )
    if chosen > 1:
        notes.append("The powers of the surfaces and of the direct link are added.")
    if planner.tracer.tracer.scattering:
        notes.append("Diffuse paths count only where the path solver checks the direct link.")
    return " ".join(filter(None, notes))
