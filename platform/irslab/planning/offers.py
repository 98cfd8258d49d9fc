"""Options scored under doubt: a quick trial of the leaders, and then the finalists in full."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.planning.candidates import PLACE_COLUMNS
from irslab.planning.draws import WORLDS, Draws
from irslab.planning.hops import Traced, trace_mounts
from irslab.planning.need import Need
from irslab.planning.options import repeater
from irslab.planning.options.mirror import reflected
from irslab.planning.options.pattern import design_pattern
from irslab.planning.options.plate import aim_plate, plate_change
from irslab.planning.options.sector import best_aims, sector_change
from irslab.planning.options.surface import Board
from irslab.planning.planner import Planner
from irslab.planning.scoring import Change, gained_m2, streets
from irslab.site.pose import Pose
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)

# A mount is at an edge of its signal if an installer's error can cost it this much.
EDGE_DB = 10.0
_TEST_POINTS, _TEST_SPACING_M = 4, 8.0
_SECTOR_FINALISTS = 2


class Effort(NamedTuple):
    """How finely a mount is scored.

    Attributes:
        task: Names its draws.
        points: The most that are traced.
        rays: As a share of `tracer.irs_rays`.
        in_full: See `trace_mounts`.
        installations: Each has its own facing.
        draws: Each has its own errors of the levels.
        design: The cases that a pattern is designed for, and the steps of its climb.
    """

    task: str
    points: int
    rays: float
    in_full: bool
    installations: int
    draws: int
    design: tuple[int, int]

    def of(self, planner: Planner, option: str = "") -> Draws:
        """Return the draws to score on. A plate's narrow beam needs twice the facings."""
        return planner.draws(self.task, self.installations * (1 + (option == "plate")), self.draws)


TRIAL = Effort("trial", 400, 1 / 20, False, 12, 192, (400, 15))
FULL = Effort("score", 30_000, 1 / 4, True, 60, 480, (1600, 50))


@dataclass(frozen=True, eq=False)
class Offer:
    """An option at one place.

    Attributes:
        option: Its name.
        row: Its place and its facing, as options.csv has them, and its mount's columns.
        gained_m2: The area that it brings into service in each draw, net of `lost_m2`.
        points: Those of the need whose levels it changes.
        sectors: Likewise.
        added: The mean RSRP in mW that it adds, with the guessed heights as they are, lower and
            higher; shape (3, sectors, points).
        tests: Points at which to check it, with the RSRP to expect.
        states: A surface's pattern, by element; empty for the other options.
    """

    option: str
    row: dict[str, Any]
    gained_m2: FloatArray
    points: IntArray
    sectors: IntArray
    added: FloatArray
    tests: pd.DataFrame
    states: IntArray

    @property
    def position_m(self) -> FloatArray:
        """Its east, north and z."""
        return np.array([self.row[name] for name in PLACE_COLUMNS], float)

    @property
    def merit(self) -> tuple[float, float]:
        """The expected gain. Where all or nothing is served, that ties, and the promise decides."""
        return round(float(self.gained_m2.mean()), 1), self.row["promise_m2"]

    def applied(self, need: Need) -> Need:
        """Return the need with it in place."""
        return need.plus(self.points, self.sectors, self.added)


def trial(planner: Planner, need: Need, pool: pd.DataFrame) -> pd.DataFrame:
    """Return the pool's mounts with a better aim and a better estimate, the best first."""
    logger.info("Trying the best %d.", len(pool))
    service, rows = planner.service, {}
    for traced in trace(planner, need, pool, TRIAL):
        mount, pose = traced.mount, _pose(traced.mount)
        if aim := {"plate": aim_plate, "repeater": repeater.aim_repeater}.get(mount.option):
            pose = aim(planner, traced, pose)
        (change, _), draws = _change(planner, traced, pose, TRIAL), TRIAL.of(planner, mount.option)
        (gains_m2,), _ = gained_m2(service, traced.need, draws, [change])
        lift_m2 = traced.need.lift_m2(service, change.sectors, change.added).mean(axis=0)
        if lift_m2.any():
            merit = gains_m2.mean().round(1), lift_m2.sum()
            rows[mount.name] = pose.bearing_deg % 360, pose.tilt_deg, *merit
    columns = ["aim_deg", "dip_deg", "gained_m2", "promise_m2"]
    tried = pd.DataFrame(list(rows.values()), list(rows), columns)
    tried = pool.loc[tried.index].assign(**tried).reset_index(drop=True)
    return tried.sort_values(columns[-2:], ascending=False, kind="stable")


def score(planner: Planner, need: Need, finalists: pd.DataFrame) -> list[Offer]:
    """Return an offer for each finalist, the best first."""
    logger.info("Scoring the best %d.", len(finalists))
    offers = [offer_on(planner, each) for each in trace(planner, need, finalists, FULL)]
    return sorted(offers, key=lambda each: each.merit, reverse=True)


def offer_on(planner: Planner, traced: Traced, effort: Effort = FULL) -> Offer:
    """Return the offer of a traced mount's option."""
    mount, pose = traced.mount, _pose(traced.mount)
    change, states = _change(planner, traced, pose, effort)
    row = mount.to_dict() | {"bearing_deg": pose.bearing_deg, "tilt_deg": pose.tilt_deg}
    if planner.candidates.walls:
        name = mount.building and f"building {mount.building}"
        row |= {"mount": name, "wall_deg": mount.bearing_deg, "from_left_m": mount.along_m}
    else:
        row["mount"] = mount.building
    if mount.option == "repeater":
        donor = repeater.donor_pose(traced)
        row |= {"donor_bearing_deg": donor.bearing_deg, "donor_tilt_deg": donor.tilt_deg}
        row["amplifier_db"] = repeater.planned_gain_db(planner, traced)
    row["at_an_edge"] = bool(min(traced.fed) < max(traced.fed) / from_db(EDGE_DB))
    draws = effort.of(planner, mount.option)
    offer = _offer(planner, traced.need, mount.option, row, change, draws)
    return replace(offer, points=traced.points, states=states)


def reaim(planner: Planner, need: Need) -> list[Offer]:
    """Return the best change of a sector's aim, if any is expected to gain."""
    logger.info("Aiming the sectors anew.")
    offers, draws = [], FULL.of(planner)
    for aim in best_aims(planner, need)[:_SECTOR_FINALISTS]:
        sector = planner.sectors[aim.sector].turned(aim.turn_deg, aim.dip_deg)
        row = {
            **dict(zip(PLACE_COLUMNS, sector.pose.position_m, strict=True)),
            "height_m": planner.town.height_m(sector.pose),
            "bearing_deg": sector.pose.bearing_deg % 360 if sector.is_aimed else np.nan,
            "tilt_deg": sector.pose.tilt_deg,
            "turn_deg": aim.turn_deg,
            "more_tilt_deg": aim.dip_deg,
        }
        change = sector_change(planner, need, aim, draws)
        offers.append(_offer(planner, need, "sector", row, change, draws))
    offers.sort(key=lambda each: each.merit, reverse=True)
    return [each for each in offers[:1] if each.gained_m2.mean() > 0]


def trace(planner: Planner, need: Need, mounts: pd.DataFrame, effort: Effort) -> Iterator[Traced]:
    """Yield some mounts, traced with an effort."""
    if len(mounts):
        rays = int(effort.rays * planner.network.tracing.tracer.irs_rays)
        yield from trace_mounts(planner, need, mounts, effort.points, rays, effort.in_full)


def _pose(mount: pd.Series) -> Pose:
    """Return a mount's pose, to the tenth of a degree that an installer is told."""
    return Pose(tuple(mount[PLACE_COLUMNS]), round(mount.aim_deg, 1), round(mount.dip_deg, 1) + 0.0)


def _change(
    planner: Planner, traced: Traced, pose: Pose, effort: Effort
) -> tuple[Change, IntArray]:
    """Return what a mount's option does, and a surface's state for each element."""
    draws, board = effort.of(planner, traced.mount.option), Board(planner.equipment)
    none = np.empty(0, int)
    match traced.mount.option:
        case "plate":
            return plate_change(planner, traced, pose, draws), none
        case "repeater":
            return repeater.repeater_change(planner, traced, pose, draws), none
        case "steered":
            return reflected(planner, traced, pose, draws, board.steered), none
    # The pattern is designed on other errors than those that score it.
    count = max(draws.installations // 2, 2 * len(WORLDS))
    others, size = replace(draws, task="design", installations=count), effort.design
    states = design_pattern(planner, board, traced, pose, others, *size)
    change = reflected(planner, traced, pose, draws, partial(board.held, states))
    return change, states[planner.equipment.surface.wiring.control_of]


def _offer(
    planner: Planner, need: Need, option: str, row: dict[str, Any], change: Change, draws: Draws
) -> Offer:
    (gains_m2,), (lost_m2,) = gained_m2(planner.service, need, draws, [change])
    service, sectors, added = planner.service, change.sectors, change.by_heights(draws)
    lift_m2 = need.lift_m2(service, sectors, change.added).mean(axis=0)
    guessed, *others = (
        need.under(k).lift_m2(service, sectors, x).sum() for k, x in enumerate(added)
    )
    row = row | {
        "sector": int(change.sectors[np.argmax(added[0] @ lift_m2)]),
        "lost_m2": lost_m2,
        "promise_m2": lift_m2.sum(),
        "rests_on_guesses": len(planner.by_heights) > 1 and bool(min(others) < guessed / 2),
    }
    tests = _test_points(planner, need, change, draws, lift_m2)
    points = np.arange(len(need))
    return Offer(option, row, gains_m2, points, change.sectors, added, tests, points[:0])


def _test_points(
    planner: Planner, need: Need, change: Change, draws: Draws, lift_m2: FloatArray
) -> pd.DataFrame:
    """Return a few points, apart from each other, where a change is surest to show."""
    chosen: list[int] = []
    left = np.argsort(-lift_m2 / need.area_m2.clip(1e-9), kind="stable")
    left = left[lift_m2[left] > 0]
    while len(left) and len(chosen) < _TEST_POINTS:
        chosen.append(left[0])
        offsets_m = need.points_m[left] - need.points_m[left[0]]
        left = left[np.linalg.norm(offsets_m, axis=1) >= _TEST_SPACING_M]
    parts = []
    for street in streets(planner.service, need, draws, np.array(chosen, int)):
        after = change.applied(street, draws)[0].max(axis=0)
        today = need.power[:, street.points].max(axis=0)
        levels_dbm = to_db(np.vstack([today, np.quantile(after, [0.5, 0.05, 0.95], axis=0)]))
        parts.append(np.column_stack([need.points_m[street.points, :2], levels_dbm.T]))
    columns = ["east_m", "north_m", "before_dbm", "rsrp_dbm", "low_dbm", "high_dbm"]
    return pd.DataFrame(np.vstack(parts), columns=columns)
