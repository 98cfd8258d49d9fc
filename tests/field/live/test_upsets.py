"""Spikes, steps of gain, clipping and a channel that changes, during a live run."""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Rig
from benchmarks.upsets import LateChange
from hypothesis import given, settings
from hypothesis import strategies as st

import irslab
from irslab.field.live.events import find_events
from irslab.field.live.log_file import Row, Step
from irslab.field.upsets.clipping import piled_ceiling_db

SMALL = Bench(2, shape=(2, 4))


def spiked(at, spike_db=20, budget=80, bench=SMALL):
    return Rig(bench, budget, lambda _, count, level_db: level_db + spike_db * (count == at))


def topics(result):
    return [each.topic for each in result.findings]


def when(result):
    """Return the readings between which a result says that the channel changed."""
    (numbers,) = re.findall(r"changed between readings (\d+) and (\d+)", str(result.reasons))
    return tuple(map(int, numbers))


# In the check, its repeats, the search, the reference, the rivals, the random patterns, the last.
@pytest.mark.parametrize("at", [3, 5, 12, 23, 73, 76, 79])
def test_a_spike_at_any_stage_is_named_and_set_aside(tmp_path, at):
    rig = spiked(at)
    result = rig.run(tmp_path / "log.csv", "auto")
    assert result.readings.step[at] == "lost"
    assert result.readings.power_db.max() < 10 * np.log10(SMALL.best_power) - 70.3 + 1
    assert f"reading {at + 1} " in " ".join(result.reasons)
    assert result.verdict == "trust"
    assert SMALL.loss_db(rig.states) < 0.3


@pytest.mark.usefixtures("quick_judge")
def test_a_method_never_sees_a_spike(tmp_path):
    seen = []

    def watch(probe, rng):
        survey = probe(irslab.random_patterns(probe.surface, probe.left - 5, rng))
        seen.extend(10 * np.log10(survey.power[0] / SMALL.power(survey.patterns)[0]))
        return survey.patterns[0]

    watch.adaptive = True
    spiked(30).run(tmp_path / "log.csv", watch)
    assert np.ptp(seen) < 1.5


@pytest.mark.usefixtures("quick_judge")
def test_a_run_that_doubted_a_spike_is_replayed_from_its_log(tmp_path):
    first = spiked(3).run(path := tmp_path / "log.csv", "greedy")
    written, rig = path.read_text(), Rig(SMALL, 80)
    assert (rig.run(path, "greedy").report, rig.asked) == (first.report, [0])
    assert path.read_text() == written


@pytest.mark.usefixtures("quick_judge")
@settings(max_examples=4)
@given(st.integers(0, 59), st.integers(9, 50))
def test_a_stop_beside_a_spike_keeps_to_the_budget_and_loads_a_true_level(spike, stop):
    def fault(_, count, level_db):
        if count == stop:
            raise KeyboardInterrupt
        return level_db + 25 * (count == spike)

    rig = Rig(SMALL, 60, fault)
    with tempfile.TemporaryDirectory() as folder:
        with pytest.raises(KeyboardInterrupt):
            rig.run(Path(folder, "log.csv"), "rms")
        result = rig.run(Path(folder, "log.csv"), "rms")
    assert rig.asked[0] <= 60
    true_db = 10 * np.log10(SMALL.power(rig.states)[0, 0]) - 70.3
    assert result.headline.level_db == pytest.approx(true_db, abs=0.7)


@pytest.mark.parametrize("method", ["adaptive", "auto"])
def test_after_an_early_change_the_run_designs_for_the_new_channel(tmp_path, method):
    bench = LateChange(2, shape=(2, 4), at=0.3, change="moved")
    rig = Rig(bench, 120)
    result = rig.run(tmp_path / "log.csv", method)
    before, after = when(result)
    assert after - 20 <= before <= 36 < after
    assert bench.loss_db(rig.states) < 0.5
    assert result.verdict == "trust"


@pytest.mark.usefixtures("quick_judge")
@pytest.mark.parametrize("at", [72, 74, 76])
def test_a_change_in_the_final_readings_is_not_trusted_and_old_levels_do_not_count(tmp_path, at):
    bench = LateChange(2, shape=(2, 4), at=at / 80, change="moved")
    rig = Rig(bench, 80)
    result = rig.run(tmp_path / "log.csv", "auto")
    before, after = when(result)
    assert before <= at < after
    assert result.verdict == "do not trust"
    loaded_db = 10 * np.log10(bench.power(rig.states)[0, 0]) - 70.3
    assert loaded_db > result.readings.power_db[after - 1 :].max() - 1


@pytest.mark.usefixtures("quick_judge")
def test_a_change_that_leaves_the_reference_as_it_was_is_found(tmp_path):
    new = LateChange(2, shape=(2, 4), change="moved")

    def change(_, count, level_db):
        log = pd.read_csv(tmp_path / "log.csv") if count >= 40 else None
        if log is None or np.array_equal(rig.states, log.filter(regex=r"^e\d").iloc[4]):
            return level_db
        return level_db + 10 * np.log10(new.power(rig.states) / SMALL.power(rig.states))[0, 0]

    rig = Rig(SMALL, 100, change)
    before, after = when(rig.run(tmp_path / "log.csv", "auto"))
    assert before <= 40 < after < 80


@pytest.mark.parametrize("at", [70, 77, 79])
def test_a_level_that_falls_just_before_the_end_is_not_trusted(tmp_path, at):
    rig = Rig(SMALL, 80, lambda _, count, level_db: level_db - 8.5 * (count >= at))
    assert rig.run(tmp_path / "log.csv", "auto").verdict != "trust"


def test_a_step_of_gain_is_not_taken_for_a_change_or_for_gain(tmp_path):
    results = [
        Rig(SMALL, 80, lambda _, n, level_db, by=by: level_db + by * (n >= 35)).run(
            tmp_path / f"{by}.csv", "auto"
        )
        for by in (0, 3)
    ]
    calm, stepped = (each.headline for each in results)
    assert "change" not in topics(results[1])
    assert topics(results[1]).count("steps") == 1
    assert stepped.level_db == pytest.approx(calm.level_db + 3, abs=0.5)
    assert stepped.gain_db == pytest.approx(calm.gain_db, abs=0.5)


@pytest.mark.parametrize("reference_every", [0, 15])
def test_a_drift_is_blamed_on_the_lack_of_a_reference_only_if_there_is_none(
    tmp_path, reference_every
):
    rig = Rig(SMALL, 80, lambda _, count, level_db: level_db + count / 20)
    result = rig.run(tmp_path / "log.csv", "auto", procedure=irslab.Procedure(0, reference_every))
    (drift,) = (each for each in result.findings if each.topic == "drift")
    assert ("live.reference_every" in drift.remedy) == (not reference_every)
    assert "plan." not in drift.remedy


def test_a_meter_that_clips_is_named_and_sets_no_upper_end(tmp_path):
    result = Rig(SMALL, 60, lambda _, count, level_db: min(level_db, -60.5)).run(
        tmp_path / "log.csv"
    )
    assert result.verdict != "trust"
    assert topics(result).count("clipping") == 1
    assert "-60.5 dB" in " ".join(result.reasons)
    assert result.headline.high_db == np.inf


@pytest.mark.parametrize("seed", range(2))
def test_a_search_that_converges_on_a_coarse_meter_is_no_fault_of_the_bench(tmp_path, seed):
    bench = Bench(seed, shape=(4, 8), direct_db=-np.inf, step_db=1.0, jitter_db=0.05)
    # Behind `partial`, the search is not told of the rounding, which would keep it from the top.
    result = Rig(bench, 160).run(tmp_path / "log.csv", partial(irslab.Adaptive()))
    levels_db = result.readings.power_db
    assert np.mean(levels_db >= levels_db.max() - 1) > 1 / 4
    assert not {"clipping", "table"} & set(topics(result))
    assert result.headline.high_db < np.inf


@pytest.mark.parametrize(("at_the_top", "expected_db"), [(30, np.inf), (100, -60)])
def test_a_coarse_meter_clips_only_if_its_pile_is_far_too_high(at_the_top, expected_db):
    levels_db = np.repeat([-63.0, -62, -61, -60], [5, 5, 5, at_the_top])
    patterns = np.arange(len(levels_db))
    assert piled_ceiling_db(np.tile(levels_db, 2), np.tile(patterns, 2)) == expected_db


def test_luck_with_a_search_s_first_patterns_does_not_condemn_a_right_table(tmp_path):
    # On this bench, states over half a turn predict the first patterns better by chance.
    bench = Bench.draw(
        370, wiring_declared=True, fault="none", locations=1, step_db=1.0, jitter_db=0.2
    )
    result = Rig(bench, 40).run(tmp_path / "log.csv", seed=370)
    assert "table" not in topics(result)


@pytest.mark.parametrize(
    ("moves_db", "kinds"),
    [([0, 0, 0, 0], []), ([3, 3, 3, 3], ["step"]), ([0, 3, -2, 1], ["change"])],
)
def test_repeats_tell_drift_from_a_step_and_from_a_change(rng, moves_db, kinds):
    turn, pattern = np.arange(32), np.arange(32) % 4
    levels_db = pattern + 0.03 * turn + rng.normal(0, 0.15, 32)
    levels_db += np.array(moves_db)[pattern] * (turn >= 17)
    rows = [
        Row("a", Step.REFERENCE, np.array([k]), level_db=level_db, turn=at)
        for at, k, level_db in zip(turn, pattern, levels_db, strict=True)
    ]
    events = find_events(rows, 0)
    assert [event.kind for event in events] == kinds
    assert all(13 <= event.before.turn < 17 <= event.after.turn <= 18 for event in events)
