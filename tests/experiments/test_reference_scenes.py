"""The scenes in ../shared, which are not irslab's to ship: the cases, and Monaco."""

import numpy as np
import pandas as pd
import pytest
import yaml
from command import FEW_RAYS, ROOT, refusal, succeed
from worlds import ONE_CORE, QUICK

import irslab

SITE = ["+experiment=site", "scene=custom", "grids=3", "site.check_heights=false", *FEW_RAYS]


@pytest.fixture
def scenes(shared_data):
    return shared_data.parent / "cases" / "scenes"


def budget(folder, *settings):
    succeed(folder.parent, *SITE, *settings, f"hydra.run.dir={folder}", render=False)
    return pd.read_csv(folder / "link_budget.csv").iloc[0]


def test_each_export_of_the_town_gives_the_flat_ones_link_budget(scenes, sionna):
    def budget_of(name, **options):
        site = irslab.read_site(scenes / name / "scene.xml", **options)
        deployment = irslab.deploy(site, grids=2, evaluation_points=0, tracer=QUICK)
        return irslab.link_budget(deployment).table.iloc[0].to_dict()

    with pytest.raises(irslab.InputError, match=r"scene\.up_axis=y"):
        budget_of("y-up")
    with pytest.raises(irslab.InputError, match=r"lawn, wall.*scene\.materials"):
        budget_of("own-material-names")
    flat = budget_of("flat")
    assert flat["direct_gain_db"] == -np.inf
    for name, options in {
        "above-sea-level": {},
        "copied-material": {},
        "y-up": {"up_axis": "y"},
        "own-material-names": {"materials": {"lawn": "medium_dry_ground", "wall": "concrete"}},
    }.items():
        assert budget_of(name, **options) == pytest.approx(flat, abs=0.05), name


def test_the_partition_is_passed_with_transmission(tmp_path, scenes, sionna):
    room = [
        f"scene.map={scenes / 'partition' / 'scene.xml'}",
        "scene.irs={east_m:9.8,north_m:1,height_m:2}",
        "scene.bs={east_m:-8,north_m:0,height_m:2}",
        "scene.region={east_m:-2.5,north_m:3.5,width_m:2,depth_m:2}",
    ]
    assert "tracer.transmission=true" in refusal(tmp_path, *SITE, *room, render=False)
    through = budget(tmp_path / "through", *room, "tracer.transmission=true")
    assert (through.receivers, through.reading_snr_db > 20) == (9, True)


def test_each_geojson_file_gives_its_heights(scenes, caplog):
    def heights(name, **options):
        site = irslab.read_site(scenes / f"{name}.geojson", 47, 7.5, **options)
        return sorted(site.buildings.height_m)

    assert heights("low-rise") == pytest.approx([6] * 13, abs=1)
    heights("height-column")
    assert "scene.height_field=BLDG_HGT" in caplog.text
    assert heights("height-column", height_field="BLDG_HGT") == [18, 40]
    assert heights("overture") == [6, 7, 40]
    with pytest.raises(irslab.InputError, match="Shift-JIS"):
        heights("shift-jis")


def test_figure_4_runs_on_monacos_terrain(shared_data, sionna):
    place = yaml.safe_load((ROOT / "benchmarks/scene/monaco.yaml").read_text("utf-8"))
    folder = shared_data / "monaco"
    site = irslab.read_site(
        folder / "buildings.osm.pbf", **place, terrain=folder / "N43E007.hgt.zip"
    )
    deployment = irslab.deploy(site, grids=3, evaluation_points=30, tracer=QUICK)
    assert abs(deployment.paths.largest.bs.position_m[2] - place["bs"]["height_m"]) > 10
    results = irslab.compare_methods(deployment, ["walra", "ub"], 400, trials=2, runner=ONE_CORE)
    gain = results.results.groupby("method").gain_db.mean()
    assert gain.walra > gain.ub - 1
