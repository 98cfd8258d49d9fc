"""Every sector's level at every point, outdoors and in."""

import logging
from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.network import places
from irslab.network.calibration.fit import Fit
from irslab.network.calibration.validation import Z90
from irslab.network.network import Network, sector_gain_db
from irslab.network.sectors import Mast
from irslab.network.street.links import Links
from irslab.network.street.standards import entry_loss_db
from irslab.runner import progress_bar
from irslab.site.ground import above
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)

_WIDEST_BUILDING_M = 1000.0


@dataclass(frozen=True, eq=False)
class Points:
    """Where levels are wanted, and the places outdoors that stand for those which are indoors.

    Attributes:
        places_m: East, north and the height above the ground, shape (points, 3).
        points_m: The same with their z.
        indoors: Which are inside a building.
        walls_m: The spots just outside the walls about the points indoors, shape (spots, 3).
        wall_of: The point that each of those is for.
    """

    places_m: FloatArray
    points_m: FloatArray
    indoors: BoolArray
    walls_m: FloatArray
    wall_of: IntArray

    @classmethod
    def of(cls, network: Network, places_m: FloatArray) -> Self:
        """Put points on the ground, and find the walls of those indoors."""
        surroundings = network.surroundings
        points_m = above(surroundings.ground, places_m)
        indoors = surroundings.is_indoors(points_m)
        inside = np.flatnonzero(indoors & ~network.is_indoors.all())
        point, walls_m = places.ways_out(surroundings, points_m[inside], _WIDEST_BUILDING_M)
        return cls(places_m, points_m, indoors, walls_m, inside[point])


def sector_levels(
    network: Network, points: Points, fit: Fit | None
) -> tuple[FloatArray, FloatArray]:
    """Return RSRP less the listed reference power, and its deviation; shape (points, sectors)."""
    gain_db, sd_db = np.empty((2, len(points.points_m), len(network.sectors)))
    with progress_bar(logger, total=len(network.masts), desc="Masts", unit="mast") as bar:
        for mast in network.masts:
            found = mast_levels(network, mast, points, fit)
            gain_db[:, mast.sectors], sd_db[:, mast.sectors] = found
            bar.update()
    return gain_db, sd_db


def levels_on(
    network: Network, sector: int, links: Links, fit: Fit | None
) -> tuple[FloatArray, FloatArray]:
    """Return `sector_levels` of one sector on its mast's links."""
    if fit:
        return fit.gain_db(sector, links)
    return sector_gain_db(network.sectors[sector], links), links.sd_db


def mast_levels(
    network: Network, mast: Mast, points: Points, fit: Fit | None
) -> tuple[FloatArray, FloatArray]:
    """Return `sector_levels` of one mast's sectors. From a mast indoors, rays go to every point."""
    enters = points.indoors & ~network.surroundings.is_indoors(mast.position_m[None])[0]
    enters &= np.isin(np.arange(len(enters)), points.wall_of)
    walls = enters[points.wall_of]
    stands_for = np.r_[np.flatnonzero(~enters), points.wall_of[walls]]
    spots_m = np.vstack([points.points_m[~enters], points.walls_m[walls]])
    spots_m, spot = np.unique(spots_m, axis=0, return_inverse=True)
    gains_db, sds_db = np.empty((2, len(mast.sectors), len(spots_m)))
    for some, links in network.links(mast, spots_m):
        for column, sector in enumerate(mast.sectors):
            found = levels_on(network, sector, links, fit)
            gains_db[column, some], sds_db[column, some] = found

    def mean(values: FloatArray) -> FloatArray:
        sums = [np.bincount(stands_for, each[spot]) for each in values]
        return np.transpose(sums / np.bincount(stands_for))

    # A mean of powers follows the walls that are lit, which is what P.2109's loss counts from.
    gain_db, sd_db = to_db(mean(from_db(gains_db))), mean(sds_db)
    east_m, north_m, up_m = (points.points_m[enters] - mast.position_m).T
    elevation_deg = np.degrees(np.arctan2(up_m, np.hypot(east_m, north_m)))[:, None]
    low_db, median_db, high_db = (
        entry_loss_db(share, elevation_deg, mast.carrier_hz) for share in (0.05, 0.5, 0.95)
    )
    gain_db[enters] -= median_db
    sd_db[enters] = np.hypot(sd_db[enters], (high_db - low_db) / (2 * Z90))
    return gain_db, sd_db
