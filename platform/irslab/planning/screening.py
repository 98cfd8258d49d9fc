"""Thousands of mounts traced at once: the BS's paths to them, and their estimates for a zone."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import FloatArray, IntArray
from irslab.planning.candidates import positions_m
from irslab.planning.estimate import Arrivals, estimate
from irslab.planning.planner import FEW_PATHS, Planner, batches
from irslab.planning.walls import EDGE_DB, FINE_STEPS, Walls
from irslab.planning.zones import Zone
from irslab.radio.channel.hops import from_bs
from irslab.units import from_db

logger = logging.getLogger(__name__)

# The points of a zone on which mounts are screened.
_POINTS = 16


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
        paths = planner.paths_from_bs(positions_m(block), FEW_PATHS)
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
        paths = planner.tracing.fan(points_m[some], positions_m(mounts), rays, FEW_PATHS)
        pairs, arrivals = Arrivals.at(mounts, paths)
        point, mount = np.divmod(pairs, len(mounts))
        yield some[point], mount, arrivals


def screen(planner: Planner, fed: Fed, zone: Zone) -> pd.DataFrame:
    """Return the fed mounts that reach a zone, with their best facing, `gain` and `score`."""
    logger.info("Screening %s mounts.", f"{len(fed.mounts):,}")
    some, rays, parts = zone.wanted[:_POINTS], planner.tracing.tracer.irs_rays // 4, []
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


def refine(planner: Planner, walls: Walls, mounts: pd.DataFrame, zone: Zone) -> pd.DataFrame:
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
