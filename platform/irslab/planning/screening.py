"""Many mounts traced at once, and their estimates for a zone."""

from functools import partial

import numpy as np
import pandas as pd
import scipy

from irslab.arrays import BoolArray
from irslab.planning.estimate import Arrivals, estimate
from irslab.planning.mounts import EDGE_DB, FINE_STEPS, positions_m
from irslab.planning.planner import Planner
from irslab.planning.zones import Zone
from irslab.runner import Record
from irslab.units import from_db

# The points of a zone on which mounts are screened.
_POINTS = 16
_ESTIMATES = ["bearing_deg", "tilt_deg", "gain", "score"]


def screen_candidates(planner: Planner, zone: Zone) -> tuple[pd.DataFrame, int]:
    """Return the candidates that join the BS to a zone, and how many the BS feeds."""

    def screen_block(start: int) -> Record:
        mounts, feeds = planner.fed_in_block(start)
        found = _screen(planner, zone, mounts, feeds)[_ESTIMATES]
        return {"fed": len(mounts), "rows": found.index.tolist(), **found.to_dict("list")}

    candidates, parts, fed = planner.candidates, [], 0
    for start in planner.blocks:
        doing = f"Screening {len(candidates):,} mounts" + f", from {start + 1:,}" * bool(start)
        record = planner.step(("screening", zone.name, start), doing, partial(screen_block, start))
        estimates = {name: np.array(record[name], float) for name in _ESTIMATES}
        parts.append(candidates.loc[record["rows"]].assign(**estimates))
        fed += record["fed"]
    return pd.concat(parts), fed


def refine(planner: Planner, zone: Zone, mounts: pd.DataFrame) -> pd.DataFrame:
    """Return the places about some wall mounts that reach a zone, with the edges marked."""

    def screen_finely() -> Record:
        assert planner.walls is not None
        fine, spacing_m = planner.walls.about(mounts), planner.search.spacing_m
        found = _screen(planner, zone, *planner.fed(fine))
        found = found.assign(at_an_edge=_is_at_an_edge(found, fine, spacing_m / FINE_STEPS))
        # The outermost have neighbours that were not traced.
        reach_m, _ = scipy.spatial.KDTree(positions_m(mounts)).query(positions_m(found), p=np.inf)
        return found[reach_m <= 1.02 * spacing_m].to_dict("list")

    doing = f"Refining the best {len(mounts)}"
    return pd.DataFrame(planner.step(("refining", zone.name), doing, screen_finely))


def _is_at_an_edge(found: pd.DataFrame, traced: pd.DataFrame, step_m: float) -> BoolArray:
    gains = found.gain.reindex(traced.index, fill_value=0).to_numpy()
    tree = scipy.spatial.KDTree(positions_m(traced))
    least = [gains[near].min() for near in tree.query_ball_point(positions_m(found), 1.1 * step_m)]
    return np.array(least) < found.gain.to_numpy() / from_db(EDGE_DB)


def _screen(planner: Planner, zone: Zone, mounts: pd.DataFrame, feeds: Arrivals) -> pd.DataFrame:
    """Return those of some fed mounts that reach the zone, with their estimates."""
    some, rays = zone.wanted[:_POINTS], planner.tracer.tracer.irs_rays // 4
    serves = Arrivals.none((len(mounts), len(some)))
    for point, mount, arrivals in planner.serving(mounts, zone.points_m[some], rays):
        serves[mount, point] = arrivals
    live = np.flatnonzero(serves.strongest.any(axis=1))
    area_m2 = zone.region.width_m * zone.region.depth_m * len(zone.wanted) / planner.points
    mounts, patch_m = mounts.iloc[live], np.sqrt(area_m2 / len(some))
    found = estimate(planner.link, mounts, feeds[live], serves[live], zone.before[some], patch_m)
    return mounts.assign(**found)[found.gain > 0]
