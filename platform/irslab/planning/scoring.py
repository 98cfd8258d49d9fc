"""From a zone's screened mounts to its best: a few are traced in full, each with a real pattern."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.planning.candidates import PLACE_COLUMNS
from irslab.planning.planner import Planner
from irslab.planning.screening import refine
from irslab.planning.zones import Placed, Zone
from irslab.radio.channel.hops import from_bs
from irslab.site.pose import Pose
from irslab.study.link_levels import link_levels
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.rays import strongest_rays
from irslab.units import to_db

logger = logging.getLogger(__name__)

SIZE_COLUMNS = [
    "rank", "rows", "cols", "width_m", "height_m", "gain_db", "score_db", "served_share",
    "meets_target",
]  # fmt: skip
_TRIAL_POINTS = 150
# The best place on a wall is often at the edge of a shadow, where a small error in the map loses
# the signal. Such mounts count as this much weaker.
_EDGE_HANDICAP_DB = 0.3


def shortlist(
    planner: Planner, screened: pd.DataFrame, zone: Zone, count: int, taken: Sequence[Pose]
) -> pd.DataFrame:
    """Return the finalists for `count` places that are away from those taken.

    The leaders are refined, and then tried with a real pattern on some of the zone's points.
    """
    candidates = planner.candidates

    def leaders(mounts: pd.DataFrame, places: int, overall: int) -> pd.DataFrame:
        """Return the best free mount at each of so many places, and so many best of all."""
        mounts = _best_first(candidates.away_from(mounts, taken))
        rows = {*candidates.first_at_each_place(mounts, places), *range(min(overall, len(mounts)))}
        return mounts.iloc[sorted(rows)]

    if (pool := leaders(screened, 2 * count, 3 + count)).empty:
        return pool
    if candidates.walls and planner.search.refine:
        fine = refine(planner, candidates.walls, pool, zone)
        # The estimates can be wrong, so the coarse leaders stay in beside the fine ones.
        both = pd.concat([leaders(fine, 2 * count, 3 + count), fine.merge(pool[PLACE_COLUMNS])])
        pool = both.drop_duplicates(PLACE_COLUMNS) if len(both) else pool

    logger.info("Trying the best %d.", len(pool))
    equipment, some = planner.equipment, zone.wanted[:_TRIAL_POINTS]
    before, rays = zone.before[some], planner.tracing.tracer.irs_rays // 4
    traced = planner.by_way_of(_poses(pool), zone.points_m[some], rays)
    gains = np.array([equipment.best_pattern(x, before, np.arange(len(some)))[1] for x in traced])
    tried = pool.assign(gain=gains.mean(axis=1), score=equipment.score((gains + before).T))
    # With few points the order is not yet sure, so there are more finalists than places.
    return leaders(tried, count + 1, 3)


def score(planner: Planner, finalists: pd.DataFrame, zone: Zone, count: int) -> list[Placed]:
    """Return the best finalist at each of up to `count` places, best first."""
    if finalists.empty:
        return []
    logger.info("Scoring the best %d on %s receivers.", len(finalists), f"{len(zone.points_m):,}")
    traced = planner.by_way_of(_poses(finalists), np.vstack([zone.points_m, zone.grid_m]))
    rows = zip(finalists.itertuples(), traced, strict=True)
    placed = [_placed(planner, zone, mount, paths) for mount, paths in rows]
    scored = finalists.reset_index(drop=True).assign(
        gain=[each.gains[zone.wanted].mean() for each in placed],
        score=[each.score for each in placed],
    )
    scored = _best_first(scored[scored.gain > 0])
    best = scored.iloc[planner.candidates.first_at_each_place(scored, count)]
    return [placed[row] for row in _best_first(best, handicap_db=0).index]


def try_sizes(planner: Planner, mount: Placed, rank: int) -> pd.DataFrame:
    """Return a mount's rows of sizes.csv: each size of surface with its own best pattern."""
    logger.info("Trying other sizes on mount %d.", rank)
    zone, search, rows = mount.zone, planner.search, []
    (paths,) = planner.by_way_of([mount.pose], zone.points_m)
    for surface in planner.equipment.other_sizes(search.sizes):
        equipment, gains = replace(planner.equipment, surface=surface), mount.gains
        if surface != planner.equipment.surface:
            _, gains = equipment.best_pattern(paths, zone.before, zone.wanted)
        total = zone.before + gains
        levels_db = to_db(gains.mean()), to_db(equipment.score(total[zone.wanted]))
        share = np.mean(total >= search.threshold)
        size = surface.rows, surface.cols, *equipment.size_m
        rows.append([rank, *size, *levels_db, share, share >= search.share])
    return pd.DataFrame(rows, columns=SIZE_COLUMNS)


def _placed(planner: Planner, zone: Zone, mount: pd.Series, traced: PathSet) -> Placed:
    """Design a mount's pattern from its paths, to the zone's points and then to its grid."""
    equipment, threshold = planner.equipment, planner.search.threshold
    is_point = np.arange(len(traced.receivers_m)) < len(zone.points_m)
    paths, grid, steered = traced.at(is_point), traced.at(~is_point), 0.0
    if grid.incident and grid.reflected:
        levels = link_levels(grid, equipment.surface, equipment.radio, equipment.model)
        steered = levels.steered_gain
    states, gains = equipment.best_pattern(paths, zone.before, zone.wanted)
    _, lone = equipment.best_pattern(equipment.pruned(paths, 1), zone.before, zone.wanted)
    lifted = (zone.before < threshold) & (zone.before + gains >= threshold)
    hops = from_bs(paths.incident, equipment.bs, equipment.model), paths.reflected
    return Placed(
        zone,
        paths.irs,
        mount.height_m,
        mount.building,
        mount.at_an_edge,
        states,
        gains,
        score_before=float(equipment.score(zone.before[zone.wanted])),
        score=float(equipment.score((zone.before + gains)[zone.wanted])),
        steered_gain=steered,
        lone_gain=float(lone.mean()),
        interactions=[_usual_bounces(hop) for hop in hops],
        gained_m2=float(lifted.sum() / planner.points * zone.region.width_m * zone.region.depth_m),
        rays=strongest_rays(paths),
    )


def _usual_bounces(hop: Paths) -> int:
    counts = np.isfinite(hop.bounces_m[..., 0]).sum(axis=1)
    return int(np.bincount(counts, np.abs(hop.gain) ** 2, 1).argmax())


def _best_first(mounts: pd.DataFrame, handicap_db: float = _EDGE_HANDICAP_DB) -> pd.DataFrame:
    """Sort by score, and break ties by gain. Scores tie if the worst point is out of all reach."""
    levels_db: FloatArray = to_db(mounts[["gain", "score"]].to_numpy(float).T)
    gain_db, score_db = levels_db - handicap_db * mounts.at_an_edge.to_numpy(bool)
    return mounts.iloc[np.lexsort((-gain_db, -score_db.round(2)))]


def _poses(mounts: pd.DataFrame) -> list[Pose]:
    return [
        Pose((row.east_m, row.north_m, row.z_m), row.bearing_deg, row.tilt_deg)
        for row in mounts.itertuples()
    ]
