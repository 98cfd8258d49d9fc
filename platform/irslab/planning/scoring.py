"""A few mounts traced in full, each with the pattern that it would hold."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from irslab.arrays import ComplexArray, FloatArray, IntArray
from irslab.planning.patterns import best_pattern, path_set
from irslab.planning.planner import Planner
from irslab.planning.zones import Placed, Zone
from irslab.radio.channel.link_levels import link_levels
from irslab.runner import Record
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.rays import strongest_rays

_TRIAL_POINTS = 150
_TRIALS_AT_ONCE = 16
# The grid on which the `site` experiment steers.
_SITE_GRID = 9


def try_mounts(planner: Planner, zone: Zone, pool: pd.DataFrame) -> pd.DataFrame:
    """Return mounts with the gain and the score of a real pattern on some of the zone's points."""
    some = zone.wanted[:_TRIAL_POINTS]
    every, rays = np.arange(len(some)), planner.tracer.tracer.irs_rays // 4
    sample = replace(zone, points_m=zone.points_m[some], before=zone.before[some], wanted=every)

    def try_batch(mounts: pd.DataFrame) -> Record:
        scores = [
            zone_scores(planner, sample, best_pattern(planner.link, paths, sample.before, every)[1])
            for paths in planner.by_way_of(_poses(mounts), sample.points_m, rays)
        ]
        return {"scores": scores}

    scores = []
    for start in range(0, len(pool), _TRIALS_AT_ONCE):
        batch = pool[start : start + _TRIALS_AT_ONCE]
        doing = f"Trying mounts {start + 1} to {start + len(batch)} of the best {len(pool)}"
        record = planner.step(("trying", zone.name, start), doing, partial(try_batch, batch))
        scores += record["scores"]
    return pool.reset_index(drop=True).assign(**pd.DataFrame(scores))


def score_mounts(planner: Planner, zone: Zone, mounts: pd.DataFrame) -> list[Placed]:
    """Return mounts with their patterns for all of a zone, and all that is reported of them."""
    link, town, poses = planner.link, planner.town, _poses(mounts)
    grid_m = town.receivers(zone.region.grid(_SITE_GRID))
    points = np.arange(len(zone.points_m) + len(grid_m)) < len(zone.points_m)

    def score_one(both: PathSet) -> Record:
        paths, grid = both.at(points), both.at(~points)
        states, gains = best_pattern(link, paths, zone.before, zone.wanted)
        feed, serve, steered = paths.incident, paths.reflected, 0.0
        if grid.incident and grid.reflected:
            steered = link_levels(grid, link.surface, link.radio, link.model).steered_gain
        lone = path_set(link, paths.irs, feed, serve, paths.receivers_m, least_share=1)
        return {
            "states": states.tolist(),
            "gains": gains.tolist(),
            "steered": steered,
            "rays": strongest_rays(paths),
            "lone": float(best_pattern(link, lone, zone.before, zone.wanted)[1].mean()),
            "interactions": [
                _interactions(feed, link.with_bs_antenna(feed)),
                _interactions(serve, serve.gain),
            ],
        }

    def score_all() -> Record:
        traced = planner.by_way_of(poses, np.vstack([zone.points_m, grid_m]))
        return {"mounts": [score_one(paths) for paths in traced]}

    doing = f"Scoring the best {len(mounts)} on {len(zone.points_m):,} receivers"
    records, placed = planner.step(("scoring", zone.name), doing, score_all)["mounts"], []
    threshold = planner.search.threshold
    for pose, row, record in zip(poses, mounts.itertuples(), records, strict=True):
        states, gains = np.array(record["states"]), np.array(record["gains"])
        lifted = (zone.before < threshold) & (zone.before + gains >= threshold)
        gained_m2 = lifted.sum() / planner.points * zone.region.width_m * zone.region.depth_m
        levels = record["steered"], record["lone"], record["interactions"], float(gained_m2)
        mount = zone, pose, row.height_m, row.building, row.at_an_edge
        # Older checkpoints have no rays.
        placed.append(Placed(*mount, states, gains, *levels, record.get("rays", {})))
    return placed


def _interactions(paths: Paths, amplitude: ComplexArray) -> int:
    """Return the number of interactions that most of a hop's power has."""
    counts: IntArray = np.isfinite(paths.bounces_m[..., 0]).sum(axis=1)
    return int(np.bincount(counts, np.abs(amplitude) ** 2, 1).argmax())


def zone_scores(planner: Planner, zone: Zone, gains: FloatArray) -> dict[str, float]:
    """Return the mean `gain` and the `score` over the points that a zone wants served."""
    score = planner.link.score((zone.before + gains)[zone.wanted])
    return {"gain": float(gains[zone.wanted].mean()), "score": float(score)}


def _poses(mounts: pd.DataFrame) -> list[Pose]:
    return [
        Pose((row.east_m, row.north_m, row.z_m), row.bearing_deg, row.tilt_deg)
        for row in mounts.itertuples()
    ]
