"""A zone's best mounts: refine the best that were screened, then trace and score a few."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irslab.planning.mounts import PLACE_COLUMNS, away_from, first_at_each_place
from irslab.planning.planner import Planner
from irslab.planning.scoring import score_mounts, try_mounts, zone_scores
from irslab.planning.screening import refine
from irslab.planning.zones import Placed, Zone
from irslab.units import to_db

_EDGE_HANDICAP_DB = 0.3


def best_mounts(
    planner: Planner, zone: Zone, screened: pd.DataFrame, count: int, taken: Sequence[Placed]
) -> list[Placed]:
    """Return the best mounts at up to `count` places that are away from those taken, best first."""
    apart_m = planner.apart_m

    def leaders(mounts: pd.DataFrame, places: int, overall: int) -> pd.DataFrame:
        """Return the best free mount at each of so many places, and so many best of all."""
        mounts = _best_first(away_from(mounts, [each.pose for each in taken], apart_m))
        rows = {*first_at_each_place(mounts, apart_m, places), *range(min(overall, len(mounts)))}
        return mounts.iloc[sorted(rows)]

    pool = leaders(screened, 2 * count, 3 + count)
    if pool.empty:
        return []
    if planner.walls and planner.search.refine and len(fine := refine(planner, zone, pool)):
        # The estimates can be wrong, so the coarse leaders stay in beside the fine ones.
        both = pd.concat([leaders(fine, 2 * count, 3 + count), fine.merge(pool[PLACE_COLUMNS])])
        pool = both.drop_duplicates(PLACE_COLUMNS) if len(both) else pool
    # With few points the order is not yet sure, so there are more finalists than places.
    finalists = leaders(try_mounts(planner, zone, pool), count + 1, 3)
    placed = score_mounts(planner, zone, finalists)
    scores = pd.DataFrame([zone_scores(planner, zone, each.gains) for each in placed])
    final = _best_first(finalists.reset_index(drop=True).assign(**scores)).query("gain > 0")
    final = _best_first(final.iloc[first_at_each_place(final, apart_m, count)], handicap_db=0)
    return [placed[row] for row in final.index]


def _best_first(mounts: pd.DataFrame, handicap_db: float = _EDGE_HANDICAP_DB) -> pd.DataFrame:
    """Sort by score, and break ties by gain. Scores tie if the worst point is out of all reach.

    The best place on a wall is often at the edge of a shadow, where a small error in the map loses
    the signal. Such mounts count as `handicap_db` weaker.
    """
    levels_db = to_db(mounts[["gain", "score"]].to_numpy(float).T)
    gain_db, score_db = levels_db - handicap_db * mounts.at_an_edge.to_numpy(bool)
    return mounts.iloc[np.lexsort((-gain_db, -score_db.round(2)))]
