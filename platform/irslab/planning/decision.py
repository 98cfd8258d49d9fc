"""The six options in one table, and the one to recommend."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.network.prediction import located
from irslab.planning.need import Need
from irslab.planning.offers import FULL, Offer
from irslab.planning.options import OPTIONS
from irslab.planning.planner import Planner
from irslab.planning.scoring import served_m2
from irslab.planning.search import Prices
from irslab.site.mapped import MappedSite
from irslab.units import to_db

OPTION_COLUMNS = [
    "option", "rank", "recommended", "served_m2", "served_low_m2", "served_high_m2", "gained_m2",
    "gained_low_m2", "gained_high_m2", "lost_m2", "median_before_dbm", "median_after_dbm",
    "p5_before_dbm", "p5_after_dbm", "price", "price_per_m2", "sector", "mount", "lat", "lon",
    "east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "wall_deg", "from_left_m",
    "turn_deg", "more_tilt_deg", "donor_bearing_deg", "donor_tilt_deg", "amplifier_db",
    "rests_on_guesses", "at_an_edge",
]  # fmt: skip
POINT_COLUMNS = [
    "option", "point", "lat", "lon", "east_m", "north_m", "before_dbm", "rsrp_dbm", "low_dbm",
    "high_dbm",
]  # fmt: skip
# A gain is worth a visit from this area on, or from this share of a smaller place.
_LEAST_M2, _LEAST_SHARE = 100.0, 0.05
# An option is as good as another if it has this share of its gain.
AS_GOOD = 0.9
# Where nothing falls short and this share is expected to be served, there is no need at all.
_SURE_SHARE = 0.95


def served_today(planner: Planner, need: Need) -> FloatArray:
    """Return the area that is served without any change, in each of the draws that score."""
    return served_m2(planner.service, need, FULL.of(planner))


def least_gain_m2(planner: Planner, need: Need, today_m2: FloatArray) -> float:
    """Return the least gain that is worth acting on."""
    total_m2, counts = need.counted_m2.sum(), need.counted_m2 > 0
    if need.is_met(planner.service) and today_m2.mean() >= _SURE_SHARE * total_m2:
        return float(_LEAST_SHARE * total_m2)
    return float(min(_LEAST_M2 * total_m2 / need.area_m2[counts].sum(), _LEAST_SHARE * total_m2))


def option_table(
    planner: Planner, need: Need, today_m2: FloatArray, offers: Mapping[str, Offer], least_m2: float
) -> pd.DataFrame:
    """Return options.csv. An option that found no place has the numbers of `nothing`."""
    before, rows = _quantiles_dbm(need), []
    for option in OPTIONS:
        offer = offers.get(option)
        gains_m2, row = offer.gained_m2 if offer else 0 * today_m2, {"lost_m2": 0.0}
        if offer:
            row = offer.row | {"sector": planner.sectors[offer.row["sector"]].name}
        after = _quantiles_dbm(offer.applied(need)) if offer else before
        for name, areas_m2 in (("served", (today_m2 + gains_m2).clip(0)), ("gained", gains_m2)):
            # Where nearly every draw is at one end, the mean can lie beyond their 90%.
            low_m2, high_m2 = np.quantile(areas_m2, [0.05, 0.95])
            row[f"{name}_m2"] = mean_m2 = areas_m2.mean()
            row[f"{name}_low_m2"] = min(low_m2, mean_m2)
            row[f"{name}_high_m2"] = max(high_m2, mean_m2)
        for name, first, second in zip(("median", "p5"), before, after, strict=True):
            row |= {f"{name}_before_dbm": first, f"{name}_after_dbm": second}
        rows.append(row | {"option": option})
    table = with_degrees(planner.town.site, pd.DataFrame(rows, columns=OPTION_COLUMNS))
    flags = {name: table[name].eq(True) for name in ("rests_on_guesses", "at_an_edge")}
    names = {k: table[k].astype(object).fillna("").astype(str) for k in ("sector", "mount")}
    table = table.assign(**flags, **names).round({name: _digits(name) for name in table})
    return ranked(table, planner.search.prices, least_m2)


def point_table(planner: Planner, offers: Mapping[str, Offer]) -> pd.DataFrame:
    """Return test_points.csv."""
    tests = {option: offers[option].tests for option in OPTIONS if option in offers}
    parts = [each.assign(option=option, point=each.index + 1) for option, each in tests.items()]
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    table = with_degrees(planner.town.site, table.reindex(columns=POINT_COLUMNS))
    return table.round({name: _digits(name) for name in table})


def ranked(table: pd.DataFrame, prices: Prices, least_m2: float) -> pd.DataFrame:
    """Return options with their `rank`, their prices, and the one that is `recommended`.

    Without prices they rank by their gain, and the simplest that is as good as the best is
    recommended. With prices, those that are worth acting on rank first, by area for the money.
    """
    gain_m2, price = table.gained_m2, table.option.map(asdict(prices)).astype(float)
    per_m2 = (price / gain_m2).where(gain_m2 >= least_m2)
    order = table.index[np.lexsort((-gain_m2, per_m2.fillna(np.inf)))]
    is_enough = (gain_m2 >= AS_GOOD * gain_m2.max()) | (gain_m2.max() < least_m2)
    best = order[0] if per_m2.notna().any() else is_enough.idxmax()
    rank = pd.Series(np.arange(1, len(order) + 1), order)
    return table.assign(
        rank=rank, recommended=table.index == best, price=price, price_per_m2=per_m2
    )


def with_degrees(site: MappedSite, table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with the lat and lon of its east_m and north_m, if the site has any."""
    known = table.dropna(subset="east_m")
    places = located(site, known[["east_m", "north_m"]].to_numpy(float)).set_axis(known.index)
    return table.assign(lat=places.lat, lon=places.lon)


def _quantiles_dbm(need: Need) -> FloatArray:
    """Return the median and the fifth percentile of the best server's RSRP, where it matters."""
    power = need.power.max(axis=0).astype(float)
    return to_db(np.quantile(power, [0.5, 0.05], weights=need.counted_m2, method="inverted_cdf"))


def _digits(column: str) -> int:
    if column in ("lat", "lon"):
        return 8
    return 1 if column.endswith(("_m2", "_deg")) else 2
