import pandas as pd
import pytest
from command import succeed
from pages import MARKUP, Page, copy_sample

from irslab.cli.runs.manifest import RESULTS_REVISION, read_manifest, write_manifest
from irslab.report.sweep import sweep_outcome

JOBS = pd.DataFrame(
    {"job": ["0", "1"], "arguments": ["a=1", "a=$2$"], "status": "finished", "reason": ""}
)


def gains(*rows):
    return pd.DataFrame(rows, columns=["job", "method", "measurements", "gain_db"])


def collect(folder):
    succeed(folder, "+experiment=collect", "sweep=sweep", "hydra.run.dir=run", render=False)
    return Page(folder / "run")


def test_the_best_job_is_judged_at_its_largest_budget_and_not_by_its_upper_bound():
    rows = gains(
        ("0", "ub", 20, -90.0),
        ("0", "rms", 10, -95.0),
        ("0", "rms", 20, -110.0),
        ("1", "rms", 20, -101.0),
        ("1", "rms", 20, -103.0),
    )
    outcome = sweep_outcome(rows, JOBS, [])
    assert all(each in outcome.answer for each in ("Job 1 (a=$2$)", "-102.00 dB", "20 readings"))
    assert [row[1] for row in outcome.exhibits[0].rows] == ["-90.00", "-102.00", "-110.00"]


def test_jobs_with_the_same_result_tie():
    rows = pd.DataFrame({"job": ["0", "1"], "steered_gain_db": [-100.001, -100.002]})
    assert "Jobs 0 and 1 tie" in sweep_outcome(rows, JOBS, []).answer


def test_designs_from_logs_are_not_ranked_since_a_dead_surface_has_the_least_error():
    rows = pd.DataFrame({"job": ["0", "1"], "held_out_error_db": [0.1, 2.0]})
    assert "best" not in sweep_outcome(rows, JOBS, []).answer


@pytest.mark.parametrize(
    ("direct_paths", "words"),
    [([False, False], "IRS alone"), ([True, True], "direct link"), ([True, False], "some jobs")],
)
def test_the_axis_says_whether_the_direct_link_counts(direct_paths, words):
    rows = gains(("0", "rms", 20, -110.0), ("1", "rms", 20, -101.0))
    assert sweep_outcome(rows, JOBS, direct_paths).facts["axis"].endswith(words)


def test_a_logged_warning_reaches_the_page_of_its_run_and_of_its_sweep(tmp_path):
    tiny = [
        "trials=1",
        "budgets=24",
        "grids=2",
        "evaluation_points=12",
        "irs.cols=2",
        "methods=rms",
    ]
    sweep = ["-m", "+experiment=fig4", *tiny, "radio.transmit_dbm=-30,30", "hydra.sweep.dir=sweep"]
    succeed(tmp_path, *sweep, render=False)
    weak, strong = (Page(tmp_path / "sweep" / job) for job in "01")
    assert "lost in noise" in weak.text["warnings"]
    assert "lost in noise" not in strong.text["warnings"]
    assert "radio.transmit_dbm=-30 " in weak.text["command"]
    page = collect(tmp_path)
    assert any("Job 0:" in k and "lost in noise" in k for k in page.text["warnings"].splitlines())
    assert "Jobs 0 and 1:" in page.text["warnings"]
    assert "IRS alone" in page.text["tables"]


def test_a_failed_job_and_one_of_an_earlier_release_are_warnings_of_their_sweep(tmp_path):
    job = copy_sample("sweep_v1", tmp_path / "sweep") / "1"
    changes = {"status": "failed", "error": MARKUP, "results_revision": RESULTS_REVISION}
    write_manifest(job, read_manifest(job) | changes)
    page = collect(tmp_path)
    assert page.text["answer"].startswith("1 of 2 jobs")
    assert f"failed: {MARKUP}" in page.text["warnings"]
    assert "Job 0: An earlier irslab" in page.text["warnings"]


def test_a_job_whose_table_a_spreadsheet_rewrote_is_named_and_not_merged(tmp_path):
    file = copy_sample("sweep_v1", tmp_path / "sweep") / "1/results.csv"
    pd.read_csv(file).to_csv(file, sep=";", decimal=",", index=False)
    page = collect(tmp_path)
    assert page.text["answer"].startswith("1 of 2 jobs")
    assert "results.csv has no column gain_db" in page.text["warnings"]
