from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from worlds import channels_of, db, gaussian

from irslab import (
    Designer,
    EstimateThenDesign,
    Probe,
    Surface,
    Survey,
    Walra,
    measure,
    random_patterns,
)
from irslab.design.methods.blind import (
    AdaptiveConditionalMean,
    ConditionalMean,
    MajorityVote,
    RandomMax,
)
from irslab.design.methods.interface import as_design
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.errors import SettingError
from irslab.radio.hardware.faults import Imperfections

SURFACE = Surface(4, 4)


def aligned_by(states, rng, direct):
    """One tap whose elements all come within 25° of the direct path in the given states."""
    phases = -np.pi / 2 * states + np.radians(rng.uniform(-25, 25, len(states)))
    return np.append(np.exp(1j * phases), [direct] if direct else [])[None]


@pytest.mark.parametrize("method", [ConditionalMean(), MajorityVote()])
def test_csm_finds_the_optimum_when_a_strong_direct_path_exists(rng, method):
    best = rng.integers(4, size=16)
    channels = channels_of(SURFACE, aligned_by(best, rng, 30)[None])
    survey = measure(channels, random_patterns(SURFACE, 4000, rng), rng)
    assert method(survey, rng).states.tolist() == best.tolist()


def test_without_a_direct_path_csm_stays_far_from_the_optimum_but_acsm_does_not(rng):
    csm, acsm = [], []
    for _ in range(60):
        channels = channels_of(SURFACE, aligned_by(rng.integers(4, size=16), rng, 0)[None])
        survey = measure(channels, random_patterns(SURFACE, 1000, rng), rng)
        probe = Probe(SURFACE, 1001, lambda patterns, c=channels: measure(c, patterns, rng))
        for gains, design in (
            (csm, ConditionalMean()(survey, rng)),
            (acsm, AdaptiveConditionalMean()(probe, rng)),
        ):
            gains.append(channels.gains(SURFACE.reflection(design.states))[0])
        assert probe.used == 1001
    # The conditional means differ by sampling noise alone. Part of that noise is common to all
    # elements, so CSM ends a little above a random pattern's 16.
    assert np.mean(csm) > 16
    assert db(np.mean(acsm) / 16**2) > -1.5


def test_a_probe_refuses_to_go_over_its_budget(rng):
    channels = channels_of(SURFACE, gaussian(rng, 1, 1, 16))
    probe = Probe(SURFACE, 5, lambda patterns: measure(channels, patterns, rng))
    probe(random_patterns(SURFACE, 5, rng))
    with pytest.raises(SettingError, match="over its budget of 5"):
        probe(random_patterns(SURFACE, 1, rng))


def test_two_weak_locations_outvote_a_strong_one(rng):
    majority, minority = rng.integers(4, size=(2, 16))
    taps = [
        aligned_by(majority, rng, 30),
        aligned_by(majority, rng, 30),
        9 * aligned_by(minority, rng, 30),
    ]
    survey = measure(channels_of(SURFACE, np.array(taps)), random_patterns(SURFACE, 4000, rng), rng)
    assert MajorityVote()(survey, rng).states.tolist() == majority.tolist()
    assert ConditionalMean()(survey, rng).states.tolist() == minority.tolist()


def test_rms_keeps_the_best_pattern_and_is_not_fooled_by_a_missing_weak_reading(rng):
    power = np.array([[10, 14, 11, 12], [1, 0.5, 2, np.nan]])
    survey = Survey(Surface(1, 1), np.arange(4)[:, None], power)
    assert RandomMax()(survey, rng).states == [1]
    assert RandomMax("fair")(survey, rng).states == [2]


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("amplitude", [1.0, 0.3])
def test_ub_finds_the_best_states_of_an_imperfect_surface(rng, amplitude, direct):
    surface = Surface(1, 5)
    channels = channels_of(surface, gaussian(rng, 3, 2, 5 + direct))
    hardware = Imperfections(90, 0.2, amplitude).build(surface, rng)
    every = np.array(list(product(range(4), repeat=5)))
    best = channels.gains(hardware.reflection(every, direct)).mean(axis=0).max()
    design = UpperBound()(Truth(channels, hardware), rng)
    assert channels.gains(hardware.reflection(design.states, direct)).mean() == pytest.approx(best)
    assert design.bound >= best == pytest.approx(design.value)


def test_a_fair_design_serves_the_location_without_a_direct_path(rng):
    # The first location's direct path is in a tap of its own, where it looks like a noise floor.
    taps = np.zeros((2, 2, 17), complex)
    taps[:, 0, :16], taps[0, 1, 16] = np.exp(2j * np.pi * rng.random((2, 16))), 30
    channels = channels_of(SURFACE, taps)
    survey = replace(measure(channels, random_patterns(SURFACE, 300, rng), rng), noise_floor=None)
    design = EstimateThenDesign(Walra(), Designer("fair"))(survey, rng)
    assert db(channels.gains(SURFACE.reflection(design.states, True))[1] / 16**2) > -1.2


@pytest.mark.parametrize("answer", [np.zeros(15), np.full(16, 4), np.full(16, 0.5), None])
def test_states_that_the_surface_cannot_take_are_refused(answer):
    with pytest.raises(SettingError, match=r"'mine'.* 16 .* 0 to 3"):
        as_design(answer, SURFACE, "mine")
