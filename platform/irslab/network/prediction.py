"""The result of a prediction: its tables, and its grid as a raster."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from irslab.arguments import FileName, checked
from irslab.arrays import FloatArray
from irslab.network import findings
from irslab.network.calibration.fit import NOISE_DB
from irslab.network.calibration.validation import Calibration
from irslab.network.geotiff import write_geotiff
from irslab.network.levels import Points
from irslab.network.network import Network
from irslab.network.service import best_servers, where_to_drive
from irslab.network.terms import Reception
from irslab.results import Outcome, Result
from irslab.site.mapped import MappedSite


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """A network's levels. docs/files.md describes the columns.

    Attributes:
        levels: levels.csv: a row for each point and sector.
        best: best.csv: each point's best server, SINR and chance of service.
        points: points.csv: each point in metres, and whether it is indoors.
        sectors: sectors.csv: each sector as it was taken, and as the drive test found it.
        next_drive: next_drive.csv: the squares in which readings would teach most.
        readings: readings.csv: the drive test's spots, measured and predicted; None without one.
        validation: validation.csv: the errors on held-out squares; None without a drive test.
        calibration: What the drive test taught, for `deploy`; None without one.
        cell_m: The side of the grid's cells; None if the points were given.
    """

    levels: pd.DataFrame
    best: pd.DataFrame
    points: pd.DataFrame
    sectors: pd.DataFrame
    next_drive: pd.DataFrame
    readings: pd.DataFrame | None
    validation: pd.DataFrame | None
    calibration: Calibration | None
    cell_m: float | None
    site: MappedSite = field(kw_only=True)
    threshold_dbm: float = field(kw_only=True)
    notes: list[str] = field(kw_only=True)

    @checked
    def write_geotiff(self, path: FileName) -> None:
        """Write the grid for QGIS, with a band for each column of `best` from `rsrp_dbm` on."""
        write_geotiff(
            path, self.best, self.points, self.sectors.sector, self.cell_m, self.site.origin
        )

    @property
    def outcome(self) -> Outcome:
        """What is served, how far to trust that, and all the tables."""
        names = "levels", "best", "points", "sectors", "next_drive", "readings", "validation"
        tables = {f"{name}.csv": x for name in names if (x := getattr(self, name)) is not None}
        is_tested = self.validation is not None and self.validation.spots[0] > 0
        return findings.prediction_outcome(tables, self.threshold_dbm, self.cell_m) + Outcome(
            notes=self.notes,
            tables=tables,
            figures=["rsrp", "service", *(["drive_test"] if is_tested else [])],
            facts={"threshold_dbm": self.threshold_dbm, "cell_m": self.cell_m},
        )


def tabulated(
    network: Network,
    points: Points,
    gain_db: FloatArray,
    sd_db: FloatArray,
    calibration: Calibration | None,
    cell_m: float | None,
    threshold_dbm: float,
    reception: Reception,
) -> Prediction:
    """Return the prediction that some levels over the listed powers, (points, sectors), make."""
    site, (count, per_point) = network.tracing.site, gain_db.shape
    sectors = sector_table(network, calibration)
    names, rsrp_dbm = sectors.sector.to_numpy(), gain_db + sectors.reference_dbm.to_numpy()
    places = located(site, points.places_m).assign(height_m=points.places_m[:, 2])
    places = places.rename_axis("point").reset_index().assign(indoors=points.indoors)

    levels = places.loc[places.index.repeat(per_point), ["point", "lat", "lon"]]
    levels.insert(1, "sector", np.tile(names, count))
    sent_dbm = sectors.get("fitted_reference_dbm", sectors.reference_dbm).to_numpy()
    levels = levels.assign(
        gain_db=(rsrp_dbm - sent_dbm).ravel(), rsrp_dbm=rsrp_dbm.ravel(), sd_db=sd_db.ravel()
    )

    best = best_servers(network.sectors, rsrp_dbm, sd_db, threshold_dbm, reception.load)
    least_sd_db = NOISE_DB * (calibration.fit.doubt if calibration else 1)
    street = ~points.indoors if not points.indoors.all() else points.indoors
    squares = where_to_drive(points.places_m[street], best[street], least_sd_db)
    squares = located(site, squares.to_numpy(float)).join(squares[["sd_db", "served_chance"]])
    readings = calibration and _reading_table(site, calibration, names)
    return Prediction(
        levels.reset_index(drop=True).round(_DIGITS),
        places[["point", "lat", "lon"]].join(best.assign(sector=names[best.sector])).round(_DIGITS),
        places.round(_DIGITS),
        sectors.round(_DIGITS),
        squares.set_axis(squares.index + 1).rename_axis("rank").reset_index().round(_DIGITS),
        readings,
        None if readings is None else findings.validation_table(readings),
        calibration,
        cell_m,
        site=site,
        threshold_dbm=threshold_dbm,
        notes=findings.assumptions(network, points, calibration, reception),
    )


# A thousandth of a decibel and a millimetre keep the files short.
_DIGITS = {
    **dict.fromkeys(["gain_db", "rsrp_dbm", "sd_db", "sinr_db", "sinr_sd_db"], 3),
    **dict.fromkeys(["served_chance", "best_chance", "east_m", "north_m"], 3),
    **dict.fromkeys(["lat", "lon"], 8),
}


def located(site: MappedSite, places_m: FloatArray) -> pd.DataFrame:
    """Return some places in degrees, if the site has a place on Earth, and in metres."""
    east_m, north_m = places_m.T[:2]
    lat, lon = site.origin.to_geographic(east_m, north_m) if site.origin else (np.nan, np.nan)
    return pd.DataFrame({"lat": lat, "lon": lon, "east_m": east_m, "north_m": north_m})


def sector_table(network: Network, calibration: Calibration | None) -> pd.DataFrame:
    """Return sectors.csv."""
    sectors, ground = network.sectors, network.surroundings.ground
    poses = [each.pose for each in sectors]
    positions_m = np.array([each.position_m for each in poses])
    table = located(network.tracing.site, positions_m).assign(
        height_m=positions_m[:, 2] - (0 if ground is None else ground.level_m(positions_m)),
        bearing_deg=[each.pose.bearing_deg if each.is_aimed else np.nan for each in sectors],
        tilt_deg=[each.tilt_deg for each in poses],
        carrier_mhz=[each.carrier_hz / 1e6 for each in sectors],
        bandwidth_mhz=[each.bandwidth_hz / 1e6 for each in sectors],
        subcarriers=[each.subcarriers for each in sectors],
        reference_dbm=[each.reference_dbm for each in sectors],
        noise_dbm=[each.noise_dbm for each in sectors],
        mast=0,
    )
    table.insert(0, "sector", [each.name for each in sectors])
    for number, mast in enumerate(network.masts):
        table.loc[mast.sectors, "mast"] = number
    if calibration is None:
        return table
    power_db, turn_deg, tilt_deg = np.transpose([calibration.fit.aim(k) for k in table.index])
    readings = calibration.spots.table.groupby("sector").readings.sum()
    return table.assign(
        readings=readings.reindex(table.index, fill_value=0),
        fitted_reference_dbm=(table.reference_dbm + power_db).round(2),
        fitted_bearing_deg=((table.bearing_deg + turn_deg) % 360).round(1),
        fitted_tilt_deg=(table.tilt_deg + tilt_deg).round(1),
    )


def _reading_table(site: MappedSite, calibration: Calibration, names: np.ndarray) -> pd.DataFrame:
    spots = calibration.spots.table
    measured = spots[["device", "readings", "rsrp_dbm"]].assign(at_floor=spots.is_bound)
    table = located(site, spots[["east_m", "north_m"]].to_numpy())
    table = table.assign(sector=names[spots.sector]).join([measured, calibration.held_out.round(2)])
    return table.round(_DIGITS)
