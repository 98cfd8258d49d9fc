"""The methods and their readings on a surface with measured states and shared controls."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from worlds import channels_of, db, gaussian

from irslab import (
    Designer,
    EstimateThenDesign,
    Imperfections,
    Probe,
    Radio,
    SettingError,
    Surface,
    Survey,
    Walra,
    measure,
    random_patterns,
)
from irslab.design.methods.catalogue import BUILT_IN, MethodSettings
from irslab.design.methods.interface import as_design, is_adaptive
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.radio.hardware.wiring import Wiring

# Two panels of three columns each, with three lossy states.
SURFACE = Surface(2, 3, group_rows=2, panels=2, states_deg=[0, 100, 215], states_db=[-1, -4, 0])
REFLECTIONS = 10 ** (np.array([-1, -4, 0]) / 20) * np.exp(1j * np.radians([0, 100, 215]))
EVERY = np.array(list(product(range(3), repeat=6)))[:, [0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5]]


def one_path(rng, direct):
    """Return the channels, and the gain of each of EVERY."""
    field = np.exp(2j * np.pi * rng.random(12))
    channels = channels_of(SURFACE, np.append(field, direct)[None, None])
    return channels, np.abs(REFLECTIONS[EVERY] @ field + direct) ** 2


def run(name, channels, budget, rng):
    """Return the row of EVERY that a method chooses."""
    method = BUILT_IN[name].build(MethodSettings())
    probe = Probe(SURFACE, budget, lambda patterns: measure(channels, patterns, rng))
    given = probe if is_adaptive(method) else probe(random_patterns(SURFACE, budget, rng))
    return EVERY.tolist().index(method(given, rng).states.tolist())


def test_a_reading_is_the_power_of_the_measured_states(rng):
    channels, gains = one_path(rng, 2)
    assert measure(channels, EVERY, rng, Radio()).power[0] == pytest.approx(gains, rel=1e-4)


@pytest.mark.parametrize(
    "name", ["rms", "csm", "mvcsm", "acsm", "gcsm", "greedy", "walra", "adaptive"]
)
def test_under_a_direct_path_every_method_finds_the_best_loadable_pattern(rng, name):
    channels, gains = one_path(rng, 30)
    chosen = run(name, channels, 100 if name in ("walra", "adaptive") else 4000, rng)
    assert db(gains[chosen] / gains.max()) > -0.02 > db(np.quantile(gains, 0.98) / gains.max())


@pytest.mark.parametrize("name", ["rms", "csm", "mvcsm", "acsm"])
@pytest.mark.parametrize("budget", [1, 2, 3])
def test_a_rival_with_next_to_no_readings_still_keeps_blocks_whole(rng, name, budget):
    assert run(name, one_path(rng, 0)[0], budget, rng) in range(len(EVERY))


@pytest.mark.parametrize("objective", ["mean", "fair"])
def test_ub_finds_the_best_loadable_pattern_of_a_faulty_board(rng, objective):
    channels = channels_of(SURFACE, gaussian(rng, 3, 2, 13))
    hardware = Imperfections(60, 0.2, 0.4).build(SURFACE, rng)
    dip = 1 - 0.6 * (1 + np.cos(np.angle(REFLECTIONS))) / 2
    true = np.column_stack([hardware.element_gains * (dip * REFLECTIONS)[EVERY], np.ones(729)])
    gains = channels.gains(true)
    values = gains.min(axis=0) if objective == "fair" else gains.mean(axis=0)
    design = UpperBound(Designer(objective))(Truth(channels, hardware), rng)
    assert design.states.tolist() == EVERY[values.argmax()].tolist()
    assert design.bound >= values.max() == pytest.approx(design.value)


def test_a_fitted_floor_does_not_favour_the_stronger_state(rng):
    surface = Surface(1, 2, states_deg=[0, 0], states_db=[0, -20])
    survey = Survey(surface, [[0, 0], [1, 1]], [[1.0, 1.0]])
    estimate = replace(Walra()(survey, rng)[0], autocorrelation=-np.eye(2), floor=50.0)
    design = EstimateThenDesign(Walra()).design(survey, [estimate], rng)
    assert design.states.tolist() == [1, 1]
    assert design.value == pytest.approx(50 - 0.02)


def test_a_design_keeps_to_the_wiring_that_the_patterns_show(rng):
    free, (channels, gains) = replace(SURFACE, group_rows=1), one_path(rng, 2)
    allowed = np.flatnonzero((EVERY[:, 0] == 1) & (EVERY[:, [1, 2, 6, 7, 8]] != 1).all(axis=1))
    survey = replace(measure(channels, EVERY[allowed], rng), surface=free)
    method, wiring = EstimateThenDesign(Walra()), Wiring.seen_in(survey.patterns, 3)
    design = method.design(survey, Walra()(survey, rng), rng, wiring)
    assert design.states.tolist() == EVERY[allowed[gains[allowed].argmax()]].tolist()


def test_a_pattern_that_splits_a_block_is_neither_measured_nor_scored(rng):
    channels, split = one_path(rng, 0)[0], np.eye(12, dtype=int)[:1]
    for attempt, name in (
        (lambda: measure(channels, split, rng), "Pattern 0"),
        (lambda: Probe(SURFACE, 9, len)(split), "A pattern that a method asked for"),
        (lambda: as_design(split[0], SURFACE, "mine"), "The method 'mine'"),
    ):
        with pytest.raises(SettingError, match=f"{name} .*panel 1, row 2, col"):
            attempt()


def test_faults_that_were_built_for_other_states_are_refused(rng):
    hardware = Imperfections().build(Surface(2, 3, panels=2), rng)
    with pytest.raises(SettingError, match="other states"):
        measure(one_path(rng, 0)[0], EVERY, rng, hardware=hardware)
