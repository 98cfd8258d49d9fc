"""The rivals that choose their own patterns, and `geometry`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import ONE_CORE, db, free_space, noiseless_probe, plane_wave

import irslab
from irslab import AdaptiveConditionalMean, Designer, Greedy, Surface
from irslab.design.methods.catalogue import as_methods
from irslab.design.methods.interface import as_design

SURFACE = Surface(8, 8)


def method(name):
    return as_methods(name, Designer())[name]


def mean_loss_db(chosen, budget, rng, offsets, surface=SURFACE, trials=20):
    """Return the mean loss against continuous phases, N², on one random plane wave."""
    losses = []
    for _ in range(trials):
        wave = plane_wave(surface, rng.random(2))
        wave = wave * np.exp(2j * np.pi * offsets * rng.random(surface.elements))
        states = chosen(noiseless_probe(surface, wave[None, None], budget), rng).states
        losses.append(db(surface.elements**2 / abs(wave @ surface.reflection(states)) ** 2))
    return np.mean(losses)


def rounding_db(levels):
    return -db(np.sinc(1 / levels) ** 2)


@pytest.mark.parametrize("bits", [2, 5])
def test_greedy_needs_two_readings_an_element_however_many_states_there_are(rng, bits):
    loss_db = mean_loss_db(Greedy(), 129, rng, True, Surface(8, 8, bits))
    assert loss_db < rounding_db(2**bits) + 0.5


def test_greedy_steers_a_calibrated_surface_by_its_rows_and_columns(rng):
    assert mean_loss_db(Greedy(), 33, rng, False) < 2 * rounding_db(4) + 0.1
    assert mean_loss_db(Greedy(lines=False), 33, rng, False) > 6


def test_greedy_never_keeps_a_change_that_hurts(rng):
    taps, read = np.exp(2j * np.pi * rng.random((3, 1, 16))), []
    probe = noiseless_probe(Surface(4, 4), taps, 90, lambda q: read.append(q.mean(0).max()) or q)
    states = Greedy()(probe, rng).states
    assert np.mean(abs(taps @ 1j**states) ** 2) >= max(read) - 1e-9


@pytest.mark.parametrize("rival", [Greedy, AdaptiveConditionalMean])
def test_a_misspelt_objective_is_not_taken_for_the_mean(rival):
    with pytest.raises(irslab.SettingError, match="objective is 'fiar'"):
        rival("fiar")


def test_a_sweep_finds_the_beam_of_a_calibrated_surface_and_of_no_other(rng):
    assert mean_loss_db(method("sweep"), 32, rng, False) < rounding_db(4) + 0.3
    assert mean_loss_db(method("sweep"), 32, rng, True) > 9


def test_a_sweep_turns_its_beam_to_meet_a_direct_path(rng):
    for phase in 1j ** np.arange(4):
        taps = np.append(plane_wave(SURFACE, [0.3, 0.6]), 16 * phase)
        states = method("sweep")(noiseless_probe(SURFACE, taps[None, None], 200), rng).states
        assert db(abs(taps @ SURFACE.reflection(states, True)) ** 2 / 80**2) > -1.5


def test_gcsm_holds_the_second_half_and_then_the_first_quarter(rng):
    batches, inner = [], noiseless_probe(SURFACE, np.ones((1, 1, 64)), 201)
    probe = irslab.Probe(SURFACE, 201, lambda patterns: batches.append(patterns) or inner(patterns))
    method("gcsm")(probe, rng)
    held = [np.flatnonzero(np.ptp(batch, axis=0) == 0).tolist() for batch in batches]
    assert held == [list(range(32, 64)), list(range(16))]
    assert list(map(len, batches)) == [101, 100]


def test_a_third_stage_helps_acsm_on_a_region(deployment):
    methods = {stages: AdaptiveConditionalMean(stages=stages) for stages in (2, 3)}
    results = irslab.compare_efficiency(
        deployment, methods, 1000, phase_errors_deg=0, trials=100, seed=11, runner=ONE_CORE
    ).results
    gaps_db = results.pivot_table("gap_db", "trial", "method")
    saved_db = gaps_db["2"] - gaps_db["3"]
    assert saved_db.mean() > 3 * saved_db.sem()


@settings(max_examples=40)
@given(
    name=st.sampled_from(["adaptive", "greedy", "sweep", "gcsm", "acsm"]),
    shape=st.tuples(st.integers(1, 3), st.integers(1, 4), st.integers(1, 2), st.integers(1, 2)),
    levels=st.integers(2, 5),
    budget=st.integers(1, 20),
    level=st.sampled_from([0, 1e-15, 1]),
)
def test_any_board_and_budget_give_a_pattern_that_can_be_loaded(name, shape, levels, budget, level):
    rows, cols, group, panels = shape
    phases = 300 * np.arange(levels) / levels
    surface = Surface(rows * group, cols, group_rows=group, panels=panels, states_deg=phases)
    probe = noiseless_probe(surface, np.full((2, 1, surface.elements), level), budget)
    design = method(name)(probe, np.random.default_rng(0))
    assert as_design(design, surface, name).states.shape == (surface.elements,)


def geometry_gap_db(site, surface, error_deg=0, **options):
    faults = irslab.Imperfections(bearing_error_deg=error_deg)
    deployment = irslab.deploy(site, surface, grids=1, imperfections=faults, **options)
    efficiency = irslab.compare_efficiency(
        deployment, "geometry", 1, phase_errors_deg=0, trials=1, runner=ONE_CORE
    )
    assert efficiency.designs.readings.eq(0).all()
    return efficiency.results.gap_db[0]


@pytest.mark.parametrize("wavefront", ["plane", "spherical"])
def test_geometry_is_the_best_design_in_free_space(wavefront):
    paths = free_space(bs=(6, 2, 3), receiver=(4, -3, -1)).at([0, 0])
    model = irslab.ChannelModel(wavefront=wavefront)
    assert abs(geometry_gap_db(paths, Surface(12, 16, 6), model=model)) < 0.01


@pytest.mark.parametrize("error_deg", [3, -5])
def test_a_turned_mount_costs_geometry_the_array_factor(error_deg):
    # Both devices lie straight ahead, so each hop's phase step is off by π·sin(error).
    paths = free_space(bs=(100, 0, 0), receiver=(60, 0, 0)).at([0, 0])
    half_step = np.pi * np.sin(np.radians(error_deg))
    expected_db = -db((np.sin(8 * half_step) / (8 * np.sin(half_step))) ** 2)
    gap_db = geometry_gap_db(paths, Surface(1, 8, 8), error_deg)
    assert gap_db == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(("error_deg", "gap_db"), [(0, 0.07), (5, 2.0), (10, 5.6)])
def test_geometry_at_clementi_matches_a_separate_implementation(error_deg, gap_db):
    found_db = geometry_gap_db(irslab.builtin_site(), SURFACE, error_deg)
    assert found_db == pytest.approx(gap_db, abs=0.12)


def test_a_bearing_error_gives_the_channels_of_the_bearing_that_the_surface_really_has():
    paths, faults = free_space().at([0, 0]), irslab.Imperfections(bearing_error_deg=12)
    turned = irslab.deploy(paths, grids=1, imperfections=faults)
    real = irslab.deploy(replace(paths, irs=replace(paths.irs, bearing_deg=78)), grids=1)
    np.testing.assert_array_equal(turned.training[1].taps(), real.training[1].taps())
    with pytest.raises(irslab.SettingError, match="bearing error"):
        replace(real, imperfections=faults)
    with pytest.raises(irslab.SettingError, match=r"irs\.bearing_error_deg is 180"):
        irslab.Imperfections(bearing_error_deg=180)
