"""A built-in scene that is moved is the same as scene=custom, but for what the user gives."""

import json

import pytest
import yaml
from command import attempt, succeed

AWAY = ["scene.lat=60.17", "scene.lon=24.94"]
SELF_AIMED, PAPER = (None, None, "neighbours"), (180, 90, "table")


def scene(folder, *arguments):
    printed = succeed(folder, "+experiment=site", *arguments, "--cfg", "job").stdout
    return yaml.safe_load(printed)["scene"]


def local(values):
    return values["bs"]["bearing_deg"], values["irs"]["bearing_deg"], values["guessed_heights"]


@pytest.mark.parametrize("moved", [AWAY, ["scene.map=sionna:munich"]])
def test_the_default_scene_elsewhere_is_the_custom_one(tmp_path, moved):
    assert scene(tmp_path, *moved) == scene(tmp_path, "scene=custom", *moved)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["scene.lat=1.3217278", "scene.map=clementi.geojson"], PAPER),
        (["scene.lon=103.77"], SELF_AIMED),
        (["scene.irs.lat=0", "scene.irs.lon=24.94"], SELF_AIMED),
        ([*AWAY, "scene.bs.bearing_deg=180", "scene.guessed_heights=table"], (180, None, "table")),
        (["scene=demo", "scene.map=helsinki.osm", *AWAY], SELF_AIMED),
        (["scene=munich", *AWAY], (None, 44, "neighbours")),
        (["scene=munich", "scene.map=sionna:etoile"], SELF_AIMED),
        (["--config-dir", ".", "scene=mine"], (None, 90, "neighbours")),
    ],
)
def test_bearings_and_heights_hold_at_home_or_where_they_are_given(tmp_path, arguments, expected):
    (tmp_path / "scene").mkdir()
    mine = "defaults: [clementi, _self_]\nlat: 48\nlon: 11\nirs: {bearing_deg: 90}\n"
    (tmp_path / "scene/mine.yaml").write_text(mine)
    assert local(scene(tmp_path, *arguments)) == expected


def test_each_job_of_a_sweep_records_the_values_of_its_own_place(tmp_path):
    sweep = ["scene.lat=1.3217278,1.33", "hydra.sweep.dir=s", "+experiment=channels", "grids=1"]
    # The second job ends for lack of a map, after its manifest is written.
    assert "no map of latitude 1.33" in attempt(tmp_path, *sweep, "-m", render=False).stderr
    manifests = [json.loads((tmp_path / f"s/{job}/manifest.json").read_text()) for job in "01"]
    assert [local(each["settings"]["scene"]) for each in manifests] == [PAPER, SELF_AIMED]
