from dataclasses import replace

import numpy as np
import pytest
from worlds import db, gaussian, noiseless_probe, plane_wave

from irslab import Adaptive, Designer, Probe, SettingError, Surface, Survey, opensourceris
from irslab.design.methods.adaptive.chains import Chains, ScaledSurvey
from irslab.design.methods.adaptive.model import BeamModel, Guess

SURFACE = Surface(4, 4)


def loss_db(surface, taps, states, objective="mean"):
    """Return how far states are under the design for the true taps (locations, taps, n)."""
    direct = taps.shape[2] > surface.elements
    best = Designer(objective)(taps.conj().mT @ taps, surface, 0, direct).states
    gains = (np.abs(taps @ surface.reflection([best, states], direct).T) ** 2).sum(axis=1)
    scores = {"mean": gains.mean(0), "fair": gains.min(0), "rate": gains.prod(0) ** (1 / len(taps))}
    return db(scores[objective][0] / scores[objective][1])


def region(surface, rng, locations=3, offsets=False):
    """One beam at each of some neighbouring locations, perhaps through arbitrary offsets."""
    steps = rng.random(2) + 0.3 / surface.cols * rng.standard_normal((locations, 2))
    turned = np.exp(2j * np.pi * offsets * rng.random(surface.elements))
    return np.array([turned * plane_wave(surface, each) for each in steps])[:, None]


@pytest.mark.parametrize("panels", [1, 3])
def test_the_models_slopes_are_those_of_finite_differences(rng, panels):
    surface = Surface(2, 3, states_deg=[10, 100, 250], states_db=[0, -2, -1], panels=panels)
    patterns = rng.integers(3, size=(7, surface.elements))
    survey = Survey(surface, patterns, 5 + rng.random((2, 7)), 1.0, direct_path=True)
    model = BeamModel.of(survey)
    chains = Chains(model, ScaledSurvey.of(survey, model), 2, rng)
    guess = Guess(*(each + chains.normal(each.shape) / 2 for each in chains.guess))
    reflections, pulls = chains.readings.reflections, chains.normal((2, 2, 7))
    slopes = model.slopes(guess, model.predict(guess, reflections), reflections, pulls)
    for name, value, slope in zip(Guess._fields, guess, slopes, strict=True):
        step = chains.normal(value.shape) / 300
        ends = [guess._replace(**{name: value + sign * step}) for sign in (1, -1)]
        up, down = (np.vdot(pulls, model.predict(end, reflections).amplitudes) for end in ends)
        assert (up - down) / 2 == pytest.approx(np.vdot(slope, step), rel=0.01, abs=2e-5), name


def test_it_finds_a_calibrated_surfaces_beam_from_a_quarter_of_a_reading_an_element(rng):
    surface = Surface(8, 8)
    taps = region(surface, rng)
    design = Adaptive()(noiseless_probe(surface, taps, 16), rng)
    assert loss_db(surface, taps, design.states) < 0.3
    assert design.note.startswith("Took 16 readings in 8 rounds.")


@pytest.mark.parametrize("objective", ["mean", "fair", "rate"])
def test_it_learns_arbitrary_offsets_for_any_objective(rng, objective):
    taps = region(SURFACE, rng, offsets=True) * np.array([1, 0.5, 2])[:, None, None]
    design = Adaptive(Designer(objective))(noiseless_probe(SURFACE, taps, 60), rng)
    assert loss_db(SURFACE, taps, design.states, objective) < 0.3
    assert "calibrated" not in design.note


def test_it_learns_a_channel_that_has_no_beams(rng):
    taps = gaussian(rng, 3, 1, 16)
    design = Adaptive()(noiseless_probe(SURFACE, taps, 100), rng)
    assert loss_db(SURFACE, taps, design.states) < 0.3


@pytest.mark.parametrize(
    "surface",
    [
        Surface(8, 4, group_rows=4),
        Surface(1, 12, bits=1),
        Surface(2, 4, panels=2),
        Surface(4, 4, states_deg=[0, 70, 200], states_db=[0, -6, -1]),
        Surface(4, 4, states_deg=[0, 0], states_db=[0, -30]),
        replace(opensourceris(), rows=4, cols=4),
    ],
    ids=["blocks", "one row", "panels", "three states", "on and off", "opensourceris"],
)
def test_it_meets_a_direct_path_on_real_hardware_under_an_unknown_floor(rng, surface):
    taps = np.append(gaussian(rng, surface.elements) / 4 + region(surface, rng, 1), 6j)[None, None]
    probe = noiseless_probe(surface, taps, 64, lambda power: power + 100, noise_floor=None)
    assert loss_db(surface, taps, Adaptive()(probe, rng).states) < 0.3


@pytest.mark.parametrize("unit", [1e-20, 1e12])
def test_a_floor_far_over_the_signal_is_not_taken_for_a_direct_path(rng, unit):
    taps = np.concatenate([region(SURFACE, rng), np.zeros((3, 1, 1))], axis=2)
    probe = noiseless_probe(SURFACE, taps, 30, lambda power: unit * (power + 500), None)
    assert loss_db(SURFACE, taps, Adaptive()(probe, rng).states) < 0.3


def test_missing_readings_a_silent_meter_and_a_dead_one_do_not_mislead_it(rng):
    def spoil(power):
        power[1:][rng.random(power[1:].shape) < 0.3] = np.nan
        power[3], power[4] = np.nan, 0
        return power

    taps = region(SURFACE, rng, 5)
    design = Adaptive()(noiseless_probe(SURFACE, taps, 30, spoil), rng)
    assert loss_db(SURFACE, taps[:3], design.states) < 0.3


def test_it_works_on_readings_in_whole_decibels_with_jitter(rng):
    def report(power):
        return 10 ** (np.rint(db(power) + 0.5 * rng.standard_normal(power.shape)) / 10)

    taps = region(SURFACE, rng, offsets=True)
    design = Adaptive()(noiseless_probe(SURFACE, taps, 64, report), rng)
    assert loss_db(SURFACE, taps, design.states) < 0.5


@pytest.mark.parametrize(
    ("rounds", "budget", "sizes"),
    [(1, 30, [30]), (2, 31, [16, 15]), (4, 16, [9, 3, 2, 2]), (50, 11, [9, 1, 1]), (3, 5, [5])],
)
def test_it_visits_the_locations_no_more_often_than_it_may(rng, rounds, budget, sizes):
    taps, batches = region(SURFACE, rng), []
    probe = noiseless_probe(SURFACE, taps, budget, lambda q: batches.append(q.shape[1]) or q)
    design = Adaptive(rounds=rounds)(probe, rng)
    assert batches == sizes
    assert budget < 16 or loss_db(SURFACE, taps, design.states) < 0.3


def test_it_stops_when_it_is_close_and_later_on_harder_hardware(rng):
    surface, used = Surface(6, 6), []
    for offsets in (False, True):
        taps = region(surface, rng, offsets=offsets)
        probe = noiseless_probe(surface, taps, 300)
        design = Adaptive(stop_db=0.3)(probe, rng)
        assert loss_db(surface, taps, design.states) < 0.3
        assert design.note.startswith(f"Stopped after {probe.used} readings")
        used.append(probe.used)
    assert used[0] < used[1] < 150


def test_on_readings_of_noise_alone_it_does_not_stop_and_says_that_it_knows_nothing(rng):
    def noise(power):
        return 1 + 0.03 * rng.standard_normal(power.shape)

    probe = noiseless_probe(SURFACE, region(SURFACE, rng), 60, noise, noise_floor=1.0)
    design = Adaptive(stop_db=0.3)(probe, rng)
    assert probe.used == 60
    assert "may be far from the best" in design.note


def test_the_same_seed_measures_the_same_patterns(rng):
    taps = region(SURFACE, rng)
    seen = [[], [], []]
    for seed, read in zip((1, 1, 2), seen, strict=True):
        probe = noiseless_probe(SURFACE, taps, 12, lambda q, r=read: r.append(q.tolist()) or q)
        Adaptive()(probe, seed)
    assert seen[0] == seen[1] != seen[2]


def test_what_it_cannot_work_with_is_refused(rng):
    taps = region(SURFACE, rng)
    survey = noiseless_probe(SURFACE, taps, 1)(np.zeros(16, int))
    shrinking = noiseless_probe(SURFACE, taps, 12, lambda power: power[: power.shape[1]])
    mistakes = {
        "already taken, use Auto": lambda: Adaptive()(survey, rng),
        "budget is inf": lambda: Probe(SURFACE, np.inf, print),
        "budget is 0": lambda: Adaptive()(Probe(SURFACE, 0, print), rng),
        "read 3 locations, and then 1": lambda: Adaptive()(shrinking, rng),
        "adaptive.rounds is 0": lambda: Adaptive(rounds=0),
        "adaptive.stop_db is 0": lambda: Adaptive(stop_db=0),
    }
    for cause, mistake in mistakes.items():
        with pytest.raises(SettingError, match=cause):
            mistake()
