"""Drift is found where a log shows it, and nowhere else."""

import re

import numpy as np
import pytest
from benchmarks.benches import Bench

import irslab
from irslab.field.log_design import as_log
from irslab.field.readings.timeline import Timeline
from irslab.field.readings.validation import held_out_power
from irslab.field.upsets.drift import find_drift

SURFACE = irslab.Surface(4, 8, 1)
STEPS = np.tri(33, 32, -1, int)
WARMING_DB = 2 * np.exp(-np.arange(200) / 60)


def timeline_of(patterns, levels_db):
    survey = irslab.Survey(SURFACE, patterns, np.atleast_2d(10 ** (levels_db / 10)), None, True)
    return Timeline.of(as_log(survey))


def drift_of(timeline):
    shape = timeline.readings.location.max() + 1, timeline.readings.pattern.max() + 1
    return find_drift(timeline, np.ones(shape))


def test_a_warming_receiver_is_followed_through_the_jitter(rng):
    levels_db = WARMING_DB + 0.2 * rng.normal(size=200)
    drift = drift_of(timeline_of(rng.integers(2, size=(200, 32)), levels_db))
    assert np.std(drift.levels_db - WARMING_DB) < 0.08
    assert drift.span_db == pytest.approx(np.ptp(WARMING_DB), abs=0.3)


def test_a_steady_receiver_is_seldom_said_to_drift(rng):
    patterns = rng.integers(2, size=(100, 32))
    spans = [drift_of(timeline_of(patterns, rng.normal(size=100))).span_db for _ in range(100)]
    assert np.count_nonzero(spans) <= 2


def test_the_rise_of_a_greedy_search_is_not_taken_for_drift(rng):
    timeline = timeline_of(STEPS, np.linspace(0, 6, 33) + 0.1 * rng.normal(size=33))
    assert timeline.is_search
    assert timeline.pattern_order.tolist() == list(range(33))
    assert drift_of(timeline).span_db == 0


def test_a_reference_pattern_tells_drift_from_the_rise_of_a_greedy_search():
    fixed = {"family": "greedy", "jitter_db": 0.05, "reference_every": 4}
    drifting, steady = Bench(1, drift_db=1, **fixed), Bench(1, **fixed)
    timelines = [Timeline.of(each.log()) for each in (drifting, steady)]
    errors_db = drifting._errors_db(np.random.default_rng([1, 3]), len(drifting.measurement[0]))[0]
    assert np.std(drift_of(timelines[0]).levels_db - errors_db) < 0.3 * np.std(errors_db)
    assert drift_of(timelines[1]).span_db == 0


def test_a_log_that_was_sorted_by_level_shows_no_drift(rng):
    timeline = timeline_of(rng.integers(2, size=(100, 32)), np.sort(rng.normal(size=100)))
    assert drift_of(timeline).span_db == 0


def test_the_times_give_the_order_of_shuffled_rows(tmp_path, rng):
    bench = Bench(1, fault="dead", drift_db=1)
    log, book = bench.write_log(tmp_path)
    spans = []
    for _ in range(2):
        spans.append(drift_of(Timeline.of(irslab.read_log(log, book, bench.surface))).span_db)
        header, *rows = log.read_text().splitlines()
        log.write_text("\n".join([header, *rng.permutation(rows)]))
    assert spans[0] > 2
    assert spans[1] == pytest.approx(spans[0])


def test_taking_drift_out_rescues_a_weak_surface():
    bench = Bench(1, (4, 4), patterns_per_control=10, direct_db=25, jitter_db=0.05, drift_db=2)
    result = irslab.design_from_log(bench.log())
    assert "drift" in {each.topic for each in result.findings}
    assert result.locations.explained[0] > 0.6
    assert bench.loss_db(result.states) < 0.1 * bench.headroom_db


@pytest.mark.parametrize("error", [1e-15, 1e15])
def test_one_wild_prediction_makes_no_wild_drift(rng, error):
    for _ in range(20):
        survey = irslab.Survey(SURFACE, rng.integers(2, size=(20, 32)), 1 + rng.random((1, 20)))
        gains = np.full((1, 20), 1.5 / survey.transmit_power_w)
        gains[0, rng.integers(20)] *= error
        predicted = held_out_power(survey, gains)
        assert find_drift(Timeline.of(as_log(survey)), predicted).span_db < 5


def climbing_log(path, rng):
    """Return a search that nears the best pattern or its opposite, with a reference in between."""
    channel = rng.choice([-1, 1], 256)
    wrong = rng.random((160, 256)) < np.maximum(np.linspace(0.5, -0.7, 160), 0.08)[:, None]
    signs = channel * np.where(wrong, -1, 1) * rng.choice([-1, 1], (160, 1))
    signs[::16] = signs[4]
    levels_db = 10 * np.log10((signs @ channel) ** 2 + 16) + 0.2 * rng.normal(size=160) - 90
    bits = ("".join(row) for row in np.where(signs < 0, "1", "0"))
    path.write_text("bits,power_db\n" + "".join(map("{},{:.2f}\n".format, bits, levels_db)))
    return irslab.read_log(path, None, irslab.Surface(16, 16, 1))


def test_the_climb_of_a_search_is_not_taken_for_drift(tmp_path, rng):
    for _ in range(5):
        assert drift_of(Timeline.of(climbing_log(tmp_path / "log.csv", rng))).span_db == 0


def test_a_climb_leaves_a_doubt_that_is_neither_nil_nor_beyond_all_reason(tmp_path, rng):
    result = irslab.design_from_log(climbing_log(tmp_path / "log.csv", rng), "rms")
    # The log's best pattern is about 1 dB under the best of all.
    at_most_db = float(re.search(r"to ([\d.]+) dB under", " ".join(result.reasons))[1])
    assert 1 < at_most_db < 15
