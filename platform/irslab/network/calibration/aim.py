"""What a list of sectors most often has wrong: a sector's power, its bearing and its tilt."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray
from irslab.network.calibration.spots import square_of
from irslab.network.network import sector_gain_db
from irslab.network.sectors import Transmitter
from irslab.network.street.links import Links
from irslab.units import wrap_deg

# The errors within a square of this side are alike, so their mean counts as one.
_SQUARE_M = 50.0
_MOST_SPOTS = 600
# Most antennas point within a few degrees of their listing, and a few anywhere: Student's t.
_USUAL_DEG, _TAILS = np.array([6.0, 2.0]), 2
# Until the squares show their own scatter, it is taken as that of so many of 6 dB.
_PRIOR_SQUARES, _PRIOR_DB = 5, 6.0
_MOST_TILT_DEG = 20.0
_FIRST_STEPS_DEG = np.array([[0, 0], [5, 0], [0, 1]])


class Aim(NamedTuple):
    """What is added to a sector's listed power, bearing and downward tilt."""

    power_db: float = 0.0
    bearing_deg: float = 0.0
    tilt_deg: float = 0.0


def fit_aim(sector: Transmitter, links: Links, spots: pd.DataFrame) -> Aim:
    """Return the likeliest corrections, from one sector's spots and its links to them."""
    some = np.unique(np.linspace(0, len(spots) - 1, _MOST_SPOTS).round().astype(int))
    links, spots = links.rows(some), spots.iloc[some]
    square, is_bound = square_of(spots, _SQUARE_M), spots.is_bound.to_numpy()
    counts = np.bincount(square)
    weights, squares = 1 / np.sqrt(counts[square]), len(counts)
    measured_db = spots.rsrp_dbm.to_numpy() - sector.reference_dbm

    def misfit(turn_deg: FloatArray) -> tuple[float, float]:
        """Return −2·ln of the posterior, and the power that goes with a turn."""
        errors_db = measured_db - sector_gain_db(sector.turned(*turn_deg), links)
        # At the bottom of the scale, only a prediction above the reading is known to be wrong.
        counted = ~is_bound if not is_bound.all() else is_bound
        power_db = np.average(errors_db[counted], weights=weights[counted])
        errors_db = np.where(is_bound, (errors_db - power_db).clip(max=0), errors_db - power_db)
        means_db = np.bincount(square, errors_db) / counts
        scatter = squares * np.average(means_db**2, weights=np.sqrt(counts))
        scatter += _PRIOR_SQUARES * _PRIOR_DB**2
        unusual = (_TAILS + 1) * np.log1p((wrap_deg(turn_deg) / _USUAL_DEG) ** 2 / _TAILS).sum()
        return (squares + _PRIOR_SQUARES) * np.log(scatter) + unusual, float(power_db)

    bearings_deg = np.arange(-180.0, 180.0, 15.0) if sector.is_aimed else [0.0]
    start = min((np.array([each, 0.0]) for each in bearings_deg), key=lambda x: misfit(x)[0])
    start = min((np.add(start, [0, each]) for each in range(-8, 13, 2)), key=lambda x: misfit(x)[0])
    best = scipy.optimize.minimize(
        lambda turn_deg: misfit(turn_deg)[0],
        start,
        method="Nelder-Mead",
        bounds=[(None, None), (-_MOST_TILT_DEG, _MOST_TILT_DEG)],
        options={"initial_simplex": start + _FIRST_STEPS_DEG, "xatol": 0.2, "fatol": 0.02},
    ).x
    return Aim(misfit(best)[1], float(wrap_deg(best[0])), float(best[1]))
