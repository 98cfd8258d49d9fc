"""Run folders of earlier releases open whole, and stay as they are.

Each sample was written by a release. Never write one again.
"""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from command import ROOT, refusal, succeed
from pages import Page, copy_sample, redraw

from irslab.cli.runs.manifest import read_manifest, write_manifest
from irslab.cli.runs.migration import open_stored
from irslab.cli.runs.tables import read_table, write_table
from irslab.report.site.view import SiteView

# A figure of the answer, a cell of a table, and the figures that each sample must give.
SAMPLES = {
    "sweep_v1/1": ("20 readings", "-128.9", ["fig4"]),
    "efficiency_v1": ("over 24", "> 24", ["efficiency"]),
    "coverage_v1": ("2.4 dB", "-11.72", ["coverage"]),
    "site_v1": ("-101.6 dB", "9", ["site"]),
    "place_v1": ("0.499991, -30.000004", "building 113", ["place", "walls", "sizes"]),
    "place_v2": ("7,200 m²", "repeater", ["place", "options", "walls", "sizes"]),
    "design_v1": ("You can trust", "0.60", ["phases", "predictions"]),
    "live_v1": ("SIMULATED", "-59.78", ["readings", "phases", "predictions"]),
    "run_v2": ("16 readings", "-132.0", ["fig4"]),
    "collect_v2": ("6 of 6 jobs", "-125.20", ["collect"]),
}


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_stored_run_is_redrawn_with_its_findings_and_none_of_its_files_changes(tmp_path, sample):
    answer, cell, figures = SAMPLES[sample]
    before = contents(copy_sample(sample, tmp_path))
    page = redraw(tmp_path, render=sample == "site_v1" and "png pdf")
    assert answer in page.text["answer"]
    assert any(cell in row for row in page.rows)
    assert page.count("img") == len(figures)
    assert "could not be read" not in page.text["warnings"]
    after = contents(tmp_path)
    drawn = {f"{name}.{form}" for name in figures for form in ("png", "pdf")}
    assert {file.name for file in after.keys() - before} == drawn | {"report.html"}
    assert before.items() <= after.items()


def test_the_committed_paper_is_redrawn_but_for_the_figure_whose_map_is_left_out(tmp_path):
    shutil.copytree(ROOT / "outputs/paper", tmp_path, dirs_exist_ok=True)
    done = succeed(tmp_path, "+experiment=redraw", "run=.", render=False)
    assert [f"fig{k}.png" in done.stdout for k in "1234"] == [True, False, True, True]
    assert "site.json" in done.stderr
    page, claims = Page(tmp_path), read_table(tmp_path / "claims.csv")
    assert f"{(claims.holds == 'yes').sum()} hold" in page.text["answer"]
    assert set(claims.measured) <= {cell for row in page.rows for cell in row}
    assert page.count("img") == 4


@pytest.mark.parametrize("status", ["unfinished", "finished"])
@pytest.mark.parametrize("revision", [None, 3, 99])
def test_another_releases_run_is_not_continued_and_not_touched(tmp_path, status, revision):
    manifest = read_manifest(copy_sample("sweep_v1/0", tmp_path)) | {"status": status}
    write_manifest(tmp_path, manifest | ({"results_revision": revision} if revision else {}))
    before = contents(tmp_path)
    message = refusal(tmp_path, *manifest["overrides"], "hydra.run.dir=.")
    assert "another release" in message
    assert "hydra.run.dir" in message
    assert contents(tmp_path) == before


def test_the_page_of_an_earlier_run_says_that_its_numbers_and_warnings_may_differ(tmp_path):
    warnings = redraw(copy_sample("sweep_v1/0", tmp_path)).text["warnings"]
    assert "Another release" in warnings
    assert "did not store the warnings" in warnings


def test_a_sweep_of_the_first_release_is_collected_with_each_jobs_answer(tmp_path):
    sweep = copy_sample("sweep_v1", tmp_path / "sweep")
    before = contents(sweep)
    succeed(tmp_path, "+experiment=collect", "sweep=sweep", "hydra.run.dir=.", render=False)
    table, stored = (pd.read_csv(k) for k in (tmp_path / "collected.csv", sweep / "1/results.csv"))
    assert table[table["irs.bits"] == 2].gain_db.tolist() == stored.gain_db.tolist()
    assert pd.read_csv(tmp_path / "jobs.csv").answer.str.contains("K = 1").all()
    assert contents(sweep) == before


def test_a_design_of_the_first_release_keeps_its_states_and_what_only_its_text_held(tmp_path):
    notes = redraw(copy_sample("design_v1", tmp_path)).text["notes"]
    assert all(each in notes for each in ("99%", "5.2 dB", "patterns: 35", "0.10 dB"))
    states = pd.read_csv(tmp_path / "phases.csv").iloc[0, 1:].tolist()
    assert open_stored(tmp_path, read_manifest(tmp_path))[1].facts["states"] == states


def test_an_earlier_live_run_keeps_its_gain_and_says_what_it_is_over(tmp_path):
    page, levels = (
        redraw(copy_sample("live_v1", tmp_path)),
        pd.read_csv(tmp_path / "comparison.csv"),
    )
    gain_db = levels.power_db[levels.loaded].item() - levels.power_db.iloc[-1]
    assert f"{gain_db:.1f} dB" in page.text["answer"]
    assert "read at the start" in page.text["notes"]


def test_a_search_that_found_nothing_keeps_its_reason(tmp_path):
    copy_sample("place_v1", tmp_path)
    for name in ("placements.csv", "sizes.csv"):
        write_table(tmp_path / name, read_table(tmp_path / name)[:0])
    write_manifest(tmp_path, read_manifest(tmp_path) | {"why_no_more": "no wall is lit"})
    assert "no wall is lit" in redraw(tmp_path).text["answer"]


def test_a_table_that_was_edited_gives_no_answer_and_no_traceback(tmp_path):
    file = copy_sample("site_v1", tmp_path) / "link_budget.csv"
    write_table(file, read_table(file)[:0])
    page = redraw(tmp_path)
    assert "works" not in page.text["answer"]
    assert "not as irslab wrote it" in page.text["warnings"]
    assert page.count("img") == 1


def test_a_site_view_of_version_2_keeps_its_ground_and_walls():
    view = SiteView.from_json((ROOT / "tests/samples/site_v2/site.json").read_text())
    assert (np.unique(view.ground["z_m"]).tolist(), view.devices["IRS"][2]) == ([30], 32)
    ends = np.array(view.walls).reshape(-1, 2, 2)
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(45)


@pytest.mark.parametrize("name", ["manifest.json", "site.json"])
def test_a_file_of_a_later_release_is_refused(tmp_path, name):
    file = copy_sample("site_v1", tmp_path) / name
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 999}))
    assert "upgrade" in refusal(tmp_path, "+experiment=redraw", "run=.")
