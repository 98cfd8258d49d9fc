import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.cli.runs.checkpoints import CheckpointingRunner
from irslab.cli.runs.continuation import stopped_run
from irslab.cli.runs.folder import RunFolder, open_run
from irslab.cli.runs.manifest import RESULTS_REVISION, read_manifest, write_manifest
from irslab.cli.runs.store import load_outcome, save_outcome
from irslab.cli.runs.tables import read_table, write_table
from irslab.errors import InputError, MixedResultsError
from irslab.files import atomic_path
from irslab.results import Exhibit, Outcome

SETTINGS = {"experiment": "fig4", "irs": {"bits": 2}, "workers": 1}


def finish(folder, settings=SETTINGS, digest="a"):
    with open_run(folder, settings, [], ["workers"]) as run:
        run.record_input("map", digest)
        run.output("results.csv").write_text("numbers")


def test_only_missing_or_damaged_checkpoints_are_computed(tmp_path):
    calls = []

    def square(task):
        calls.append(task)
        return {"value": task[1] ** 2 / 3}

    tasks = [("a/b", n) for n in range(4)]
    runner = CheckpointingRunner(1, folder=RunFolder(tmp_path, {"stage_seconds": {}}))
    first = runner.run("squares", square, tasks)
    files = sorted(tmp_path.glob("checkpoints/squares/*"))
    files[1].unlink()
    files[3].write_text('{"val')
    assert runner.run("squares", square, tasks) == first
    assert calls[4:] == [tasks[1], tasks[3]]


def test_a_folder_refuses_other_settings_or_inputs_and_stays_as_it_was(tmp_path):
    finish(tmp_path)
    finish(tmp_path, {**SETTINGS, "workers": 8})
    before = (tmp_path / "manifest.json").read_bytes()
    with pytest.raises(MixedResultsError, match=r"irs.bits=2 \(now 1\)"):
        finish(tmp_path, {**SETTINGS, "irs": {"bits": 1}})
    with pytest.raises(MixedResultsError, match="the map differed"):
        finish(tmp_path, digest="b")
    assert (tmp_path / "manifest.json").read_bytes() == before


def test_an_outcome_comes_back_from_its_folder_even_after_a_second_run_that_failed(tmp_path):
    table = pd.DataFrame({"location": ["=1", "007"], "gain_db": [-1.5, float("-inf")]})
    exhibits, files = [Exhibit.of("Gains", table, "gains.csv")], {"a.txt": "µ\n"}
    saved = Outcome("Yes.", ["But."], ["Also."], exhibits, {"gains.csv": table}, files, ["fig1"])
    with open_run(tmp_path, SETTINGS, []) as run:
        save_outcome(run, saved + Outcome(facts={"direct_path": True}))
    with pytest.raises(InputError), open_run(tmp_path, SETTINGS, []):
        raise InputError("no map")
    loaded = load_outcome(tmp_path, read_manifest(tmp_path))
    assert (loaded.text, loaded.figures, dict(loaded.documents)) == (saved.text, ["fig1"], files)
    assert loaded.facts == {"direct_path": True}
    pd.testing.assert_frame_equal(loaded.tables["gains.csv"], table)


def test_a_table_that_the_experiment_wrote_itself_is_not_written_again(tmp_path):
    with open_run(tmp_path, SETTINGS, []) as run:
        run.output("log.csv").write_text("power_db,e0\n-70,1\n")
        save_outcome(run, Outcome(tables={"log.csv": pd.DataFrame({"power_db": [-70]})}))
    assert (tmp_path / "log.csv").read_text() == "power_db,e0\n-70,1\n"


def test_a_stopped_live_run_is_taken_up_only_by_its_own_revision(tmp_path):
    stopped, new = tmp_path / "2026-01-01", tmp_path / "2026-01-02"
    new.mkdir()
    with open_run(stopped, {"experiment": "live"}, []) as run:
        run.output("log.csv").touch()
    for revision, expected in ((RESULTS_REVISION - 1, None), (RESULTS_REVISION, stopped)):
        write_manifest(stopped, run.manifest | {"status": "failed", "results_revision": revision})
        assert stopped_run(new, [], []) == expected


def test_a_run_that_failed_before_any_result_may_be_corrected_in_place(tmp_path):
    with pytest.raises(InputError), open_run(tmp_path, {**SETTINGS, "irs": {"bits": 7}}, []):
        raise InputError("no map")
    assert json.loads((tmp_path / "manifest.json").read_text())["error"] == "no map"
    finish(tmp_path)
    assert json.loads((tmp_path / "manifest.json").read_text())["status"] == "finished"


@pytest.mark.parametrize("name", ["results.csv", "manifest.json"])
def test_a_users_file_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    for _ in range(2):
        with pytest.raises(InputError, match=name):
            finish(tmp_path)
    assert (tmp_path / name).read_text() == "mine"


def test_a_failed_write_leaves_the_old_file_and_no_scrap(tmp_path):
    (tmp_path / "kept").write_text("old")
    with pytest.raises(OSError), atomic_path(tmp_path / "kept") as scratch:
        scratch.write_text("ha")
        raise OSError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept", "old")]


@given(st.text("=+-@'1aNA ,\"$", min_size=1).filter(str.strip))
def test_text_stays_text_in_a_table(tmp_path_factory, label):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    write_table(path, pd.DataFrame({"location": [label], "gain_db": [-1.5]}))
    cell = pd.read_csv(path, dtype=str, keep_default_na=False).location[0]
    assert cell[0] not in "=+-@" or float(cell) == float(label)
    assert read_table(path).to_numpy().tolist() == [[label, -1.5]]
