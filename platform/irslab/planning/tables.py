"""The tables of a search's result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.planning.cells import Cells
from irslab.planning.outcome import added_db, scores, served_share, why_it_does_not_help
from irslab.planning.planner import Planner
from irslab.planning.zones import Placed
from irslab.units import to_db

PLACEMENT_COLUMNS = [
    "rank", "east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "lat", "lon", "mount",
    "chosen", "helps", "score_db", "added_db", "gain_db", "direct_db", "steered_gain_db",
    "direct_diffracted_db", "strongest_paths_db", "served_before", "served_share", "gained_m2",
    "region_east_m", "region_north_m", "bs_interactions", "region_interactions", "at_an_edge",
]  # fmt: skip


def placement_table(planner: Planner, mounts: Sequence[Placed], chosen: int) -> pd.DataFrame:
    """Return placements.csv up to its `height_columns`. The first `chosen` are the answer."""
    table = pd.DataFrame([_row(planner, each) for each in mounts], columns=PLACEMENT_COLUMNS)
    ranks = np.arange(1, len(mounts) + 1)
    return table.assign(rank=ranks, chosen=ranks <= chosen)


def _row(planner: Planner, mount: Placed) -> dict[str, Any]:
    link, search, origin = planner.link, planner.search, planner.town.site.origin
    zone, (east_m, north_m, _) = mount.zone, mount.pose.position_m
    lat, lon = origin.to_geographic(east_m, north_m) if origin else (np.nan, np.nan)
    on_a_building = bool(planner.walls and mount.building)
    return {
        "east_m": east_m,
        "north_m": north_m,
        "height_m": mount.height_m,
        "bearing_deg": mount.pose.bearing_deg,
        "tilt_deg": mount.pose.tilt_deg,
        "lat": lat,
        "lon": lon,
        "mount": "building " * on_a_building + mount.building,
        "helps": search.target == "holes" or not why_it_does_not_help(mount, link),
        "score_db": to_db(scores(mount, link)[1]),
        "added_db": added_db(mount, link),
        "gain_db": to_db(mount.gains.mean()),
        "direct_db": to_db(zone.direct.mean()),
        "steered_gain_db": to_db(mount.steered_gain),
        "direct_diffracted_db": to_db(zone.solved_direct),
        "strongest_paths_db": to_db(mount.lone_gain),
        "served_before": served_share(zone.before, search),
        "served_share": served_share(zone.before + mount.gains, search),
        "gained_m2": mount.gained_m2,
        "region_east_m": zone.region.centre_m[0],
        "region_north_m": zone.region.centre_m[1],
        "bs_interactions": mount.interactions[0],
        "region_interactions": mount.interactions[1],
        "at_an_edge": mount.at_an_edge,
    }


def cell_table(cells: Cells, added: FloatArray, hole: IntArray) -> pd.DataFrame:
    """Return cells.csv."""
    return pd.DataFrame(cells.points_m[:, :2], columns=["east_m", "north_m"]).assign(
        side_m=cells.side_m,
        before_db=to_db(cells.direct),
        after_db=to_db(cells.direct + added),
        hole=hole,
        by_path_solver=cells.solved,
    )


def candidate_table(candidates: pd.DataFrame, screened: pd.DataFrame) -> pd.DataFrame:
    """Return candidates.csv."""
    table = candidates[["east_m", "north_m", "height_m", "bearing_deg", "building"]]
    gains = screened.gain.reindex(table.index, fill_value=0.0).to_numpy(float)
    return table.assign(estimate_db=to_db(gains)).round({"bearing_deg": 1, "estimate_db": 2})
