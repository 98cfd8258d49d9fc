"""The tracker, on benches that share no code with it."""

import numpy as np
from benchmarks.moving import Moving

import irslab
from irslab.design.methods.tracking import Tracker


def started(bench, readings=120):
    """Return a tracker after a search with random patterns."""
    rng = np.random.default_rng(bench.seed)
    patterns = irslab.random_patterns(bench.surface, readings, rng)
    power = np.transpose([bench.reading(states, -1, rng) for states in patterns])
    survey = irslab.Survey(bench.surface, patterns, power, direct_path=True)
    return Tracker(survey, irslab.Designer(), rng, patterns[0], bench.jitter_db)


def test_a_shift_of_all_paths_is_found_within_forty_readings():
    bench, rng = Moving(0, (4, 6), jumps=(10,)), np.random.default_rng(0)
    tracker = started(bench)
    for time in range(50):
        states = tracker.next_pattern()
        tracker.learn(states, bench.reading(states, time, rng))
    assert bench.power(tracker.best, 50) > 10**-0.1 * bench.best_power(50)
