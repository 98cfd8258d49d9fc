"""Predicted levels against the drive test of Geo2SigMap (Li, Li, Gao and Chen) at Duke University.

The folder holds its campus.osm, sectors.csv and drive_test.csv. A value is a sector's level in an
outdoor square of 5 m within 300 m of the mast: the mean of the phones' medians, after the phones
are levelled where both heard that sector.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import irslab
from irslab.network.calibration.fit import Fit
from irslab.network.calibration.validation import Z90
from irslab.network.network import Network, sector_gain_db
from irslab.network.predict import calibrate, read_network
from irslab.network.street.links import Links
from irslab.network.tables.drive_test.reader import read_drive_test
from irslab.site.mapped import MappedSite
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import CARRIER_HZ

PLAN = ["east_m", "north_m"]
# The calibration's priors were chosen on the seeds 0 to 15.
SEEDS = range(100, 140)


def campus(folder: Path) -> tuple[MappedSite, pd.DataFrame, pd.DataFrame]:
    """Return the site, the readings with their squares of 50 m, and the values to predict."""
    mast = pd.read_csv(folder / "sectors.csv").iloc[0]
    site = MappedSite.of(irslab.read_site(folder / "campus.osm", mast.lat, mast.lon))
    rows = pd.read_csv(folder / "drive_test.csv").rename(columns={"PCI": "sector"})
    plan_m = np.column_stack(site.origin.to_local(rows.latitude, rows.longitude)) // 5 * 5 + 2.5
    indoors = site.building_map().holds(np.c_[plan_m, np.full(len(rows), 1.5)])
    square = plan_m // 50 @ [1000, 1]
    is_near = np.hypot(*plan_m.T) <= 300
    places = rows.assign(east_m=plan_m[:, 0], north_m=plan_m[:, 1], square=square)
    phones = places[is_near & ~indoors].pivot_table(
        "rsrp", ["sector", *PLAN, "square"], "device", "median"
    )
    phones -= phones.sub(phones.dropna().mean(axis=1), axis=0).groupby("sector").transform("mean")
    values = phones.mean(axis=1).rename("rsrp_dbm").reset_index()
    return site, rows.assign(square=square)[is_near], values


def some_squares(values: pd.DataFrame, share: float, seed: int) -> np.ndarray:
    """Return the squares that a short drive covers."""
    squares = np.unique(values.square)
    return np.random.default_rng(seed).choice(squares, round(share * len(squares)), replace=False)


def duke(folder: Path | None) -> None:
    """RMS errors on a measured drive test, from the map alone and with some of its squares."""
    if folder is None:
        print("Skipped: give --duke FOLDER.")
        return
    site, rows, values = campus(folder)
    with SiteTracer(site, CARRIER_HZ, irslab.Tracer()) as tracing:
        sectors = folder / "sectors.csv"
        network, _ = read_network(tracing, sectors, None, irslab.Reception(), None, None, None)
        ((order, links),) = network.links(
            network.masts[0], np.c_[values[PLAN], 0 * values.square + 1.5]
        )
        links = links.rows(np.argsort(order))
        models = {"irslab": links, "TR 38.901": links.of_the_textbook()}
        print(f"{len(values):,} values; one power is fitted for each sector.")
        for name, model in models.items():
            errors_db = _levels_dbm(network, model, values)[0] - values.rsrp_dbm
            errors_db -= errors_db.groupby(values.sector).transform("mean")
            inside = np.mean(errors_db.abs() <= Z90 * model.sd_db)
            print(
                f"{name:10} map alone {errors_db.std(ddof=0):5.2f} dB"
                + f", interval holds {inside:.1%}" * (model is links)
            )
        for share in (0.1, 0.3):
            scores = [_scores(network, models, rows, values, share, seed) for seed in SEEDS]
            (ours, inside, theirs), (error, *_) = np.mean(scores, axis=0), np.std(scores, axis=0)
            error /= np.sqrt(len(SEEDS))
            print(
                f"{share:.0%} of the squares: irslab {ours:.2f} ± {error:.2f} dB, interval holds "
                f"{inside:.1%}; TR 38.901 {theirs:.2f} dB",
                flush=True,
            )


def _scores(
    network: Network,
    models: dict[str, Links],
    rows: pd.DataFrame,
    values: pd.DataFrame,
    share: float,
    seed: int,
) -> tuple[float, float, float]:
    """Return our RMS error in the other squares, the share in its interval, and the rival's."""
    driven = some_squares(values, share, seed)
    test = read_drive_test(rows[rows.square.isin(driven)], [each.name for each in network.sectors])
    ours, held = calibrate(network, test, irslab.Runner()), ~values.square.isin(driven)
    textbook = {k: each.of_the_textbook() for k, each in ours.spots.links.items()}
    theirs = Fit.of(network.sectors, replace(ours.spots, links=textbook), 0)
    (ours_dbm, sd_db), (theirs_dbm, _) = (
        _levels_dbm(network, links, values, fit)
        for links, fit in zip(models.values(), (ours.fit, theirs), strict=True)
    )
    errors_db = np.abs([ours_dbm, theirs_dbm] - values.rsrp_dbm.to_numpy())[:, held]
    rms_db = np.sqrt(np.mean(errors_db**2, axis=1))
    return rms_db[0], np.mean(errors_db[0] <= Z90 * sd_db[held]), rms_db[1]


def _levels_dbm(
    network: Network, links: Links, values: pd.DataFrame, fit: Fit | None = None
) -> np.ndarray:
    """Return each value's predicted level and its deviation."""
    found = np.empty((2, len(values)))
    for number, sector in enumerate(network.sectors):
        own = np.flatnonzero(values.sector == sector.name)
        some = links.rows(own)
        gain_db, sd_db = (
            fit.gain_db(number, some) if fit else (sector_gain_db(sector, some), some.sd_db)
        )
        found[:, own] = sector.reference_dbm + gain_db, sd_db
    return found
