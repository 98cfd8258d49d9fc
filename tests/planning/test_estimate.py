"""The screen's estimate, against a closed form and against real patterns."""

import numpy as np
import pandas as pd
import pytest
from worlds import C, db, line_of_sight

import irslab
from irslab.planning.equipment import Equipment
from irslab.planning.estimate import Arrivals, estimate
from irslab.tracing.paths import Paths

CARRIER_HZ, BS, MOUNT = 3.5e9, (120, 70, 25), (0, 0, 10)


def equipment_with(surface, objective="mean"):
    model = irslab.ChannelModel(bs_pattern="isotropic")
    faults, radio = irslab.Imperfections(), irslab.Radio()
    designer = irslab.Designer(objective)
    return Equipment(irslab.Pose(BS), surface, faults, 0, CARRIER_HZ, radio, model, designer)


def to_each(pairs):
    parts = [line_of_sight(*pair, CARRIER_HZ) for pair in pairs]
    paths = Paths.concatenate(parts)
    paths.target[:] = np.arange(len(parts))
    return paths


def estimated(equipment, points_m, patch_m, most_turn_deg=0):
    bracket = {"bearing_deg": 90, "tilt_deg": 0, "most_turn_deg": most_turn_deg, "most_tilt_deg": 0}
    mounts = pd.DataFrame([bracket])
    _, feeds = Arrivals.at(mounts, to_each([(BS, MOUNT)]))
    _, serves = Arrivals.at(mounts, to_each([(point, MOUNT) for point in points_m]))
    return estimate(equipment, mounts, feeds, serves[None], np.zeros(len(points_m)), patch_m).iloc[
        0
    ]


def test_one_point_gets_the_gain_of_a_flat_plate_less_the_loss_of_two_bits():
    point, surface = np.array([60, -45, 10]), irslab.Surface(16, 16)
    area_m2, to_bs = (8 * C / CARRIER_HZ) ** 2, np.subtract(BS, MOUNT)
    plate = (
        area_m2**2
        * (120 / np.linalg.norm(to_bs))
        * 0.8
        / (4 * np.pi * np.linalg.norm(to_bs) * 75) ** 2
    )
    found = estimated(equipment_with(surface), [point], 0)
    assert db(found.gain) == pytest.approx(db(plate * 8 / np.pi**2), abs=0.01)


@pytest.mark.parametrize(("most_deg", "bearing_deg"), [(0, 90), (10, 80), (180, 44.9)])
def test_the_bracket_turns_as_near_as_it_can_to_halfway(most_deg, bearing_deg):
    point = 80 * np.array([np.sin(np.pi / 6), np.cos(np.pi / 6), 1 / 8])
    found = estimated(equipment_with(irslab.Surface()), [point], 0, most_deg)
    assert found.bearing_deg == pytest.approx(bearing_deg, abs=0.15)


@pytest.mark.parametrize(
    ("surface", "objective", "east_m"),
    [
        (irslab.Surface(8, 8), "mean", 60),
        (irslab.Surface(24, 24), "mean", 30),
        (irslab.Surface(24, 24), "rate", 60),
        (irslab.Surface(16, 16, group_rows=16), "mean", 40),
    ],
)
def test_the_estimate_is_that_of_one_fixed_pattern_not_of_a_beam_for_each_point(
    surface, objective, east_m
):
    equipment, region = equipment_with(surface, objective), irslab.Region((east_m, -20, 1.5))
    points_m = region.scatter(300)
    hops = to_each([(BS, MOUNT)]), to_each([(MOUNT, point) for point in points_m])
    paths = irslab.PathSet(CARRIER_HZ, equipment.bs, irslab.Pose(MOUNT, 90), points_m, *hops)
    _, gains = equipment.best_pattern(paths, np.zeros(300), np.arange(300))
    found = estimated(equipment, points_m[:16], 30 / 4)
    assert db(found.score) == pytest.approx(db(equipment.score(gains)), abs=1.5)
    own_beams = [estimated(equipment, [point], 0).gain for point in points_m[:16]]
    assert db(found.score) < db(np.mean(own_beams)) - 2


def test_other_sizes_keep_the_shape_and_the_wiring():
    by_column = equipment_with(irslab.Surface(8, 16, group_rows=8, group_cols=2)).other_sizes(
        [5, 32]
    )
    assert [(s.rows, s.cols, s.group_rows, s.group_cols) for s in by_column] == [
        (2, 4, 2, 2),
        (8, 16, 8, 2),
        (16, 32, 16, 2),
    ]
