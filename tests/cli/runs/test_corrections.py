"""A run from before a correction opens and redraws, and is continued only if it is untouched."""

import shutil

import pytest
from command import FEW_RAYS, ROOT, refusal, succeed
from sketch import FRAME, box, collection, feature

from irslab.cli.runs.continuation import stopped_run
from irslab.cli.runs.manifest import RESULTS_REVISION, read_manifest, write_manifest

SMALL = ["+experiment=fig4", "trials=1", "budgets=20", "grids=1", "evaluation_points=5"]
SMALL += ["methods=[walra,ub]", "irs.rows=2", "irs.cols=2", "hydra.run.dir=."]


def run_before_the_corrections(folder, *arguments):
    """Run, and take from the manifest what the first revision's did not have."""
    succeed(folder, *arguments, render=False)
    manifest = read_manifest(folder)
    del manifest["results_revision"], manifest["settings"]["scene"]["guessed_heights"]
    manifest["settings"]["channel"]["wavefront"] = "plane"
    write_manifest(folder, manifest)


def run_as_revision_2(folder, *arguments):
    """Run, and leave the manifest as it was when plane waves were the default."""
    succeed(folder, *arguments, "channel.wavefront=plane", render=False)
    write_manifest(folder, {**read_manifest(folder), "results_revision": 2})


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


def test_a_run_of_revision_2_is_continued_unless_it_had_the_direct_link(tmp_path):
    run_as_revision_2(tmp_path, *SMALL, "radio.transmit_dbm=40")
    assert "already done" in succeed(tmp_path, *SMALL, "radio.transmit_dbm=40", render=False).stderr
    direct = [*SMALL[:-1], "channel.direct_path=true", "hydra.run.dir=direct"]
    succeed(tmp_path, *direct, render=False)
    manifest = read_manifest(tmp_path / "direct")
    write_manifest(tmp_path / "direct", {**manifest, "results_revision": 2})
    assert "with diffraction" in refusal(tmp_path, *direct)


def test_a_run_on_plane_waves_in_the_near_field_is_continued_only_with_them(tmp_path):
    large = [*SMALL[:4], "methods=rms", "irs.rows=1", "irs.cols=40", "hydra.run.dir=."]
    run_as_revision_2(tmp_path, *large)
    assert "the wavefront" in refusal(tmp_path, *large)
    resumed = succeed(tmp_path, *large, "channel.wavefront=plane", render=False)
    assert "already done" in resumed.stderr


def test_a_stored_placement_is_not_continued_with_other_diffraction(tmp_path):
    shutil.copytree(ROOT / "tests/samples/place_v1", tmp_path, dirs_exist_ok=True)
    before = read_manifest(tmp_path)
    assert "diffracted paths" in refusal(tmp_path, *before["overrides"], "hydra.run.dir=.")
    assert read_manifest(tmp_path) == before


def test_a_stopped_live_run_is_taken_up_only_by_its_own_revision(tmp_path):
    stopped, new = tmp_path / "2026-01-01", tmp_path / "2026-01-02"
    stopped.mkdir()
    new.mkdir()
    (stopped / "log.csv").touch()
    manifest = {"format_version": 1, "settings": {"experiment": "live"}, "overrides": []}
    for revision, expected in ((2, None), (RESULTS_REVISION, stopped)):
        write_manifest(stopped, manifest | {"status": "failed", "results_revision": revision})
        assert stopped_run(new, [], []) == expected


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
    write_manifest(
        sweep / "1", {**read_manifest(sweep / "1"), "results_revision": RESULTS_REVISION}
    )
    merged = succeed(tmp_path, "+experiment=collect", "sweep=sweep").stdout
    assert "the jobs 0 began with an earlier irslab" in merged
