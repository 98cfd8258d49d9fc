"""`place`: from a user's files and settings to the question that stages.py answers."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from annotated_types import Interval

from irslab.arguments import FileName, checked
from irslab.design.designer import Designer
from irslab.errors import SettingError
from irslab.machine import one_thread
from irslab.network.predict import MAX_LEVELS, calibrate, read_network
from irslab.network.sectors import Mast, share_a_band
from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.terms import Reception
from irslab.planning.candidates import Candidates
from irslab.planning.equipment import Equipment
from irslab.planning.placement import Placement
from irslab.planning.planner import PATHS_AT_ONCE, Planner
from irslab.planning.scope import Scope
from irslab.planning.search import Search
from irslab.planning.service import Service
from irslab.planning.stages import plan
from irslab.planning.town import Town, with_its_bs
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.radio.hardware.faults import Imperfections
from irslab.radio.hardware.surface import Surface
from irslab.runner import Runner
from irslab.seeds import Seed
from irslab.site.mapped import MappedSite
from irslab.site.maps.areas import read_areas
from irslab.site.site import Site
from irslab.study import sizes
from irslab.tracing.site_tracer import SIONNA_BYTES, SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Tracer

# Real boards lose 2 to 6 dB.
LOSS_DB = 3.0
# A path's copies in both processes, a candidate's rows in all tables, and a level's copies.
_BYTES_PER_PATH, _BYTES_PER_CANDIDATE, _BYTES_PER_LEVEL = 750, 1000, 400
# Each row and each column of the surface has a factor for every pair of paths.
_BYTES_PER_LINE = 4_000_000


@checked
def place(
    site: Site,
    surface: Surface | None = None,
    search: Search | None = None,
    *,
    sectors: Any = None,
    drive_test: Any = None,
    areas: FileName | None = None,
    mounts: pd.DataFrame | None = None,
    evaluation_points: Annotated[
        int, Interval(ge=10, le=sizes.MAX_EVALUATION_POINTS)
    ] = sizes.EVALUATION_POINTS,
    reception: Reception | None = None,
    columns: DriveTestColumns | None = None,
    carrier_hz: CarrierHz = CARRIER_HZ,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    imperfections: Imperfections | None = None,
    tracer: Tracer | None = None,
    designer: Designer | None = None,
    seed: Seed = 0,
    runner: Runner | None = None,
) -> Placement:
    """Find whether anything is worth mounting, what, and where.

    It weighs six options, each at its own best place: nothing, a re-aimed sector, a metal plate, a
    surface with one pattern, a surface that steers to each user, and a repeater.

    Args:
        site: The map, the BS and the region. Its IRS is not used.
        surface: The hardware. It loses 3 dB, unless it has a `loss_db` or `states_db` of its own.
        search: What counts as served, what is on offer, and where it may go.
        sectors: A file or DataFrame, as for `predict`, in place of the site's BS.
        drive_test: Readings to calibrate the levels with, as for `predict`.
        areas: A GeoJSON or GIS file of the polygons that matter, each perhaps with a `weight`.
        mounts: Poles and roofs to try in place of the walls, as `read_mounts` returns them. One
            that cannot be used is left out, and named in the result.
        evaluation_points: The points of a region on which the options are scored.
        reception: The load of the other sectors, and the noise figure.
        columns: The drive test's columns, if they have names of their own.
        carrier_hz: That of a sector which lists none. The devices are built for the sectors' band
            that is nearest to it.
        radio: The power and the signal of a sector which lists none.
        model: The antennas. The levels are those of the street, unless it asks for rays.
        imperfections: The faults of the surface; none by default.
        tracer: The ray tracer's settings.
        designer: Its objective gives the columns `score_db` and `added_db`.
        seed: Draws the errors and the faults.
        runner: Limits the cores and the memory.

    Raises:
        InputError: A file cannot be read, or the drive test is of other sectors.
        SiteError: A mast, the region or every listed mount is off the map or inside a building.
    """
    surface, search, tracer = surface or Surface(), search or Search(), tracer or Tracer()
    reception, runner, mapped = reception or Reception(), runner or Runner(), MappedSite.of(site)
    if surface.loss_db is None and not surface.states_db:
        surface = replace(surface, loss_db=LOSS_DB)
    if areas is not None:
        search = replace(search, target="holes")
    if sectors is None:
        mapped = with_its_bs(mapped, search.target == "region", tracer.transmission)

    with SiteTracer(mapped, carrier_hz, tracer, runner.cores) as tracing, one_thread():
        network, test = read_network(tracing, sectors, drive_test, reception, columns, radio, model)
        masts_m = np.array([mast.position_m for mast in network.masts])
        town = Town.of(mapped, masts_m, tracer.transmission)
        equipment = Equipment(
            surface,
            imperfections or Imperfections(),
            seed,
            _band_hz(network.masts, carrier_hz, surface),
            radio or Radio(),
            model or ChannelModel(),
            designer or Designer(),
        )
        search = search.settled(network.reference_dbm, sectors is not None)
        assert search.threshold_db is not None
        threshold_dbm = search.threshold_db + network.reference_dbm
        service = Service.of(network.sectors, threshold_dbm, search.least_sinr_db, reception.load)
        scope = _scope(town, search, areas, evaluation_points)
        if mounts is None:
            candidates = Candidates.on_walls(town, search, equipment.size_m, scope.centre)
        else:
            candidates = Candidates.listed(town, search, mounts)
        levels = len(scope.points_m) * len(network.sectors)
        largest = equipment.other_sizes(search.sizes)[-1]
        _require_room(runner, levels, len(candidates.mounts), largest)
        calibration = calibrate(network, test, runner) if test else None
        question = town, network, calibration, service, scope, equipment, search, candidates
        return plan(Planner(*question), runner)


def _band_hz(masts: list[Mast], carrier_hz: float, surface: Surface) -> float:
    """Return the carrier that the devices are built for: that of the nearest band."""
    band_hz = min((mast.carrier_hz for mast in masts), key=lambda x: abs(np.log(x / carrier_hz)))
    if surface.cell_width_m and not share_a_band(band_hz, carrier_hz):
        raise SettingError(
            f"This board is given for radio.carrier_hz={carrier_hz:g}, but no sector is in that "
            f"band. If it works in the nearest, set radio.carrier_hz={band_hz:g}."
        )
    return float(band_hz)


def _scope(town: Town, search: Search, areas: FileName | None, points: int) -> Scope:
    if search.target == "region":
        return Scope.of_the_region(town, search, points)
    if areas is None:
        return Scope.of_the_map(town, search, None)
    if town.site.origin is None:
        raise SettingError(
            "place.areas needs a scene with a place on Earth: set scene.lat and scene.lon."
        )
    drawn = read_areas(Path(areas), town.site.origin, town.site.radius_m)
    return Scope.of_the_map(town, search, drawn)


def _require_room(runner: Runner, levels: int, candidates: int, largest: Surface) -> None:
    if levels > MAX_LEVELS:
        raise SettingError(
            f"The points and sectors make {levels:,} levels, and the limit is {MAX_LEVELS:,}. "
            "Raise place.cell_m, or draw one district in place.areas."
        )
    lines = largest.rows + largest.panels * largest.cols
    tracing = SIONNA_BYTES + max(_BYTES_PER_PATH * PATHS_AT_ONCE, _BYTES_PER_LINE * lines)
    runner.require_memory(
        tracing + _BYTES_PER_CANDIDATE * candidates + _BYTES_PER_LEVEL * levels,
        "The ray tracer takes 1 GiB of that. Run fewer jobs at once, or use fewer candidates, "
        "cells, sectors or elements",
    )
