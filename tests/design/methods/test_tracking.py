"""The tracker, on benches that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.moving import Moving

import irslab
from irslab.design.methods.tracking import Tracker
from irslab.design.methods.tracking.model import Model
from irslab.estimation.estimate import Estimate

SMALL = Moving(0, (4, 6))


def started(bench, objective="mean", unread=()):
    """Return a tracker after random patterns, with the plainest of estimates: a linear fit of R."""
    rng = np.random.default_rng(bench.seed)
    controls = bench.surface.wiring.controls
    patterns = irslab.random_patterns(bench.surface, 10 * controls, rng)
    power = np.transpose([bench.reading(states, -1, rng) for states in patterns])
    vectors = bench.surface.reflection(patterns, True)
    inverse = np.linalg.inv(np.abs(vectors.conj() @ vectors.T) ** 2 + np.eye(len(patterns)))
    estimates = [Estimate((vectors.T * (inverse @ each)) @ vectors.conj()) for each in power]
    power[list(unread)] = np.nan
    survey = irslab.Survey(bench.surface, patterns, power, direct_path=True)
    designer = irslab.Designer(objective)
    return Tracker(survey, designer, rng, patterns[0], bench.jitter_db, estimates=estimates)


def followed(bench, count, late=0, faults=None, tracker=None):
    """Return the tracker, each loaded pattern's loss in dB, and when it was searching."""
    tracker, rng = tracker or started(bench), np.random.default_rng(1)
    under_way, losses_db, searching = [], [], []
    for time in range(count):
        states = tracker.next_pattern()
        under_way.append((states, bench.reading(states, time, rng) * (faults or {}).get(time, 1)))
        if len(under_way) > late:
            tracker.learn(*under_way.pop(0))
        if bench.speed or time in (0, *bench.jumps):
            best = bench.best_power(time)
        losses_db.append(10 * np.log10(best / bench.power(states, time).mean()))
        searching.append(tracker.is_searching)
    return tracker, np.array(losses_db), np.array(searching)


def test_a_still_channel_is_held_through_spikes_and_missing_readings():
    faults = {20: 100, 35: np.nan, 36: 0, 50: 0.01, 70: np.inf}
    tracker, losses_db, searching = followed(SMALL, 120, faults=faults)
    assert losses_db.mean() < 0.4
    assert not searching.any()
    assert tracker.expected_loss_db < 0.4
    true = 1e-7 * SMALL.power(tracker.best, 0)
    assert tracker.expected_power(tracker.best) == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize(
    ("changes", "late"),
    [
        ({"shape": (8, 8)}, 0),
        ({"jump": "move", "jitter_db": 0.5}, 3),
        ({"direct_db": -np.inf}, 0),
        ({"table": "OpenSourceRIS", "shape": (4, 4)}, 0),
        ({"table": "4 lossy", "locations": 2, "jump": "move"}, 0),
        ({"block": 2, "shape": (8, 8), "paths": 1, "phase_error_deg": 20}, 0),
    ],
)
def test_forty_readings_after_a_jump_the_loaded_patterns_are_within_a_decibel(changes, late):
    _, losses_db, searching = followed(replace(SMALL, jumps=(10,), **changes), 70, late)
    assert losses_db[10] > 2
    assert searching[10:20].any()
    assert not searching[:10].any()
    assert losses_db[50:].mean() < 1


def test_a_steady_turn_by_a_beamwidth_is_followed():
    bench = replace(SMALL, speed=0.01)
    assert followed(bench, 100)[1].mean() < 1
    assert bench.power(started(bench).best, 100) < 0.3 * bench.best_power(100)


def test_a_link_that_was_dead_is_found_again_from_what_is_remembered():
    tracker, rng = started(SMALL), np.random.default_rng(2)
    level = tracker.expected_power(tracker.best)
    for _ in range(70):
        tracker.learn(tracker.next_pattern(), 1e-4 * level * rng.lognormal(0, 0.05))
    assert followed(SMALL, 40, tracker=tracker)[1][25:].mean() < 1


def test_a_channel_that_is_no_shift_of_the_old_one_is_learned_afresh():
    old, new = Moving(0, (4, 4)), Moving(1, (4, 4))
    tracker, losses_db, _ = followed(new, 150, tracker=started(old))
    assert losses_db[0] > 3
    assert losses_db[-30:].mean() < 1
    assert not tracker.is_searching


def test_the_fair_objective_lifts_the_worst_location_and_skips_one_that_was_never_read():
    bench = replace(SMALL, locations=4, direct_db=0)
    fair, mean = (started(bench, name, unread=[1]) for name in ("fair", "mean"))
    of_fair, of_mean = (bench.power(each.best, 0)[[0, 2, 3]] for each in (fair, mean))
    assert of_fair.min() > of_mean.min()
    assert of_fair.mean() < of_mean.mean()
    assert np.isnan(fair.expected_power(fair.best)).tolist() == [False, True, False, False]


def test_the_same_seed_and_readings_give_the_same_patterns():
    bench = replace(SMALL, jumps=(3,))
    np.testing.assert_array_equal(followed(bench, 20)[1], followed(bench, 20)[1])


def test_a_surface_with_too_many_controls_is_refused():
    surface = irslab.Surface(32, 33)
    survey = irslab.Survey(surface, np.zeros((1, surface.elements), int), [[1.0]])
    with pytest.raises(irslab.SettingError, match=r"1,056.*irs\.group_rows"):
        Tracker(survey, irslab.Designer(), np.random.default_rng(0), survey.patterns[0], 0.2)


@pytest.mark.parametrize("shape", [(3, 4), (1, 5)])
def test_the_models_gradients_and_variances_agree_with_plain_differences(shape):
    model, rng = Model(irslab.Surface(*shape)), np.random.default_rng(0)
    size = shape[0] * shape[1]
    channel = rng.normal(size=2 * size + 7)
    values = np.exp(2j * np.pi * rng.random((6, size + 1)))
    amplitudes, slopes = model.read(channel, values)
    moved = [model.read(channel + step, values)[0] for step in 1e-7 * np.eye(len(channel))]
    np.testing.assert_allclose(slopes.T, (moved - amplitudes) / 1e-7, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(slopes @ model.unseen(channel), 0, atol=1e-7)
    weights = np.cov(rng.normal(size=(6, 9)))
    (felt,) = model.felt(channel, slopes, weights[None])
    each = (slopes @ model.covariance(channel, one) @ slopes.T for one in np.eye(len(felt)))
    np.testing.assert_allclose(felt, [np.sum(weights * one) for one in each], rtol=1e-4, atol=1e-6)
