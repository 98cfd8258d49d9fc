import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.cli.runs.checkpoints import CheckpointingRunner
from irslab.cli.runs.folder import RunFolder, open_run
from irslab.cli.runs.tables import read_table, write_table
from irslab.errors import InputError, MixedResultsError
from irslab.files import atomic_path

SETTINGS = {"experiment": "fig4", "irs": {"bits": 2}, "workers": 1}


def finish(folder, settings=SETTINGS, defaults=SETTINGS, digest="a"):
    with open_run(folder, settings, defaults, [], ["workers"]) as run:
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


def test_a_setting_added_by_a_later_release_counts_as_its_default(tmp_path):
    finish(tmp_path)
    later = {**SETTINGS, "new": 0}
    with pytest.raises(MixedResultsError, match="new=0"):
        finish(tmp_path, {**later, "new": 1}, later)
    finish(tmp_path, later, later)


def test_a_run_that_failed_before_any_result_may_be_corrected_in_place(tmp_path):
    with pytest.raises(InputError), open_run(tmp_path, {**SETTINGS, "irs": {"bits": 7}}, {}, []):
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
