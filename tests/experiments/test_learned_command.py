"""Starting from a learned surface, in Python and with the command."""

import json
import shutil

import numpy as np
import pytest
from benchmarks.learned import Place
from command import ROOT, refusal, succeed

import irslab
from irslab.estimation.learned import Layout
from irslab.files import file_digest

SAMPLE = ROOT / "tests/samples/learned_v1.json"
SMALL = ["irs.rows=4", "irs.cols=4"]


def known(place, doubt_deg=15):
    return irslab.Learned(Layout.of(place.surface), place.factors, doubt_deg, [[0, 0]])


def test_adaptive_needs_half_a_reading_an_element_once_it_knows_the_surface():
    places = [Place(seed, paths=1) for seed in range(3)]
    designs = [place.search(32, known(place)) for place in places]
    assert np.median([p.loss_db(d.states) for p, d in zip(places, designs, strict=True)]) < 0.3


def test_a_stale_file_is_named_and_spoils_neither_the_design_nor_the_new_file():
    place = Place(0, shape=(6, 6), paths=1)
    design = place.search(100, known(Place(1, shape=(6, 6))))
    assert "contradict" in design.note
    assert place.loss_db(design.states) < 0.3
    assert place.error_deg(design.learned) < design.learned.doubt_deg


@pytest.mark.parametrize("budget", [12, 24])
def test_too_few_readings_teach_nothing(budget):
    assert Place(0).search(budget).learned is None


def test_auto_designs_from_a_short_log_once_it_knows_the_surface(one_fold):
    place = Place(0, paths=1, direct_db=-np.inf)
    assert place.loss_db(place.from_log(48, known(place)).states) < 0.5


def test_a_surface_of_another_layout_is_refused_before_any_reading():
    learned, surface = irslab.read_learned(SAMPLE), irslab.Surface(4, 4, group_rows=2)
    with pytest.raises(irslab.SettingError, match="blocks of 2×1"):
        irslab.Adaptive(learned=learned)(irslab.Probe(surface, 9, pytest.fail), 0)


def test_a_simulation_stores_what_it_learned_and_the_next_starts_from_it(tmp_path):
    run = ["+experiment=fig4", *SMALL, "irs.phase_error_deg=180", "grids=2", "trials=1"]
    run += ["evaluation_points=12", "methods=adaptive"]
    succeed(tmp_path, *run, "budgets=50", "hydra.run.dir=first", render=False)
    run += ["budgets=18", "learned=first/learned.json"]
    succeed(tmp_path, *run, "hydra.run.dir=second", render=False)
    assert "readings bear out" in (tmp_path / "second/designs.csv").read_text()
    inputs = json.loads((tmp_path / "second/manifest.json").read_text())["inputs"]
    assert inputs["learned"] == file_digest(tmp_path / "first/learned.json")


def test_design_sets_a_stale_file_aside_and_stores_the_logs_own(tmp_path, one_fold):
    place, rng = Place(5, shape=(4, 4), paths=1), np.random.default_rng(0)
    survey = place.survey(irslab.random_patterns(place.surface, 100, rng), rng)
    header = ",".join(["rsrp_dbm", *(f"e{n}" for n in range(16))])
    rows = np.column_stack([10 * np.log10(survey.power[0]) - 70, survey.patterns])
    np.savetxt(tmp_path / "log.csv", rows, "%g", ",", header=header, comments="")
    run = ["+experiment=design", *SMALL, "log=log.csv", f"learned={SAMPLE}", "hydra.run.dir=run"]
    succeed(tmp_path, *run, render=False)
    assert "contradict" in (tmp_path / "run/verdict.json").read_text()
    assert place.error_deg(irslab.read_learned(tmp_path / "run/learned.json")) < 10


def test_the_command_refuses_what_cannot_use_the_file_or_would_overwrite_it(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "learned.json")
    run = ["+experiment=live", "live.simulate=true", "learned=learned.json"]
    assert "4×4" in refusal(tmp_path, *run)
    assert "greedy cannot" in refusal(tmp_path, *run, *SMALL, "method=greedy")
    assert "overwritten" in refusal(tmp_path, *run, *SMALL, "hydra.run.dir=.")
    assert not (tmp_path / "log.csv").exists()
    assert file_digest(tmp_path / "learned.json") == file_digest(SAMPLE)
