"""From a map and its sectors to the levels at every point, with a drive test if there is one."""

from dataclasses import replace
from typing import Any

import numpy as np

from irslab.arguments import checked
from irslab.errors import SettingError
from irslab.machine import one_thread
from irslab.network import places
from irslab.network.calibration.spots import Spots, gathered, heard_links
from irslab.network.calibration.validation import Calibration
from irslab.network.levels import Points, mast_levels, sector_levels
from irslab.network.network import Network
from irslab.network.prediction import Prediction, tabulated
from irslab.network.tables.drive_test.columns import DriveTestColumns
from irslab.network.tables.drive_test.reader import DriveTest, read_drive_test
from irslab.network.tables.points import read_points
from irslab.network.tables.sectors import read_sectors
from irslab.network.terms import CELL_M, THRESHOLD_DBM, CellM, Reception, RsrpDbm
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.runner import Runner
from irslab.site.site import Site
from irslab.text import quoted_listing
from irslab.tracing.site_tracer import SIONNA_BYTES, SiteTracer
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Tracer

MAX_LEVELS = 20_000_000
_BYTES_PER_LEVEL = 250


@checked
def predict(
    site: Site,
    sectors: Any = None,
    points: Any = None,
    drive_test: Any = None,
    *,
    cell_m: CellM = CELL_M,
    threshold_dbm: RsrpDbm = THRESHOLD_DBM,
    reception: Reception | None = None,
    columns: DriveTestColumns | None = None,
    carrier_hz: CarrierHz = CARRIER_HZ,
    radio: Radio | None = None,
    model: ChannelModel | None = None,
    tracer: Tracer | None = None,
    runner: Runner | None = None,
) -> Prediction:
    """Predict each sector's RSRP, the best server and the SINR, with their uncertainty.

    The three tables are CSV or .xlsx files, or DataFrames, as in docs/drive-test-files.md.

    Args:
        site: The map. Its BS is used only if there are no `sectors`, and its IRS and region never.
        sectors: A row for each, with sector, lat, lon and height_m.
        points: Where to predict, with lat and lon. By default, a grid of the outdoor cells.
        drive_test: Readings to calibrate with: lat, lon, sector and rsrp_dbm.
        cell_m: The side of a cell of the grid.
        threshold_dbm: The least RSRP that counts as served.
        reception: The load of the other sectors, and the noise figure.
        columns: The drive test's columns, if they have names of their own.
        carrier_hz: That of a sector which lists none.
        radio: The power and the signal of a sector which lists none.
        model: Its `bs_pattern` is the antenna of a sector which lists none.
        tracer: The ray tracer's settings.
        runner: Limits the cores and the memory.

    Raises:
        InputError: A table cannot be read, or the drive test is of other sectors.
        SiteError: A mast is off the map or inside a building, or the drive test is elsewhere.
    """
    reception, runner = reception or Reception(), runner or Runner()
    with SiteTracer(site, carrier_hz, tracer or Tracer(), runner.cores) as tracing, one_thread():
        network, test = read_network(tracing, sectors, drive_test, reception, columns, radio, model)
        wanted = read_places(network, points, cell_m)
        count = len(wanted.places_m) * len(network.sectors)
        if count > MAX_LEVELS:
            raise SettingError(
                f"{len(wanted.places_m):,} points and {len(network.sectors):,} sectors make "
                f"{count:,} levels, and the limit is {MAX_LEVELS:,}. Raise predict.cell_m, or "
                "predict one district at a time."
            )
        needed_bytes = SIONNA_BYTES + _BYTES_PER_LEVEL * count
        runner.require_memory(needed_bytes, "Use fewer points or sectors")
        calibration = calibrate(network, test, runner) if test else None
        with runner.stage("levels"):
            levels = sector_levels(network, wanted, calibration.fit if calibration else None)
    with runner.stage("service"):
        side_m = cell_m if points is None else None
        return tabulated(network, wanted, *levels, calibration, side_m, threshold_dbm, reception)


def read_network(
    tracing: SiteTracer,
    sectors: Any,
    drive_test: Any,
    reception: Reception,
    columns: DriveTestColumns | None,
    radio: Radio | None,
    model: ChannelModel | None,
) -> tuple[Network, DriveTest | None]:
    """Read the sectors and the drive test, and put the sectors on the map."""
    table = None if sectors is None else read_sectors(sectors)
    names = [] if table is None else list(table.sector)
    test = None if drive_test is None else read_drive_test(drive_test, names, columns)
    defaults = radio or Radio(), model or ChannelModel(), reception.noise_figure_db
    return Network.of(tracing, table, *defaults), test


def read_places(network: Network, points: Any, cell_m: float) -> Points:
    """Return a user's points, or without any the grid."""
    site = network.tracing.site
    if points is not None:
        return Points.of(network, places.listed_points(site, read_points(points)))
    masts_m = np.array([mast.position_m for mast in network.masts])
    return Points.of(network, places.grid(site, masts_m, cell_m))


def trace_mast(
    network: Network, number: int, points: Any, cell_m: float, test: DriveTest | None
) -> str:
    """Put all that `predict` traces for one mast into the cache, and return its sectors' names."""
    if number >= len(network.masts):
        raise SettingError(
            f"predict.mast is {number}, but the masts are numbered from 0 to "
            f"{len(network.masts) - 1}: one for each position and band."
        )
    mast = network.masts[number]
    mast_levels(network, mast, read_places(network, points, cell_m), None)
    if test is not None:
        heard_links(network, mast, gathered(network, test.readings)[0])
    return quoted_listing([network.sectors[each].name for each in mast.sectors])


def calibrate(network: Network, test: DriveTest, runner: Runner) -> Calibration:
    """Trace the masts to a drive test's readings, and fit the network to those."""
    with runner.stage("paths"):
        spots = Spots.of(network, test.readings)
    with runner.stage("calibration"):
        return Calibration.of(network.sectors, replace(spots, notes=[*test.notes, *spots.notes]))
