"""The map of cells, before and after, and the holes in it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.network.prediction import located
from irslab.planning.need import Need
from irslab.planning.planner import Planner
from irslab.units import to_db


def cell_table(planner: Planner, need: Need, afterwards: Mapping[str, Need]) -> pd.DataFrame:
    """Return cells.csv, with the best server's RSRP of some changed needs under their names."""
    service, count = planner.service, planner.scope.cells
    power, points_m = need.power[:, :count].astype(float), need.points_m[:count]
    names, rsrp_dbm = np.array([each.name for each in planner.sectors]), to_db(power.max(axis=0))
    # Round a region, where no cell has a weight, the holes are still shown.
    counts = (need.weight[:count] > 0) | ~need.weight[:count].any()
    is_weak = ~service.serves(power) & counts
    after_dbm = {
        k: to_db(x.power[:, :count].max(axis=0).astype(float)) for k, x in afterwards.items()
    }
    table = located(planner.town.site, points_m)[["east_m", "north_m", "lat", "lon"]].assign(
        side_m=planner.scope.side_m,
        before_db=rsrp_dbm - planner.network.reference_dbm,
        after_db=after_dbm.pop("after") - planner.network.reference_dbm,
        hole=number_holes(points_m, planner.scope.side_m, is_weak),
        weight=need.weight[:count],
        sector=names[power.argmax(axis=0)],
        rsrp_dbm=rsrp_dbm,
        sinr_db=service.sinr_db(power),
        **{f"{name}_dbm": levels for name, levels in after_dbm.items()},
    )
    return table.round({name: 8 if name in ("lat", "lon") else 3 for name in table})


def number_holes(points_m: FloatArray, side_m: float, is_weak: BoolArray) -> IntArray:
    """Return each cell's hole, from 1 by falling area, or 0. Cells join by their sides."""
    weak_m = points_m[is_weak, :2]
    pairs = scipy.spatial.KDTree(weak_m).query_pairs(1.01 * side_m, output_type="ndarray")
    sides = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), (len(weak_m), len(weak_m)))
    _, labels = scipy.sparse.csgraph.connected_components(sides, directed=False)
    hole = np.zeros(len(points_m), int)
    hole[is_weak] = 1 + np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
    return hole


def hole_table(cells: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each hole of cells.csv, with its outline."""
    rows = []
    for number, own in cells[cells.hole > 0].groupby("hole"):
        plan, side_m = own[["east_m", "north_m"]].to_numpy(), own.side_m.iloc[0]
        corners = (plan[:, None] + [[-side_m / 2], [side_m / 2]]).round(3)
        outline = shapely.union_all(shapely.box(*corners.reshape(-1, 4).T)).simplify(0)
        levels = own.before_db.median(), np.isinf(own.before_db).mean()
        rows.append([number, len(own) * side_m**2, *levels, outline])
    return pd.DataFrame(rows, columns=["hole", "area_m2", "median_db", "no_path_share", "outline"])
