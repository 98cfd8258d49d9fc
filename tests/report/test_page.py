"""report.html, read as a file. test_browser.py opens it in Chromium."""

import base64
import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from command import ROOT, refusal, succeed
from hypothesis import given
from hypothesis import strategies as st
from pages import MARKUP, Page, copy_sample, redraw

from irslab.cli.command_line import as_typed, for_hydra
from irslab.cli.runs.manifest import read_manifest, write_manifest
from irslab.report.page.scene import scene_of
from irslab.report.page.traces import solid_traces
from irslab.report.site.view import SiteView
from irslab.results import Outcome

TINY = ["trials=1", "budgets=24", "grids=2", "evaluation_points=12", "irs.cols=2"]
LOG = [f"log={ROOT}/examples/field/simulated_log.csv", "method=rms"]
LOG += [f"patterns={ROOT}/examples/field/patterns.csv"]
BENCH = ["live.simulate=true", "live.settle_s=0", "budgets=30", "irs.rows=2", "irs.cols=2"]
RUNS = {
    "fig1": [],
    "fig2": [],
    "fig3": [*TINY, "fig3.equal_iterations=false"],
    "fig4": TINY,
    "efficiency": [*TINY, "methods=rms", "efficiency.cases=[]"],
    "coverage": [*TINY, "methods=rms"],
    "site": ["grids=2"],
    "channels": [],
    "plan": ["budgets=5"],
    "design": LOG,
    "live": [*BENCH, "method=rms"],
}


def run(folder, experiment, *arguments):
    return succeed(
        folder, f"+experiment={experiment}", *arguments, "hydra.run.dir=run", render=False
    )


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("experiment", RUNS)
def test_a_page_says_what_the_console_does_needs_no_other_file_and_is_redrawn_the_same(
    tmp_path, experiment
):
    printed = run(tmp_path, experiment, *RUNS[experiment]).stdout
    assert "Report: run/report.html\n" in printed
    folder = tmp_path / "run"
    page, written = Page(folder), (folder / "report.html").read_bytes()
    assert page.text["answer"]
    assert words(printed).startswith(words(page.text["answer"]))
    assert words(page.text.get("notes", "")) in words(printed)
    if page.rows:
        assert words(" ".join(page.rows[0] + page.rows[1])) in words(printed)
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
    typed = ["+experiment=fig4", *TINY, "methods=[spectral,ub]", "+options.exponent=0.5"]
    succeed(tmp_path, "--config-dir", "my methods", *typed, "hydra.run.dir=first")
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
def test_any_file_name_comes_back_from_the_words_of_a_stored_command(name):
    overrides = for_hydra([f"log={name}"])
    assert for_hydra(as_typed(overrides)) == overrides


def test_a_dead_surface_opens_with_its_verdict_and_its_labels_stay_text(tmp_path, rng):
    log = pd.DataFrame({"location": MARKUP, "pattern_id": range(150)})
    log.assign(rsrp_dbm=rng.normal(-70, 1, 150).round(2)).to_csv(tmp_path / "log.csv", index=False)
    run(tmp_path, "design", "log=log.csv", *LOG[1:])
    page = Page(tmp_path / "run")
    assert "do not trust" in page.text["answer"].lower()
    reasons = json.loads((tmp_path / "run/verdict.json").read_text())["reasons"]
    assert reasons[0] in page.text["warnings"]
    assert page.rows[1][0] == MARKUP
    assert (page.count("script"), page.count("img")) == (0, 2)


def test_a_refused_site_opens_with_the_cause(tmp_path):
    arguments = ["+experiment=site", "scene=demo", "scene.irs.east_m=-5", "hydra.run.dir=."]
    assert "Report: report.html" in refusal(tmp_path, *arguments, render=False)
    page = Page(tmp_path)
    assert "refused" in page.text["answer"]
    assert all(each in page.text["warnings"] for each in ("building 101", "5.0 m east"))
    assert page.count("img") == 1
    assert "OpenStreetMap" not in page.text["credits"]


def test_the_coverage_of_a_site_adds_up_to_its_link_budget(tmp_path):
    run(tmp_path, "site")
    gains_db = pd.read_csv(tmp_path / "run/receiver_gains.csv").steered_gain_db
    budget = pd.read_csv(tmp_path / "run/link_budget.csv").iloc[0]
    assert len(gains_db) == budget.receivers
    assert 10 * np.log10(np.mean(10 ** (gains_db / 10))) == pytest.approx(budget.steered_gain_db)


def test_a_run_that_was_stopped_says_so_or_has_nothing_to_redraw(tmp_path):
    manifest = read_manifest(copy_sample("run_v2", tmp_path)) | {"status": "unfinished"}
    write_manifest(tmp_path, manifest)
    assert "did not finish" in redraw(tmp_path).text["warnings"]
    del manifest["answer"]
    write_manifest(tmp_path, manifest)
    assert "no results yet" in refusal(tmp_path, "+experiment=redraw", "run=.")


def test_a_lost_table_is_named(tmp_path):
    (copy_sample("run_v2", tmp_path) / "results.csv").unlink()
    assert "results.csv" in refusal(tmp_path, "+experiment=redraw", "run=.")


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
    assert "7 patterns" in Page(tmp_path / "run").text["answer"]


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
    cells = pd.DataFrame({"east_m": east, "north_m": north, "side_m": 5.0, "before_db": -east / 20})
    mount = {"rank": 1, "mount": "", "chosen": True, "height_m": 9, "bearing_deg": 0}
    tables = {
        "cells.csv": cells.assign(after_db=cells.before_db),
        "placements.csv": pd.DataFrame([mount | {"east_m": 9, "north_m": 9}]),
    }
    facts = {"target": "holes", "threshold_db": -100}
    documents = {"site.json": view.to_json()}
    scene = scene_of(Outcome(tables=tables, documents=documents, figures=["place"], facts=facts))
    assert len(scene.script) < 8e6
    assert "Of 14,400 buildings, the 5,000 most central" in scene.note


def test_a_room_stands_on_its_ground():
    view = SiteView.from_json((ROOT / "tests/samples/site_v2/site.json").read_text())
    ground, walls = solid_traces(view, *view.window(0.15))
    assert (set(ground.z), set(walls.z)) == ({30}, {30, 32})
