"""A run from before a correction opens and redraws, and is continued only if it is untouched."""

import shutil

import pytest
from command import FEW_RAYS, ROOT, refusal, succeed
from maps.sketch import FRAME, box, collection, feature

from irslab.runs.manifest import read_manifest, write_manifest

SMALL = ["+experiment=fig4", "trials=1", "budgets=20", "grids=1", "evaluation_points=5"]
SMALL += ["methods=[walra,ub]", "irs.rows=2", "irs.cols=2", "hydra.run.dir=."]


def run_before_the_corrections(folder, *arguments):
    """Run, and take from the manifest what the first revision's did not have."""
    succeed(folder, *arguments, render=False)
    manifest = read_manifest(folder)
    del manifest["results_revision"], manifest["settings"]["scene"]["guessed_heights"]
    write_manifest(folder, manifest)


@pytest.mark.parametrize(
    ("setting", "correction"),
    [("radio.transmit_dbm=40", "W-ALRA's penalty"), ("irs.spacing_wavelengths=1", "cells wider")],
)
def test_a_run_that_a_correction_touches_is_redrawn_but_not_continued(
    tmp_path, setting, correction
):
    run_before_the_corrections(tmp_path, *SMALL, setting)
    results = (tmp_path / "results.csv").read_bytes()
    assert correction in refusal(tmp_path, *SMALL, setting)
    assert (tmp_path / "results.csv").read_bytes() == results
    assert read_manifest(tmp_path)["status"] == "finished"
    succeed(tmp_path, "+experiment=redraw", "run=.")
    assert (tmp_path / "fig4.png").stat().st_size > 10_000


def test_an_untouched_run_is_continued_and_keeps_its_revision(tmp_path):
    run_before_the_corrections(tmp_path, *SMALL)
    assert "already done" in succeed(tmp_path, *SMALL, render=False).stderr
    assert read_manifest(tmp_path)["results_revision"] == 1
    write_manifest(tmp_path, {**read_manifest(tmp_path), "results_revision": 99})
    assert "a later irslab" in refusal(tmp_path, *SMALL)


def test_a_run_on_heights_from_the_table_is_continued_only_with_the_table(tmp_path, sionna):
    tags = [{"building": "yes", "height": 5}] * 3 + [{"building": "yes"}]
    houses = [feature(box(-99, 20 * k, -90, 20 * k + 9), t, id=k) for k, t in enumerate(tags)]
    (tmp_path / "map").write_text(collection(*houses))
    place = ["scene=custom", "scene.map=map", f"scene.lat={FRAME.lat}", f"scene.lon={FRAME.lon}"]
    arguments, table = [*SMALL, *place, *FEW_RAYS], "scene.guessed_heights=table"
    run_before_the_corrections(tmp_path, *arguments, table)
    assert "the guessing of heights" in refusal(tmp_path, *arguments)
    assert "already done" in succeed(tmp_path, *arguments, table, render=False).stderr


def test_a_sweep_of_old_and_new_jobs_is_collected_with_a_warning(tmp_path):
    sweep = shutil.copytree(ROOT / "tests/samples/sweep_v1", tmp_path / "sweep")
    assert "Warning" not in succeed(tmp_path, "+experiment=collect", "sweep=sweep").stdout
    write_manifest(sweep / "1", {**read_manifest(sweep / "1"), "results_revision": 2})
    merged = succeed(tmp_path, "+experiment=collect", "sweep=sweep").stdout
    assert "the jobs 0 began with an earlier irslab" in merged
