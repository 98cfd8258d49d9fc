"""A drive test reduced to spots: one level for each sector and phone in each small square."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import SiteError
from irslab.network import places
from irslab.network.calibration.ridge import Posterior, feature, joined
from irslab.network.network import Network, sector_gain_db
from irslab.network.sectors import Mast, Transmitter
from irslab.network.street.links import Links
from irslab.site.ground import above

# A phone that waits at a crossing has the weight of one that passes. It is about a fix's error.
SPOT_M = 5.0
# A reading this far inside a building was taken in the street beside it, with a poor fix.
_FIX_ERROR_M = 10.0
# Phones are compared within squares of this side, with these deviations of a phone's offset, of the
# model's error in a square, and of a spot.
_COMPARED_M, _PHONE_DB, _SQUARE_DB, _SPOT_DB = 20.0, 10.0, 8.0, 5.0


@dataclass(frozen=True, eq=False)
class Spots:
    """Measured levels, and the links to them.

    Attributes:
        table: A row for each, sorted by `sector`, which is its place in the list. It has `east_m`,
            `north_m`, `device`, `readings`, `is_bound` and `rsrp_dbm`, without the phone's offset.
        links: For each sector that was heard, the links to its rows.
        offsets_db: How far each phone reads above the average one.
        notes: On the readings that were left out.
    """

    table: pd.DataFrame
    links: dict[int, Links]
    offsets_db: dict[str, float]
    notes: list[str]

    @classmethod
    def of(cls, network: Network, readings: pd.DataFrame) -> Self:
        """Gather a drive test's readings, and trace each mast to where its sectors were heard."""
        table, notes = gathered(network, readings)
        links = [x for mast in network.masts for x in heard_links(network, mast, table).items()]
        spots = cls(table, dict(sorted(links)), {}, notes)
        table["error_db"] = table.rsrp_dbm - spots.listed_dbm(network.sectors)
        spots = spots.where(np.isfinite(table.error_db).to_numpy())
        if spots.table.empty:
            raise SiteError("No reading of the drive test is where a path of its sector leads.")
        offsets_db = _phone_offsets_db(spots.table)
        levelled = spots.table.rsrp_dbm - spots.table.device.map(offsets_db)
        table = spots.table.assign(rsrp_dbm=levelled).drop(columns="error_db")
        return cls(table, spots.links, offsets_db, notes)

    def listed_dbm(self, sectors: Sequence[Transmitter]) -> FloatArray:
        """Return the RSRP at each spot from the map and the list of sectors alone."""
        own = ((sectors[k], links) for k, links in self.links.items())
        return np.concatenate([x.reference_dbm + sector_gain_db(x, links) for x, links in own])

    def where(self, chosen: BoolArray) -> Self:
        """Return some of the spots."""
        own = {k: np.flatnonzero(chosen[self.table.sector == k]) for k in self.links}
        links = {k: self.links[k].rows(own[k]) for k in sorted(own) if len(own[k])}
        table = self.table[chosen].reset_index(drop=True)
        return type(self)(table, links, self.offsets_db, self.notes)


def square_of(table: pd.DataFrame, side_m: float) -> IntArray:
    """Return a number, from 0, for the square that each row is in."""
    east, north = np.floor(table[["east_m", "north_m"]].to_numpy().T / side_m)
    return np.unique(east + 1j * north, return_inverse=True)[1]


def heard_links(network: Network, mast: Mast, table: pd.DataFrame) -> dict[int, Links]:
    """Return the links to the `gathered` rows of each of a mast's sectors that was heard."""
    if (heard := table[table.sector.isin(mast.sectors)]).empty:
        return {}
    points_m, point = np.unique(heard[["east_m", "north_m", "z_m"]], axis=0, return_inverse=True)
    links = network.some_links(mast, points_m, point)
    return {k: links.rows(point[heard.sector == k]) for k in np.unique(heard.sector).tolist()}


def gathered(network: Network, readings: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each sector, square and phone, and notes on readings that are in none."""
    site, surroundings = network.tracing.site, network.surroundings
    plan_m = places.plan_m(site, readings, "network.drive_test")
    if not (on_the_map := places.is_on_the_map(site, surroundings, plan_m)).any():
        remedy = "Is it of another town? Give that town's map and sectors, or this one's test."
        what = "The drive test is off the map: its nearest reading"
        raise places.refuse_elsewhere(site, plan_m, what, remedy)
    east_m, north_m = (SPOT_M * (plan_m // SPOT_M + 0.5)).T
    number = {each.name: index for index, each in enumerate(network.sectors)}
    table = readings.assign(sector=readings.sector.map(number), east_m=east_m, north_m=north_m)
    groups = table[on_the_map].groupby(["sector", "east_m", "north_m", "device"])
    table = groups.agg(
        rsrp_dbm=("rsrp_dbm", "median"), readings=("rsrp_dbm", "size"), bound=("at_floor", "mean")
    ).reset_index()

    points_m, point = np.unique(table[["east_m", "north_m"]], axis=0, return_inverse=True)
    points_m = above(surroundings.ground, np.c_[points_m, np.full(len(points_m), places.HEIGHT_M)])
    is_lost = surroundings.is_indoors(points_m) & ~network.is_indoors.all()
    inside = np.flatnonzero(is_lost)
    moved, spots_m = places.ways_out(surroundings, points_m[inside], _FIX_ERROR_M)
    moved, nearest = np.unique(moved, return_index=True)
    points_m[inside[moved]], is_lost[inside[moved]] = spots_m[nearest], False
    table[["east_m", "north_m", "z_m"]] = points_m[point]

    left_out = {
        "are beyond the map or scene.radius_m": int(np.sum(~on_the_map)),
        f"are over {_FIX_ERROR_M:g} m inside a building": int(table.readings[is_lost[point]].sum()),
    }
    if is_lost.all():
        raise SiteError("Every reading of the drive test is deep inside a building of the map.")
    table = table.assign(is_bound=table.pop("bound") >= 0.5)[~is_lost[point]]
    notes = [f"Left out {count:,} readings that {why}." for why, count in left_out.items() if count]
    return table.reset_index(drop=True), notes


def _phone_offsets_db(table: pd.DataFrame) -> dict[str, float]:
    """Compare the phones where they heard the same sector, and elsewhere by way of the model."""
    names, phone = np.unique(table.device.to_numpy(str), return_inverse=True)
    if len(names) == 1:
        return {names.item(): 0.0}
    sector, ones = table.sector.to_numpy(), np.ones(len(table))
    place = np.unique(square_of(table, _COMPARED_M) + 1j * sector, return_inverse=True)[1]
    others = [feature(place, _SQUARE_DB * ones), feature(sector, 3 * _PHONE_DB * ones)]
    terms = joined([feature(phone, _PHONE_DB * ones), *others])
    known = table.error_db.to_numpy(), table.is_bound.to_numpy()
    fitted = Posterior.fit(terms, *known, _SPOT_DB, np.random.default_rng(0), draws=0)
    offsets_db = _PHONE_DB * fitted.mean[: len(names)]
    return dict(zip(names.tolist(), (offsets_db - offsets_db[phone].mean()).tolist(), strict=True))
