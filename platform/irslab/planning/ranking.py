"""From thousands of mounts to a zone's best: all are estimated, and a few are traced in full."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.planning.candidates import PLACE_COLUMNS, positions_m
from irslab.planning.estimate import Arrivals, estimate
from irslab.planning.planner import FEW_PATHS, Planner, batches
from irslab.planning.walls import EDGE_DB, FINE_STEPS, Walls
from irslab.planning.zones import Placed, Zone
from irslab.radio.channel.hops import from_bs
from irslab.site.pose import Pose
from irslab.study.link_levels import link_levels
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.rays import strongest_rays
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)

SIZE_COLUMNS = [
    "rank", "rows", "cols", "width_m", "height_m", "gain_db", "score_db", "served_share",
    "meets_target",
]  # fmt: skip
_AS_THEY_ARE = ["east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "at_an_edge"]
# The points of a zone on which mounts are screened, and tried with a real pattern.
_SCREENING_POINTS, _TRIAL_POINTS = 16, 150
# The best place on a wall is often at the edge of a shadow, where a small error in the map loses
# the signal. Such mounts count as this much weaker.
_EDGE_HANDICAP_DB = 0.3


@dataclass(frozen=True, eq=False)
class Fed:
    """The mounts whose front the BS reaches, directly or not, and its paths (mounts, paths)."""

    mounts: pd.DataFrame
    feeds: Arrivals

    def blocks(self) -> Iterator[Self]:
        """Yield as many at a time as one point's paths to them fit in a trace."""
        for some in batches(len(self.mounts), FEW_PATHS):
            yield type(self)(self.mounts.iloc[some], self.feeds[some])


def feed(planner: Planner, mounts: pd.DataFrame) -> Fed:
    """Trace the BS to some mounts."""
    logger.info("Tracing the BS to %s mounts.", f"{len(mounts):,}")
    feeds = Arrivals.none((len(mounts),))
    for some in batches(len(mounts), FEW_PATHS):
        block = mounts.iloc[some]
        paths = planner.feeds(positions_m(block), FEW_PATHS)
        live, found = Arrivals.at(block, from_bs(paths, planner.town.bs, planner.equipment.model))
        feeds[some[live]] = found
    live = np.flatnonzero(feeds.strongest)
    return Fed(mounts.iloc[live], feeds[live])


def serving(
    planner: Planner, mounts: pd.DataFrame, points_m: FloatArray, rays: int
) -> Iterator[tuple[IntArray, IntArray, Arrivals]]:
    """Yield, for a few points at a time, the pairs of a point and a mount that paths join.

    A path is the same in both directions, so a few points' rays serve all the mounts.

    Yields:
        Each pair's point and mount, and its paths to the mount's front, shape (pairs, paths).
    """
    for some in batches(len(points_m), FEW_PATHS * len(mounts)):
        paths = planner.serves(points_m[some], positions_m(mounts), rays)
        pairs, arrivals = Arrivals.at(mounts, paths)
        point, mount = np.divmod(pairs, len(mounts))
        yield some[point], mount, arrivals


def screen(planner: Planner, fed: Fed, zone: Zone) -> pd.DataFrame:
    """Return the fed mounts that reach a zone, with their best facing, `gain` and `score`."""
    logger.info("Screening %s mounts.", f"{len(fed.mounts):,}")
    some, rays, parts = zone.wanted[:_SCREENING_POINTS], planner.tracing.tracer.irs_rays // 4, []
    area_m2 = zone.region.width_m * zone.region.depth_m * len(zone.wanted) / planner.points
    for block in fed.blocks():
        serves = Arrivals.none((len(block.mounts), len(some)))
        for point, mount, arrivals in serving(planner, block.mounts, zone.points_m[some], rays):
            serves[mount, point] = arrivals
        live = np.flatnonzero(serves.strongest.any(axis=1))
        mounts, patch_m = block.mounts.iloc[live], np.sqrt(area_m2 / len(some))
        hops = block.feeds[live], serves[live]
        found = estimate(planner.equipment, mounts, *hops, zone.before[some], patch_m)
        parts.append(mounts.assign(**found)[found.gain > 0])
    return pd.concat(parts)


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
        fine = _refine(planner, candidates.walls, pool, zone)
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
        score=[planner.equipment.score((zone.before + x.gains)[zone.wanted]) for x in placed],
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


def _refine(planner: Planner, walls: Walls, mounts: pd.DataFrame, zone: Zone) -> pd.DataFrame:
    """Screen the places about some wall mounts, and mark those that are at an edge."""
    fine, spacing_m = walls.about(mounts), planner.search.spacing_m
    found = screen(planner, feed(planner, fine), zone)
    gains, places_m = found.gain.reindex(fine.index, fill_value=0).to_numpy(), positions_m(found)
    tree, step_m = scipy.spatial.KDTree(positions_m(fine)), spacing_m / FINE_STEPS
    least = np.array([gains[near].min() for near in tree.query_ball_point(places_m, 1.1 * step_m)])
    # The outermost have neighbours that were not traced.
    reach_m, _ = scipy.spatial.KDTree(positions_m(mounts)).query(places_m, p=np.inf)
    found = found.assign(at_an_edge=least < found.gain / from_db(EDGE_DB))
    return found[reach_m <= 1.02 * spacing_m]


def _placed(planner: Planner, zone: Zone, mount: pd.Series, traced: PathSet) -> Placed:
    """Design a mount's pattern from its paths, to the zone's points and then to its grid."""
    equipment, origin = planner.equipment, planner.town.site.origin
    is_point = np.arange(len(traced.receivers_m)) < len(zone.points_m)
    paths, grid, steered = traced.at(is_point), traced.at(~is_point), 0.0
    if grid.incident and grid.reflected:
        levels = link_levels(grid, equipment.surface, equipment.radio, equipment.model)
        steered = levels.steered_gain
    states, gains = equipment.best_pattern(paths, zone.before, zone.wanted)
    _, lone = equipment.best_pattern(equipment.pruned(paths, 1), zone.before, zone.wanted)
    totals = np.column_stack([zone.before, zone.before + gains])
    without_db, score_db = to_db(equipment.score(totals[zone.wanted])).tolist()
    served_before, served = np.sum(totals >= planner.search.threshold, axis=0)
    point_m2 = zone.region.width_m * zone.region.depth_m / planner.points
    lat, lon = origin.to_geographic(mount.east_m, mount.north_m) if origin else (np.nan, np.nan)
    on_a_building = planner.candidates.walls and mount.building
    row = {
        **{name: getattr(mount, name) for name in _AS_THEY_ARE},
        "lat": lat,
        "lon": lon,
        "mount": f"building {mount.building}" if on_a_building else mount.building,
        "score_db": score_db,
        "added_db": score_db - without_db if score_db > -np.inf else 0.0,
        "gain_db": to_db(gains.mean()),
        "direct_db": to_db(zone.direct.mean()),
        "steered_gain_db": to_db(steered),
        "direct_diffracted_db": to_db(zone.grid_direct),
        "strongest_paths_db": to_db(lone.mean()),
        "served_before": served_before / len(gains),
        "served_share": served / len(gains),
        "gained_m2": (served - served_before) * point_m2,
        "region_east_m": zone.region.centre_m[0],
        "region_north_m": zone.region.centre_m[1],
        "bs_interactions": _usual_bounces(from_bs(paths.incident, equipment.bs, equipment.model)),
        "region_interactions": _usual_bounces(paths.reflected),
    }
    return Placed(zone, paths.irs, states, gains, strongest_rays(paths), row)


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
