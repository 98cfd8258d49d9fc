"""The manual builds, its generated pages are current, and its figures are those of their runs."""

import ast
import json
import re
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pandas as pd
import pytest
import yaml
from command import ROOT
from scripts.write_reference.api import api_page
from scripts.write_reference.settings import settings_page

import irslab

DOCS, RUNS = ROOT / "docs", ROOT / "outputs/paper"


def text_of(path):
    return " ".join(path.read_text("utf-8").split())


def build(source, target):
    """Run Sphinx with the options of `make docs`."""
    (options,) = re.findall(r"-m sphinx (.*) docs build/docs", (ROOT / "Makefile").read_text())
    command = [sys.executable, "-m", "sphinx", *options.split(), source, target]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_site_builds_without_a_warning_and_can_be_searched(tmp_path):
    done = build(DOCS, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    index = (tmp_path / "searchindex.js").read_text("utf-8")
    index = json.loads(index.partition("(")[2].rpartition(")")[0])
    assert set(index["docnames"]) == {page.stem for page in DOCS.glob("*.md")}
    assert index["docnames"].index("live") in index["terms"]["opensourceri"]


def test_a_broken_link_or_an_unlisted_page_fails_the_build(tmp_path):
    shutil.copy(DOCS / "conf.py", tmp_path)
    (tmp_path / "index.md").write_text("# A\n\n[b](lost.md) [c](other.md#nowhere) [d](../lost.py)")
    (tmp_path / "other.md").write_text("# B")
    done = build(tmp_path, tmp_path / "site")
    assert done.returncode
    assert all(each in done.stderr for each in ("lost.py", "lost.md", "nowhere", "any toctree"))


@pytest.mark.parametrize(("name", "page"), [("settings", settings_page), ("api", api_page)])
def test_a_generated_page_is_what_the_code_says(name, page):
    assert (DOCS / f"{name}.md").read_text("utf-8") == page(), "Run make docs."


def test_each_equation_of_the_paper_links_to_code_that_exists():
    section = (DOCS / "model.md").read_text("utf-8").split("\n## ")[1]
    numbers = []
    for label, code in re.findall(r"^\| (.*?) \| .*? \| (\[.*) \|$", section, re.M):
        numbers += map(int, re.findall(r"\((\d+)\)", label))
        for name, file in re.findall(r"\[`([\w.]+)`\]\((.*?)\)", code):
            node = ast.parse((DOCS / file).read_text("utf-8"))
            for part in name.split("."):
                node = {getattr(each, "name", None): each for each in node.body}[part]
    assert numbers == list(range(1, 21))


def test_the_notebook_goes_from_sectors_and_a_drive_test_to_a_decision(tmp_path, llvm):
    stored = nbformat.read(ROOT / "examples/map_to_coverage.ipynb", as_version=4)
    notebook = nbformat.reads(nbformat.writes(stored), as_version=4)
    check = "print(placement.options.set_index('option').gained_m2.to_json())"
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    gains_m2 = json.loads(notebook.cells.pop().outputs[0].text)
    # What its text says of the result.
    assert gains_m2["repeater"] > gains_m2["steered"] > 2 * gains_m2["surface"]
    assert 0.5 * gains_m2["surface"] < gains_m2["plate"] < gains_m2["surface"]
    for each in (stored, notebook):
        outputs = [output for cell in each.cells for output in cell.get("outputs", ())]
        assert sum("image/png" in output.get("data", ()) for output in outputs) == 3
        text = "".join(output.get("text", "") for output in outputs)
        assert "Mount a repeater" in text and "exchange-2" in text


def test_the_citation_points_to_the_paper_and_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["preferred-citation"]["url"] == "https://arxiv.org/abs/2506.23750"
    assert citation["version"] == irslab.__version__


def test_the_page_on_the_paper_has_the_committed_claims():
    text = text_of(DOCS / "paper.md")
    for row in pd.read_csv(RUNS / "claims.csv").itertuples():
        assert f"| {row.claim} | {row.measured} | {row.holds} |" in text


def test_the_table_of_cases_has_the_committed_means():
    leads = pd.read_csv(RUNS / "efficiency/leads.csv")
    label = leads.case.where(leads.case != "as_deployed", leads.phase_error_deg.astype(str) + "°")
    means_db = leads.set_index([label, "method", "measurements"]).mean_db
    text = (DOCS / "benchmarks.md").read_text("utf-8").replace("`", "").replace("−", "-")
    lines = ("Case |" + text.split("| Case |")[1]).split("\n\n")[0].splitlines()
    (_, *methods), _, *rows = (line.strip("| ").split(" | ") for line in lines)
    assert len(rows) == 10
    for case, *cells in rows:
        for method, shown in zip(methods, cells, strict=True):
            digits = len(shown.partition(".")[2])
            assert f"{means_db[case, method, 64]:.{digits}f}" == shown, (case, method)


def test_the_readme_has_the_committed_numbers_of_readings():
    needed = pd.read_csv(RUNS / "efficiency/needed.csv")
    at = needed.set_index(["method", "phase_error_deg"]).measurements
    assert (
        f"from {at['adaptive', 0]:.0f} readings a location if the surface is calibrated, and from "
        f"{at['adaptive', 45]:.0f} with phase errors of 45°. Greedy flipping needs "
        f"{at['greedy', 45]:.0f} there"
    ) in text_of(ROOT / "README.md")


def test_the_note_on_the_committed_runs_has_their_commands_and_times():
    text = text_of(RUNS / "README.md")
    minutes = []
    for folder in (RUNS, RUNS / "efficiency"):
        manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
        assert " ".join(manifest["command"]) + " hydra.run.dir=" in text
        minutes.append(round(manifest["stage_seconds"]["total"] / 60))
    assert "They take {} and {} minutes".format(*minutes) in text
