"""The BS's array, several surfaces, squint and moving states, alone and together."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rays import PLAIN, THREE_STATES, random_paths, response
from worlds import C, db, free_space

import irslab
from irslab import AntennaArray, Imperfections, Radio, SettingError, Surface, cascade

WIDE = Radio(bandwidth_hz=400e6, subcarriers=32)
BOARD = replace(irslab.opensourceris(), rows=2, cols=12)
SURFACES = [Surface(2, 12), BOARD, Surface(2, 12, states_by_hz=THREE_STATES).at(5.53e9)]


def with_array(rows, cols, beam="surface", direct=False):
    array = AntennaArray(rows, cols, beam, "isotropic")
    return replace(PLAIN, bs_pattern=array, direct_path=direct)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from(SURFACES),
    st.integers(1, 2),
    st.sampled_from([(1, 1), (2, 4)]),
    st.sampled_from(["surface", "user"]),
    st.booleans(),
)
def test_gains_and_spectra_are_those_of_a_sum_over_paths(
    seed, surface, mounts, array, beam, direct
):
    rng = np.random.default_rng(seed)
    paths = random_paths(rng, mounts=mounts)
    channels = cascade(paths, surface, WIDE, with_array(*array, beam, direct))
    hardware = Imperfections(phase_error_deg=90, dead_fraction=0.1).build(channels.surface, rng)
    (states,) = irslab.random_patterns(channels.surface, 1, rng)
    h = response(paths, surface, WIDE, states, hardware.element_gains, array, direct)
    held = np.abs(channels.beams[0] @ h) ** 2
    best = np.linalg.svd(h, compute_uv=False)[:, 0] ** 2
    gains = channels.gains_of(states, hardware)
    assert gains == pytest.approx(best if beam == "user" else held.sum(axis=1), rel=3e-3, abs=0)
    reflection = hardware.reflection(states, direct)
    spectra = np.abs(channels.held().frequency_response(32, reflection, states)) ** 2
    assert spectra == pytest.approx(held, abs=3e-3 * held.max())
    aimed = np.abs(channels.frequency_response(32, reflection, states)) ** 2
    assert aimed.sum(axis=1) == pytest.approx(gains, rel=1e-9, abs=0)


@pytest.mark.parametrize(("direct", "subcarriers"), [(False, 16), (True, 256)])
def test_with_two_moving_states_the_gain_is_exactly_quadratic(direct, subcarriers):
    rng, radio = np.random.default_rng(1), replace(WIDE, subcarriers=subcarriers)
    channels = cascade(random_paths(rng), BOARD, radio, replace(PLAIN, direct_path=direct))
    hardware = Imperfections(60, 0.1, 0.5).build(BOARD, rng)
    patterns = irslab.random_patterns(BOARD, 5, rng)
    v = hardware.apparent_surface().reflection(patterns, direct_path=True)
    quadratic = np.einsum("pn,knm,pm->kp", v.conj(), channels.autocorrelations(hardware), v).real
    assert quadratic == pytest.approx(channels.gains_of(patterns, hardware), rel=1e-9, abs=0)
    assert irslab.measure(channels, patterns, 0, radio, hardware).direct_path


def test_a_steered_row_squints_as_dirichlets_kernel():
    paths, row = free_space(bs=(500, 0, 0), receiver=(300, 400, 0)), Surface(1, 32, bits=8)
    channels = cascade(paths, row, Radio(bandwidth_hz=200e6), PLAIN)
    steered = np.exp(-1j * np.angle(channels.taps()[0, 0]))
    power = np.abs(channels.frequency_response(64, steered)[0]) ** 2
    step = np.pi * 0.8 * np.fft.fftfreq(64)[1:] * 200e6 / 1.4e9
    kernel = (np.sin(32 * step / 2) / (32 * np.sin(step / 2))) ** 2
    assert power[1:] / power[0] == pytest.approx(kernel, abs=2e-3)
    assert kernel.min() < 0.02


def test_the_squint_that_a_narrow_band_leaves_out_is_under_a_tenth_of_a_decibel():
    grazing, surface = np.array([1, 900, 900]), Surface(16, 16)
    paths = free_space(bs=grazing, receiver=1.01 * grazing)
    channels = cascade(paths, surface, model=PLAIN)
    assert channels.band.nodes == 1
    states = surface.alphabet.nearest_states(channels.taps()[0, 0].conj())
    exact = np.sum(np.abs(response(paths, surface, Radio(), states)) ** 2)
    assert 0.05 < db(channels.gains_of(states)[0] / exact) < 0.1


def test_moving_states_need_their_states_where_the_reflections_do_not_show_them():
    channels = cascade(random_paths(np.random.default_rng(2)), BOARD, WIDE, PLAIN)
    (states,) = irslab.random_patterns(BOARD, 1, 0)
    assert np.array_equal(channels.gains(BOARD.reflection(states)), channels.gains_of(states))
    with pytest.raises(SettingError, match="gains_of"):
        channels.gains(1j * BOARD.reflection(states))


def test_the_table_holds_although_the_board_was_made_for_another_carrier():
    paths = random_paths(np.random.default_rng(2), carrier_hz=5.3e9, bandwidth_hz=20e6)
    (states,) = irslab.random_patterns(BOARD, 1, 0)
    exact = np.sum(np.abs(response(paths, BOARD, Radio(), states)) ** 2, axis=(1, 2))
    gains = cascade(paths, BOARD, model=PLAIN).gains_of(states)
    assert db(gains / exact) == pytest.approx(0, abs=0.05)
    assert irslab.deploy(paths, BOARD, grids=1).surface.states_deg == (-82.0, 27.4)


def test_a_band_that_leaves_the_table_is_warned_of(caplog):
    paths = random_paths(np.random.default_rng(2), carrier_hz=5.8e9)
    cascade(paths, BOARD.at(5.8e9), WIDE, PLAIN)
    assert "5.875" in caplog.text


@pytest.mark.parametrize("surface", SURFACES[1:], ids=["two states", "three states"])
def test_ub_finds_the_best_of_all_patterns_on_the_exact_response(surface):
    surface, losses_db = replace(surface, rows=1, cols=6), []
    every = np.array(list(product(range(surface.levels), repeat=6)))
    for seed in range(6):
        channels = cascade(random_paths(np.random.default_rng(seed)), surface, WIDE, PLAIN)
        found = irslab.compare_methods(channels, "ub", 1, trials=1, runner=irslab.Runner(1))
        losses_db.append(db(channels.gains_of(every).mean(axis=0).max()) - found.rows.gain_db[0])
    assert max(losses_db) < 0.05


@pytest.mark.parametrize("array", [(4, 4), (1, 16), (16, 1)])
@pytest.mark.parametrize("beam", ["surface", "user"])
def test_sixteen_antennas_add_twelve_db_on_one_path(array, beam):
    paths, surface = free_space(bs=(100, 40, 30)), Surface(2, 2)
    one, many = (cascade(paths, surface, model=x) for x in (PLAIN, with_array(*array, beam)))
    states = [0, 1, 2, 2]
    assert db(many.gains_of(states) / one.gains_of(states)) == pytest.approx(db(16))


def test_readings_see_the_held_beam_although_scores_use_the_best():
    paths, surface = random_paths(np.random.default_rng(3), bandwidth_hz=20e6), Surface(2, 2)
    held, best = (
        cascade(paths, surface, model=with_array(2, 4, beam, True)) for beam in ("surface", "user")
    )
    patterns = irslab.random_patterns(surface, 9, 0)
    first, second = (irslab.measure(each, patterns, 1).power for each in (held, best))
    assert first == pytest.approx(second, rel=1e-9, abs=0)
    ratios = best.gains_of(patterns) / held.gains_of(patterns)
    assert ratios.min() >= 1
    assert ratios.max() > 1.2


@pytest.mark.parametrize(("longer_m", "rise_db"), [(0, db(4)), (3 * C / 20e6, db(2))])
def test_two_surfaces_add_as_fields_only_if_their_paths_arrive_together(longer_m, rise_db):
    first, surface = free_space(), Surface(2, 2)
    later = replace(first.incident, delay_s=first.incident.delay_s + longer_m / C)
    both = replace(first, others=(replace(first, incident=later, direct=None),))
    one, two = (cascade(each, surface, model=PLAIN) for each in (first, both))
    assert two.surface.panels == 2
    assert db(two.gains_of([0, 1, 2, 2] * 2) / one.gains_of([0, 1, 2, 2])) == pytest.approx(rise_db)


def test_panels_that_the_mounts_cannot_share_and_huge_arrays_are_refused():
    with pytest.raises(SettingError, match=r"irs\.panels"):
        cascade(random_paths(np.random.default_rng(0), mounts=2), Surface(panels=3))
    with pytest.raises(SettingError, match="1,024"):
        AntennaArray(64, 64)


@pytest.mark.parametrize(
    "table",
    [[[5e9, 0, 90, 0, 0]], [[5.1, 0, 90, 0, 0], [5.2, 0, 90, 0, 0]], [[5e9, 0, 90], [6e9, 0, 90]]],
    ids=["one row", "gigahertz", "no gains"],
)
def test_a_wrong_table_of_states_is_refused(table):
    with pytest.raises(SettingError, match=r"irs\.states_by_hz"):
        Surface(states_by_hz=table)
