"""From the sectors' levels to service: the best server, its SINR, and the chance of a signal."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray
from irslab.network.sectors import Transmitter, masts_of
from irslab.seeds import generator
from irslab.units import from_db, to_db

# The share of a level's variance that is the mast's shadow, and so common to its sectors.
SHARED = 0.7
_DRAWS = 256
# The doubts are drawn for so many of the strongest sectors at a point.
_CONTENDERS = 6
_POINTS_AT_ONCE = 2000
SQUARE_M, _SQUARES = 100.0, 10


def best_servers(
    sectors: Sequence[Transmitter],
    rsrp_dbm: FloatArray,
    sd_db: FloatArray,
    threshold_dbm: float,
    load: float,
) -> pd.DataFrame:
    """Return a row for each point, from levels and deviations of the shape (points, sectors).

    Its `sector` is the place in the list of the one with the highest RSRP. `served_chance` is that
    of any sector reaching the threshold, and `best_chance` that of this one being the highest.
    """
    noise = from_db([each.noise_dbm for each in sectors])
    overlaps, shakes = load * band_overlaps(sectors), _standard_draws(sectors)
    parts = []
    for start in range(0, len(rsrp_dbm), _POINTS_AT_ONCE):
        some = slice(start, start + _POINTS_AT_ONCE)
        levels_dbm, doubts_db = rsrp_dbm[some], sd_db[some]
        rivals = np.argsort(-levels_dbm, axis=1, kind="stable")[:, :_CONTENDERS]
        row, best = np.arange(len(rivals))[:, None], rivals[:, 0]
        against = from_db(levels_dbm) * overlaps[best]
        floor = noise[best] + against.sum(axis=1)
        levels_dbm, doubts_db, against = (x[row, rivals] for x in (levels_dbm, doubts_db, against))

        errors_db = doubts_db[..., None].astype(np.float32) * shakes[rivals]
        drawn_dbm = levels_dbm[..., None].astype(np.float32) + errors_db
        shares = (against / floor[:, None]).astype(np.float32)[..., None]
        rise = 1 + (shares * np.expm1(errors_db * np.float32(np.log(10) / 10))).sum(axis=1)
        highest_dbm = drawn_dbm.max(axis=1)
        columns = {
            "sector": best,
            "rsrp_dbm": levels_dbm[:, 0],
            "sinr_db": levels_dbm[:, 0] - to_db(floor),
            "served_chance": np.mean(highest_dbm >= threshold_dbm, axis=1),
            "sd_db": doubts_db[:, 0],
            "sinr_sd_db": np.std(errors_db[:, 0] - to_db(rise.clip(1e-6)), axis=1).astype(float),
            "best_chance": np.mean(drawn_dbm[:, 0] == highest_dbm, axis=1),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def where_to_drive(places_m: FloatArray, best: pd.DataFrame, least_sd_db: float) -> pd.DataFrame:
    """Return the squares in which readings would teach most, the first first.

    A point counts by the variance that readings can remove, and most where service is in doubt.
    A square tells of its neighbours too, so no two of them touch.
    """
    chance = best.served_chance
    worth = (best.sd_db**2 - least_sd_db**2).clip(lower=0) * (0.1 + 4 * chance * (1 - chance))
    column, row = (places_m[:, :2] // SQUARE_M).T
    points = best.assign(worth=worth, east_m=places_m[:, 0], north_m=places_m[:, 1])
    means = dict.fromkeys(["east_m", "north_m", "sd_db", "served_chance"], "mean")
    squares = points.groupby([column, row]).agg(means | {"worth": "sum"})
    chosen: list[tuple[float, float]] = []
    ranked = squares[squares.worth > 0].sort_values("worth", ascending=False, kind="stable")
    for square in ranked.index:
        if len(chosen) < _SQUARES and all(np.abs(np.subtract(square, x)).max() > 1 for x in chosen):
            chosen.append(square)
    return squares.loc[chosen, list(means)].reset_index(drop=True)


def band_overlaps(sectors: Sequence[Transmitter]) -> FloatArray:
    """Return how much of each sector's RSRP (columns) falls into a server's resource element."""
    carrier_hz, bandwidth_hz, subcarriers = np.transpose(
        [(each.carrier_hz, each.bandwidth_hz, each.subcarriers) for each in sectors]
    )
    spacing_hz = bandwidth_hz / subcarriers
    apart_hz = np.abs(carrier_hz[:, None] - carrier_hz)
    shares = apart_hz < np.maximum.outer(bandwidth_hz, bandwidth_hz) / 2
    return (shares & ~np.eye(len(sectors), dtype=bool)) * spacing_hz[:, None] / spacing_hz


def _standard_draws(sectors: Sequence[Transmitter]) -> FloatArray:
    """Return errors (sectors, draws). A row holds the normal quantiles, so one sector is exact."""
    mixed = np.empty((len(sectors), _DRAWS))
    for mast in masts_of(sectors):
        shadow = generator(0, "shadow", mast.site).standard_normal(_DRAWS)
        for sector in mast.sectors:
            own = generator(0, "sector", sector).standard_normal(_DRAWS)
            mixed[sector] = np.sqrt(SHARED) * shadow + np.sqrt(1 - SHARED) * own
    ranks = mixed.argsort(axis=1).argsort(axis=1)
    return scipy.special.ndtri((ranks + 0.5) / _DRAWS).astype(np.float32)
