"""A run that is stopped anywhere loses nothing, and goes on within its budget."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import Rig
from command import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import irslab

pytestmark = pytest.mark.usefixtures("quick_judge")

SMALL = Bench(2, shape=(2, 4))
SAMPLE = ROOT / "tests/samples/live_log_v1.csv"


def stopped(path, at, method="rms", bench=SMALL, budget=60, then=lambda level_db: level_db):
    """Return a rig whose run was interrupted at a reading. Later levels pass through `then`."""

    def interrupt(_, count, level_db):
        if count == at:
            raise KeyboardInterrupt
        return then(level_db) if count > at else level_db

    rig = Rig(bench, budget, interrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.run(path, method)
    return rig


@settings(max_examples=8)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 1), st.integers(0, 79)),
        st.sampled_from([KeyboardInterrupt, OSError, np.nan]),
        max_size=6,
    ),
    st.sampled_from(["rms", "greedy", "acsm"]),
)
def test_whatever_fails_each_level_is_logged_with_its_pattern_within_the_budget(faults, method):
    served = []

    def fault(location, count, level_db):
        if isinstance(answer := faults.get((location, count), level_db), type):
            raise answer
        served.append([f"meter {location + 1}", round(answer, 2), *rig.states])
        return answer

    rig, result = Rig(Bench(2, (2, 2), locations=2, jitter_db=0.05), 80, fault), None
    with tempfile.TemporaryDirectory() as folder:
        while result is None:
            try:
                result = rig.run(Path(folder, "log.csv"), method)
            except KeyboardInterrupt:
                continue
        log = pd.read_csv(Path(folder, "log.csv")).dropna(subset="power_db")
    logged = log.drop(columns=["time", "step", "note"]).round(2).to_numpy().tolist()
    assert logged == [row for row in served if not np.isnan(row[1])]
    assert max(rig.asked) <= 80
    assert np.array_equal(rig.states, result.states)


def test_adaptive_goes_on_from_where_it_was_even_if_the_level_has_moved(tmp_path):
    bench, path = Bench(5, (4, 4)), tmp_path / "log.csv"
    rig = stopped(path, 50, "adaptive", bench, 110, lambda level_db: level_db - 3)
    before = path.read_text()
    result = rig.run(path)
    assert path.read_text().startswith(before)
    assert result.readings.step[50:55].tolist() == ["lost", *["resume"] * 4]
    assert rig.asked[0] <= 110
    assert bench.loss_db(rig.states) < 0.5


def test_a_finished_run_loads_its_pattern_again_without_a_reading(tmp_path):
    first = Rig(SMALL, 40).run(tmp_path / "log.csv")
    again = (rig := Rig(SMALL, 40)).run(tmp_path / "log.csv")
    assert (again.report, rig.asked) == (first.report, [0])
    assert np.array_equal(rig.states, first.states)


@pytest.mark.parametrize("change", [lambda _: -70.0, lambda level_db: level_db - 25])
def test_a_bench_that_changed_in_the_pause_is_refused_until_it_is_restored(tmp_path, change):
    rig = stopped(path := tmp_path / "log.csv", 20, then=change)
    with pytest.raises(irslab.InstrumentError, match="has changed since"):
        rig.run(path, "rms")
    assert irslab.read_log(path, None, SMALL.surface).rows == 20
    rig.fault = lambda _, count, level_db: level_db
    assert len(rig.run(path, "rms").readings) <= 60


def test_questions_that_a_continued_run_loses_count_although_it_gets_no_level(tmp_path):
    def time_out(_):
        raise TimeoutError

    rig = stopped(path := tmp_path / "log.csv", 20, then=time_out)
    with pytest.raises(irslab.InstrumentError, match="TimeoutError"):
        rig.run(path, "rms")
    assert len(pd.read_csv(path)) == rig.asked[0] == 27


def test_a_transmitter_that_fails_stops_the_run_and_spoils_nothing(tmp_path):
    rig = Rig(SMALL, 100, lambda _, count, level_db: -110.0 if count >= 30 else level_db)
    with pytest.raises(irslab.InstrumentError, match=r"reference pattern went from .* to -110"):
        rig.run(tmp_path / "log.csv", "auto")
    rig.fault = lambda _, count, level_db: level_db
    result = rig.run(tmp_path / "log.csv", "auto")
    assert result.readings.power_db.min() > -100
    assert rig.asked[0] <= 100
    assert SMALL.loss_db(rig.states) < 0.5


def test_a_transmitter_that_fails_in_the_final_readings_does_not_choose_the_pattern(tmp_path):
    rig = Rig(SMALL, 80, lambda _, count, level_db: -110.0 + count % 3 if count >= 76 else level_db)
    with pytest.raises(irslab.InstrumentError, match="Check the transmitter"):
        rig.run(tmp_path / "log.csv", "auto")
    result = rig.run(tmp_path / "log.csv", "auto")
    assert (result.loaded, result.verdict) == ("design", "caution")
    assert np.isnan(result.measured_gain_db)
    assert rig.asked[0] <= 80


def test_a_reading_that_the_board_had_not_yet_stood_by_is_not_kept(tmp_path):
    def holds(states):
        if rig.asked[0] == 15:
            raise KeyboardInterrupt
        return True

    rig = Rig(SMALL, 40)
    rig.holds = holds
    with pytest.raises(KeyboardInterrupt):
        rig.run(tmp_path / "log.csv", "rms")
    assert irslab.read_log(tmp_path / "log.csv", None, SMALL.surface).rows == 14


def test_stops_in_a_row_each_count_against_the_budget(tmp_path):
    def interrupt(_, count, level_db):
        if count in (12, 13, 14):
            raise KeyboardInterrupt
        return level_db

    rig = Rig(SMALL, 40, interrupt)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            rig.run(tmp_path / "log.csv", "auto")
    assert len(rig.run(tmp_path / "log.csv", "auto").readings) == rig.asked[0] <= 40


def test_one_burst_on_the_reference_is_only_set_aside(tmp_path):
    rig = Rig(SMALL, 60, lambda _, count, level_db: level_db + 20 * (count == 23))
    steps = rig.run(tmp_path / "log.csv", "rms").readings.step
    assert steps[22:26].tolist() == ["search", "lost", "reference", "search"]


def test_a_line_that_a_kill_cut_short_is_measured_again(tmp_path):
    rig = stopped(path := tmp_path / "log.csv", 20)
    path.write_bytes((whole := path.read_bytes())[:-9])
    assert irslab.read_log(path, None, SMALL.surface).rows == 19
    rig.run(path, "rms")
    assert path.read_bytes().splitlines()[:20] == whole.splitlines()[:20]
    assert not pd.read_csv(path).e7.isna().any()


@pytest.mark.parametrize(
    ("edit", "seed", "cause"),
    [
        (lambda text: text, 1, "line 2 is not what this run would measure"),
        (lambda text: text.replace("meter 1", "hall"), 0, "line 2 is not what"),
        (lambda text: text.replace("\n", ",mine\n"), 0, "not those of a live log"),
        (lambda text: text.replace("search", "?", 1), 0, "line 10 is not as live wrote it"),
        (lambda text: "my notes\n", 0, r"log\.csv"),
    ],
)
def test_another_file_is_never_continued_or_changed(tmp_path, edit, seed, cause):
    rig = stopped(path := tmp_path / "log.csv", 20)
    path.write_text(text := edit(path.read_text()))
    with pytest.raises(irslab.InputError, match=cause):
        rig.run(path, "rms", seed=seed)
    assert (path.read_text(), rig.asked) == (text, [21])


def test_a_log_that_a_spreadsheet_saved_in_the_pause_is_continued(tmp_path):
    rig = stopped(path := tmp_path / "log.csv", 20)
    before = pd.read_csv(path)
    before.rename(columns=str.upper).to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-8-sig", lineterminator="\r\n"
    )
    rig.run(path, "rms")
    assert pd.read_csv(path).power_db[:20].equals(before.power_db)


def test_a_log_of_version_1_is_read_and_continued(tmp_path):
    assert irslab.read_log(SAMPLE, None, SMALL.surface).rows == 19
    path = Path(shutil.copy(SAMPLE, tmp_path))
    assert len(Rig(SMALL, 60).run(path, "rms").readings) > 50
    assert path.read_text().startswith(SAMPLE.read_text())
