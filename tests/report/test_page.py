"""report.html, read as a file. test_browser.py opens it in Chromium."""

import base64
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import ROOT, refusal, succeed
from hypothesis import given
from hypothesis import strategies as st
from pages import MARKUP, Page

from irslab.cli.arguments import as_typed, for_hydra
from irslab.cli.runs.manifest import read_manifest, write_manifest
from irslab.cli.runs.tables import read_table, write_table
from irslab.report.page import provenance
from irslab.report.page.content import Content, StoredRun
from irslab.report.page.document import describe_run, write_report
from irslab.report.page.methods import comparison_content, efficiency_content
from irslab.report.page.scene import add_view
from irslab.report.page.traces import Layer
from irslab.report.site.view import SiteView

SAMPLES = ROOT / "tests/samples"
TINY = ["trials=1", "budgets=24", "grids=2", "evaluation_points=12", "irs.cols=2"]
LOG = [f"log={ROOT}/examples/field/simulated_log.csv", "method=rms"]
LOG += [f"patterns={ROOT}/examples/field/patterns.csv"]
BENCH = ["live.simulate=true", "live.settle_s=0", "budgets=30", "irs.rows=2", "irs.cols=2"]
RUNS = {
    "fig1": ([], "reaches a shadowed region"),
    "fig2": ([], "K = 9 locations"),
    "fig3": ([*TINY, "fig3.equal_iterations=false"], "mean relative error of"),
    "fig4": (TINY, "With K = 4 measured locations"),
    "efficiency": ([*TINY, "methods=rms", "efficiency.cases=[]"], "To stay within 0.5 dB"),
    "coverage": ([*TINY, "methods=rms"], "RMS gives the region a median SNR of"),
    "site": (["grids=2"], "This site works. The steered surface gives -11"),
    "channels": ([], "hold taps of 9 ×"),
    "plan": (["budgets=5"], "Wrote 5 patterns"),
    "design": (LOG, "this design"),
    "live": ([*BENCH, "method=rms"], "Simulated bench: "),
}


def run(folder, experiment, *arguments):
    words = [f"+experiment={experiment}", *arguments, "hydra.run.dir=run"]
    return succeed(folder, *words, render=False)


def redraw(folder):
    succeed(folder, "+experiment=redraw", "run=.", render=False)
    return Page(folder)


@pytest.mark.parametrize("experiment", RUNS)
def test_an_experiment_writes_a_page_that_needs_no_other_file_and_redraw_the_same(
    tmp_path, experiment
):
    arguments, words = RUNS[experiment]
    assert "Report: run/report.html\n" in run(tmp_path, experiment, *arguments).stdout
    folder = tmp_path / "run"
    page, written = Page(folder), (folder / "report.html").read_bytes()
    assert words in page.text["answer"]
    assert len(re.findall(r"\.( [A-Z]|$)", page.text["answer"])) <= 2
    order = ["answer", "warnings", "figures", "tables", "repeat", "credits"]
    assert [name for name in page.text if name in order] == [k for k in order if k in page.text]
    assert "arXiv:2506.23750" in page.text["credits"]
    links = [value for _, named in page.tags for k, value in named.items() if k in ("src", "href")]
    assert all(link.startswith("data:") for link in links)
    assert bool(page.count("script")) == (experiment in ("site", "coverage"))
    assert "report.html" in read_manifest(folder)["outputs"]
    (folder / "report.html").unlink()
    redraw(folder)
    assert (folder / "report.html").read_bytes() == written


def test_the_page_holds_the_figure_and_a_command_that_repeats_the_run(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "my methods")
    words = ["+experiment=fig4", *TINY, "methods=[spectral,ub]", "+options.exponent=0.5"]
    succeed(tmp_path, "--config-dir", "my methods", *words, "hydra.run.dir=first")
    page = Page(tmp_path / "first")
    (source,) = [named["src"] for tag, named in page.tags if tag == "img"]
    assert base64.b64decode(source.partition(",")[2]) == (tmp_path / "first/fig4.png").read_bytes()
    assert "© OpenStreetMap contributors" in page.text["credits"]
    assert "irs.cols: 2\n" in page.text["repeat"]
    _, *again = shlex.split(page.text["command"])
    succeed(tmp_path, *again, "hydra.run.dir=second", render=False)
    tables = [(tmp_path / name / "results.csv").read_bytes() for name in ("first", "second")]
    assert tables[0] == tables[1]


@given(st.text(st.characters(codec="ascii", min_codepoint=32), min_size=1))
def test_any_file_name_comes_back_from_the_command_line_on_the_page(name):
    overrides = for_hydra([f"log={name}"])
    for manifest in ({"command": ["irslab", *as_typed(overrides)]}, {"overrides": overrides}):
        line = provenance.command(StoredRun(Path(), manifest))
        assert for_hydra(shlex.split(line)[1:]) == overrides


def stored_gains(folder, gains_db, **columns):
    """Return a run whose methods have these gains at 10, 20 and 40 readings."""
    rows = [
        {"method": method, "locations": 9, "measurements": budget, "trial": 0, "gain_db": gain_db}
        for method, curve in gains_db.items()
        for budget, gain_db in zip((10, 20, 40), curve, strict=True)
    ]
    write_table(folder / "results.csv", pd.DataFrame(rows).assign(**columns))
    settings = {"efficiency": {"within_db": 0.5}, "methods": [*gains_db, "neural"]}
    settings["channel"] = {"direct_path": False}
    return StoredRun(folder, {"settings": settings, "outputs": []})


UB = {"ub": [-100] * 3}


@pytest.mark.parametrize(
    ("gains_db", "words"),
    [
        # Getting close once is not staying close, and a method that takes no reading cannot win.
        (
            UB | {"rms": [-100, -103, -100], "walra": [-105, -100.4, -100], "geometry": [-100] * 3},
            "W-ALRA needs 20 readings at each to stay within 0.5 dB",
        ),
        (
            UB | {"rms": [-109, -108, -107], "csm": [-100] * 3},
            "Still under UB after 40: RMS 7.0 dB",
        ),
        (UB | {"rms": [-109] * 3, "acsm": [-102] * 3}, "that measures is ACSM, 2.0 dB under UB."),
        (UB | {"rms": [-109] * 3, "geometry": [-100] * 3}, "is 0.0 dB under UB with no reading."),
        ({"rms": [-109] * 3, "mine": [-120, -110, -106]}, "mine is 3.0 dB ahead of RMS."),
        ({"rms": [-109] * 3}, "RMS is the only method that measures."),
        (UB, "None of the methods"),
    ],
)
def test_the_answer_says_which_method_needs_how_many_readings(tmp_path, gains_db, words):
    content = comparison_content(stored_gains(tmp_path, gains_db))
    assert words in content.answer
    assert "1 simulated trial," in content.warnings[0]
    assert content.warnings[1] == "There are no results of neural."


def test_the_answer_follows_the_objective_of_the_designs(tmp_path):
    gains_db = UB | {"rms": [-100] * 3, "walra": [-103] * 3}
    worst_db = np.repeat([-110, -120, -110], 3)
    run = stored_gains(tmp_path, gains_db, worst_gain_db=worst_db)
    assert "W-ALRA needs 10 readings" in comparison_content(run).answer


def test_the_efficiency_answer_names_every_method_that_ties(tmp_path):
    gains_db = UB | {"auto": [-109, -100, -100], "greedy": [-102, -100, -100]}
    gains_db |= {"geometry": [-100] * 3}
    run = stored_gains(tmp_path, gains_db, phase_error_deg=45, gap_db=lambda t: -100 - t.gain_db)
    answer = efficiency_content(run).answer
    assert "Auto and Greedy need 20 readings a location with phase errors of 45°" in answer
    assert "Geometry, which is told the positions, needs no reading" in answer


def test_a_logged_warning_reaches_the_page_of_its_run_and_of_its_sweep(tmp_path):
    sweep = ["-m", "+experiment=fig4", *TINY, "methods=[rms,ub]", "radio.transmit_dbm=-30,30"]
    succeed(tmp_path, *sweep, "hydra.sweep.dir=sweep", render=False)
    weak, strong = (Page(tmp_path / "sweep" / job) for job in "01")
    assert "lost in noise" in weak.text["warnings"]
    assert "lost in noise" not in strong.text["warnings"]
    assert "radio.transmit_dbm=-30 " in weak.text["command"]
    run(tmp_path, "collect", "sweep=sweep")
    page = Page(tmp_path / "run")
    assert "Job 0: The readings are lost in noise" in page.text["warnings"]
    gains = read_table(tmp_path / "run/collected.csv").query("method == 'rms'")
    best = gains.loc[gains.gain_db.idxmax()]
    assert f"Job {best.job} (radio" in page.text["answer"]
    assert f"best gain of {best.gain_db:.2f} dB: RMS, 24 readings, K = 4." in page.text["answer"]
    assert "Jobs 0 and 1: This rests on 1 simulated trial" in page.text["warnings"]


def test_jobs_with_the_same_result_tie(tmp_path):
    sweep = ["-m", "+experiment=site", "grids=1", "seed=0,1", "hydra.sweep.dir=sweep"]
    succeed(tmp_path, *sweep, render=False)
    run(tmp_path, "collect", "sweep=sweep")
    assert "Jobs 0 and 1 tie for the best steered gain" in Page(tmp_path / "run").text["answer"]


def test_a_failed_job_is_a_warning_of_its_sweep(tmp_path):
    sweep = shutil.copytree(SAMPLES / "sweep_v1", tmp_path / "sweep")
    write_manifest(sweep / "1", read_manifest(sweep / "1") | {"status": "failed", "error": MARKUP})
    run(tmp_path, "collect", "sweep=sweep")
    page = Page(tmp_path / "run")
    assert page.text["answer"].startswith("1 of 2 jobs gave results.")
    assert f"failed: {MARKUP}" in page.text["warnings"]


def test_a_dead_surface_opens_with_its_verdict_and_its_labels_stay_text(tmp_path, rng):
    log = pd.DataFrame({"location": MARKUP, "pattern_id": range(150)})
    log.assign(rsrp_dbm=rng.normal(-70, 1, 150).round(2)).to_csv(tmp_path / "log.csv", index=False)
    run(tmp_path, "design", "log=log.csv", *LOG[1:])
    folder = tmp_path / "run"
    page = Page(folder)
    assert page.text["answer"] == "Do not trust this design."
    reasons = json.loads((folder / "verdict.json").read_text())["reasons"]
    assert all(reason in page.text["warnings"] for reason in reasons)
    assert page.rows[1][0] == MARKUP
    assert page.count("script") == page.count("img") == 0
    # Its flat readings are predicted well, which must not make it the best of a sweep.
    succeed(tmp_path, "+experiment=collect", "sweep=.", "hydra.run.dir=merged", render=False)
    merged = Page(tmp_path / "merged")
    assert "best" not in merged.text["answer"]
    assert reasons[0] in merged.text["warnings"]
    assert merged.rows[1][-1] == "Do not trust this design."
    # The first release wrote no verdict.json.
    (folder / "verdict.json").unlink()
    assert redraw(folder).text["answer"] == "Do not trust this design."
    (folder / "report.txt").write_text("")
    assert "has no verdict" in redraw(folder).text["warnings"]


@pytest.mark.parametrize(
    ("experiment", "baseline"), [("design", "mean reading"), ("live", "random patterns")]
)
def test_a_design_leads_with_its_file_and_one_gain(tmp_path, experiment, baseline):
    more = ["budgets=60", "method=auto"] if experiment == "live" else ["method=angular"]
    words = [word for word in RUNS[experiment][0] if not word.startswith(("budgets", "method"))]
    printed = run(tmp_path, experiment, *words, *more).stdout
    page = Page(folder := tmp_path / "run")
    answer, headline = page.text["answer"], read_manifest(folder)["headline"]
    assert "phases.csv" in answer
    assert baseline in answer
    assert answer.endswith(headline)
    assert headline in " ".join(printed.split())
    gain_db, low_db, high_db, level_db = map(float, re.findall(r"-?\d+\.\d", answer))
    assert low_db <= gain_db <= high_db
    if experiment == "live":
        levels_db = pd.read_csv(folder / "comparison.csv").set_index("pattern").power_db
        mean_db = levels_db["random"]
    else:
        mean_db = 10 * np.log10(
            np.mean(10 ** (read_table(folder / "predictions.csv").measured_db / 10))
        )
    assert level_db - gain_db == pytest.approx(mean_db, abs=0.15)
    rest = " ".join(page.text.get(part, "") for part in ("warnings", "notes"))
    assert not re.search("gain of|Certified", rest)
    table = pd.read_csv(folder / "locations.csv")
    shares = np.maximum(1 - (table.held_out_error_db / table.spread_db) ** 2, 0)
    assert table.explained.tolist() == pytest.approx(shares.tolist(), abs=1e-3)


def test_a_refused_site_opens_with_the_cause(tmp_path):
    words = ["+experiment=site", "scene=demo", "scene.irs.east_m=-5", "hydra.run.dir=."]
    assert "Report: report.html" in refusal(tmp_path, *words, render=False)
    page = Page(tmp_path)
    assert page.text["answer"].startswith("This site was refused. The IRS is inside building 101")
    assert "Move it 5.0 m east" in page.text["warnings"]
    assert "OpenStreetMap" not in page.text["credits"]


def test_the_coverage_of_a_site_adds_up_to_its_link_budget(tmp_path):
    run(tmp_path, "site")
    gains_db = pd.read_csv(tmp_path / "run/receiver_gains.csv").steered_gain_db
    budget = pd.read_csv(tmp_path / "run/link_budget.csv").iloc[0]
    assert len(gains_db) == budget.receivers
    assert 10 * np.log10(np.mean(10 ** (gains_db / 10))) == pytest.approx(budget.steered_gain_db)
    assert "diffracted link would dominate" in Page(tmp_path / "run").text["warnings"]


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ("site_v1", "This site works. The steered surface gives -101.6 dB."),
        ("place_v1", "Mount the surface at 0.499991, -30.000004 (building 101, 11.8 m up)"),
        ("sweep_v1/1", "With K = 1 measured location, "),
    ],
)
def test_an_older_run_gets_a_page_that_says_what_it_lacks(tmp_path, sample, words):
    shutil.copytree(SAMPLES / sample, tmp_path, dirs_exist_ok=True)
    page = redraw(tmp_path)
    assert page.text["answer"].startswith(words)
    assert "did not store the warnings" in page.text["warnings"]
    assert "before corrections" in page.text["warnings"]
    assert read_manifest(tmp_path) == read_manifest(SAMPLES / sample)


def test_a_live_run_of_an_earlier_release_keeps_its_gain_and_says_what_it_is_over(tmp_path):
    shutil.copytree(SAMPLES / "live_v1", tmp_path, dirs_exist_ok=True)
    page, levels = redraw(tmp_path), pd.read_csv(tmp_path / "comparison.csv")
    gain_db = levels.power_db[levels.loaded].item() - levels.power_db.iloc[-1]
    assert f"{gain_db:.1f} dB" in page.text["answer"]
    assert "read at the start" in page.text["tables"]


def test_a_search_that_found_nothing_says_why(tmp_path):
    shutil.copytree(SAMPLES / "place_v1", tmp_path, dirs_exist_ok=True)
    for name in ("placements.csv", "sizes.csv"):
        write_table(tmp_path / name, read_table(tmp_path / name)[:0])
    write_manifest(tmp_path, read_manifest(tmp_path) | {"why_no_more": "no wall is lit"})
    assert redraw(tmp_path).text["answer"] == "No mount helps: no wall is lit."


def test_an_unfinished_run_or_a_lost_table_is_a_warning(tmp_path):
    shutil.copytree(SAMPLES / "unfinished_fig4_v1", tmp_path, dirs_exist_ok=True)
    write_report(tmp_path, ["fig4"], describe_run(tmp_path, comparison_content))
    warnings = Page(tmp_path).text["warnings"]
    assert all(words in warnings for words in ("did not finish", "results.csv", "fig4.png"))


@pytest.mark.parametrize(
    ("sample", "name", "edit"),
    [
        ("site_v1", "link_budget.csv", lambda table: table[:0]),
        ("place_v1", "placements.csv", lambda table: table[:0]),
        ("place_v1", "placements.csv", lambda table: table.drop(columns=["lat", "bearing_deg"])),
    ],
)
def test_a_table_that_was_edited_gives_no_answer_and_no_traceback(tmp_path, sample, name, edit):
    shutil.copytree(SAMPLES / sample, tmp_path, dirs_exist_ok=True)
    write_table(tmp_path / name, edit(read_table(tmp_path / name)))
    page = redraw(tmp_path)
    assert "could not be read" in page.text["answer"]
    assert "not as irslab wrote it" in page.text["warnings"]


def test_a_users_own_report_is_kept_and_irslabs_does_not_hold_a_folder(tmp_path):
    (tmp_path / "run").mkdir()
    (mine := tmp_path / "run/report.html").write_text("<p>My notes</p>")
    assert "is your file" in run(tmp_path, "plan").stderr
    assert "is your file" in succeed(tmp_path, "+experiment=redraw", "run=run").stderr
    assert mine.read_text() == "<p>My notes</p>"
    mine.unlink()
    succeed(tmp_path, "+experiment=redraw", "run=run")
    run(tmp_path, "plan")
    (tmp_path / "run/patterns.csv").unlink()
    run(tmp_path, "plan", "budgets=7")
    assert "Wrote 7 patterns" in Page(tmp_path / "run").text["answer"]


def test_a_password_in_an_address_is_not_sent_on(tmp_path):
    run(tmp_path, "plan", "fetch.url=http://me:secret@127.0.0.1/api")
    text = (tmp_path / "run/report.html").read_text("utf-8")
    assert "127.0.0.1/api" in text
    assert "secret" not in text


def test_a_whole_city_with_the_most_cells_stays_small():
    east, north = 5.0 * np.mgrid[:500, :500].reshape(2, -1)
    footprint = "POLYGON (({0} {1}, {2} {1}, {2} {3}, {0} {3}, {0} {1}))"
    buildings = [
        {"footprint": footprint.format(x, y, x + 9, y + 9), "height_m": 9, "min_height_m": 0}
        for x, y in 20 * np.mgrid[:120, :120].reshape(2, -1).T
    ]
    view = SiteView({"BS": [0, 0, 9], "IRS": [9, 9, 9, 0]}, buildings=buildings)
    layer, content = Layer("all", np.column_stack([east, north]), -east / 20, 5.0), Content("")
    add_view(content, view, [layer, layer])
    assert len(content.view) < 8e6
    assert "Of 14,400 buildings, the 5,000 most central" in content.view_note
