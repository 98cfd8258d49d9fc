"""A plate against physical optics, and a surface against the channel that the studies use."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import C, db, line_of_sight

import irslab
from irslab.planning.equipment import Equipment
from irslab.planning.options.mirror import Pairs
from irslab.planning.options.plate import plate_gains
from irslab.planning.options.surface import Board
from irslab.site.pose import direction
from irslab.tracing.paths import Paths

CARRIER_HZ = 3.5e9
WAVELENGTH_M = C / CARRIER_HZ
EAST = irslab.Pose((0, 0, 0), 90)
MODEL = irslab.ChannelModel(bs_pattern="isotropic", wavefront="spherical")


def pairs_of(source_m, targets_m):
    """Return the pairs of the sight lines by way of the origin."""
    ends_m = np.stack(np.broadcast_arrays(source_m, np.atleast_2d(targets_m)), axis=1)
    lengths_m = np.linalg.norm(ends_m, axis=2)
    power = np.prod((WAVELENGTH_M / (4 * np.pi * lengths_m)) ** 2, axis=1, keepdims=True)
    return Pairs(np.arange(len(ends_m)), ends_m / lengths_m[..., None], 1 / lengths_m, power)


def plate_db(size_m, source_m, target_m):
    pairs = pairs_of(source_m, target_m)
    return db(plate_gains(np.array(size_m), WAVELENGTH_M, pairs, EAST) * pairs.power[:, 0])[0]


def kirchhoff_db(size_m, source_m, target_m):
    """The integral over the plate, with each point's exact distances."""
    across, up = np.meshgrid(*[side * (np.arange(400) - 199.5) / 400 for side in size_m])
    spots_m = np.stack([0 * up, across, up], axis=-1)
    first, second = (np.linalg.norm(end - spots_m, axis=-1) for end in (source_m, target_m))
    slant = (source_m[0] / first + target_m[0] / second) / 2
    waves = np.exp(-2j * np.pi * (first + second) / WAVELENGTH_M) / (first * second)
    return db(np.abs(np.mean(slant * waves) * np.prod(size_m) / (4 * np.pi)) ** 2)


def board_of(surface, **faults):
    signal = CARRIER_HZ, irslab.Radio(), MODEL, irslab.Designer()
    return Board(Equipment(surface, irslab.Imperfections(**faults), 0, *signal))


@given(st.floats(0, 70), st.floats(0.2, 2), st.floats(0.2, 2))
def test_far_away_a_plate_has_the_radar_cross_section_of_the_textbooks(
    angle_deg, width_m, height_m
):
    source_m, target_m = 3000 * direction(angle_deg, 0), 5000 * direction(-angle_deg, 0)
    section_m2 = (
        4 * np.pi * (width_m * height_m * np.cos(np.radians(angle_deg)) / WAVELENGTH_M) ** 2
    )
    radar = section_m2 * WAVELENGTH_M**2 / ((4 * np.pi) ** 3 * 3000**2 * 5000**2)
    assert plate_db((width_m, height_m), source_m, target_m) == pytest.approx(db(radar), abs=0.01)


@pytest.mark.parametrize("distance_m", [12, 40, 300])
@pytest.mark.parametrize(("turn_deg", "dip_deg"), [(0, 0), (2, 0), (0, 1.5), (6, 0), (-1, 5.2)])
def test_a_plate_follows_physical_optics_in_its_beam_and_its_side_lobes(
    distance_m, turn_deg, dip_deg
):
    source_m, target_m = 150 * direction(30, 8), distance_m * direction(turn_deg - 30, dip_deg - 8)
    ends = (1.37, 1.37), source_m, target_m
    assert plate_db(*ends) == pytest.approx(kirchhoff_db(*ends), abs=0.3)


def test_a_plate_of_many_fresnel_zones_is_a_mirror():
    source_m, target_m = 60 * direction(20, 0), 6 * direction(-20, 0)
    widths_m = np.linspace(3, 5, 21)
    mean_db = np.mean([plate_db((each, each), source_m, target_m) for each in widths_m])
    assert mean_db == pytest.approx(db((WAVELENGTH_M / (4 * np.pi * 66)) ** 2), abs=0.3)


@pytest.mark.parametrize(
    "surface",
    [
        irslab.Surface(12, 16, loss_db=3),
        irslab.Surface(6, 8, bits=1, panels=2, group_rows=2),
        irslab.Surface(8, 8, spacing_wavelengths=0.7, states_deg=(0, 150), states_db=(-1, -4)),
    ],
)
def test_a_held_pattern_has_the_gain_that_the_studies_channel_gives_it(surface, rng):
    source_m, targets_m = np.array([90, 50, 15]), rng.uniform([20, -30, -6], [60, 30, 0], (30, 3))
    serve = Paths.concatenate([line_of_sight((0, 0, 0), each, CARRIER_HZ) for each in targets_m])
    serve.target[:] = np.arange(30)
    hops = line_of_sight(source_m, (0, 0, 0), CARRIER_HZ), serve
    paths = irslab.PathSet(CARRIER_HZ, irslab.Pose(tuple(source_m)), EAST, targets_m, *hops)
    board, pairs = board_of(surface, phase_error_deg=30), pairs_of(source_m, targets_m)
    states = rng.integers(surface.levels, size=surface.wiring.controls)
    reflection = board.equipment.hardware.reflection(states[surface.wiring.control_of])
    wanted = irslab.cascade(paths, surface, model=MODEL).gains(reflection)
    found = board.held(states, pairs, EAST) * pairs.power[:, 0]
    np.testing.assert_allclose(found, wanted, atol=0.03 * wanted.mean(), rtol=0.03)


def test_a_steered_beam_is_a_plates_less_the_loss_and_that_of_two_bits():
    source_m, target_m = np.array([120, 70, 15]), np.array([60, -45, 0])
    area_m2, lengths_m = (8 * WAVELENGTH_M) ** 2, np.linalg.norm([source_m, target_m], axis=1)
    plate = area_m2**2 * np.prod([120, 60] / lengths_m) / (4 * np.pi * lengths_m.prod()) ** 2
    pairs = pairs_of(source_m, target_m)
    found = board_of(irslab.Surface(16, 16, loss_db=3)).steered(pairs, EAST) * pairs.power[:, 0]
    assert db(found[0]) == pytest.approx(db(plate * 8 / np.pi**2) - 3, abs=0.01)


def test_a_surface_that_is_wired_by_columns_cannot_steer_downwards():
    wired, free = (board_of(irslab.Surface(16, 16, group_rows=rows)) for rows in (16, 1))
    pairs = pairs_of([900, 300, 0], [[600, -400, 0], 700 * direction(-30, -np.degrees(1 / 16))])
    losses_db = db(wired.steered(pairs, EAST) / free.steered(pairs, EAST))
    assert losses_db == pytest.approx([0, db(np.sinc(0.5) ** 2)], abs=0.05)


def test_other_sizes_keep_the_shape_and_the_wiring():
    by_column = board_of(irslab.Surface(8, 16, group_rows=8, group_cols=2)).equipment
    sizes = [(s.rows, s.cols, s.group_rows, s.group_cols) for s in by_column.other_sizes([5, 32])]
    assert sizes == [(2, 4, 2, 2), (8, 16, 8, 2), (16, 32, 16, 2)]
