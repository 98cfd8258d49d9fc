"""Sites with further surfaces: their settings, paths, checks, files and pictures."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from command import ROOT, succeed
from relief import write_geotiff
from sketch import FRAME, box, collection, feature
from towns import town
from worlds import C, db

import irslab
from irslab.cli.settings.scene import SceneSettings, with_values
from irslab.cli.settings.schema import Settings
from irslab.report.coverage import draw_coverage
from irslab.report.site.plan import draw_site
from irslab.report.site.view import SiteView
from irslab.results import Outcome

SAMPLES = ROOT / "tests/samples"
BOXES = {"shed": (40, -70, 60, -50, 30), "hall": (62, 61, 80, 70, None)}
SECOND = {"east_m": 70, "north_m": 60, "height_m": 8}
OWN = {"east_m": 150, "north_m": 0, "width_m": 32}


def site_with(folder, *more_irs, **options):
    return town(folder, BOXES, bs=(30, 40, 20), more_irs=more_irs, **options)


def test_a_further_surface_counts_from_the_first_aims_itself_and_is_written(tmp_path):
    lat, lon = FRAME.to_geographic(130, 40)
    third = {"lat": lat, "lon": lon, "region": {"east_m": 120, "depth_m": 4}}
    site = site_with(tmp_path, SECOND, third, irs={"east_m": 10, "height_m": 9})
    assert site.more_irs[0].position_m == (80, 60, 8)
    # The BS lies due west of the third, and its own region due south.
    assert [*site.more_irs[1].position_m, site.more_irs[1].bearing_deg] == pytest.approx(
        [130, 40, 9, 225], abs=1e-3
    )
    assert site.regions == [site.region, irslab.Region((130, 0, 1.5), 16, 4)]
    assert [int(each.holds(site.scatter(100)).sum()) for each in site.regions] == [80, 20]
    irslab.write_scene(tmp_path / "mine.yaml", site)
    values = yaml.safe_load((tmp_path / "mine.yaml").read_text())
    scene = with_values(SceneSettings(), values, "scene")
    assert scene.site().regions == site.regions
    assert scene.site().more_irs[0] == site.more_irs[0]
    assert Settings(scene=scene).irs.panels == 3


def test_each_surface_stands_on_its_own_ground_and_only_a_new_one_is_traced(traced, tmp_path):
    terrain = write_geotiff(tmp_path / "slope.tif", lambda east_m, _: 0.1 * east_m, side=161)
    site = site_with(tmp_path, SECOND, terrain=terrain)
    alone = irslab.trace(replace(site, more_irs=[]), site.grid(2), direct_path=True)
    traced.clear()
    first, second = irslab.trace(site, site.grid(2), direct_path=True).by_surface
    np.testing.assert_allclose(traced, [[30, 40, 23], [70, 60, 15]], atol=0.01)
    assert first.reflected.gain.tolist() == alone.reflected.gain.tolist()
    lengths_m = np.linalg.norm(first.receivers_m - [70, 60, 15], axis=1)
    np.testing.assert_allclose(C * second.reflected.delay_s, lengths_m, atol=0.01)
    assert (len(first.direct), second.direct) == (4, None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"east_m": 50, "north_m": -60}, "is inside building shed"),
        ({"east_m": 55, "north_m": -75}, "No path joins the BS"),
        ({"bearing_deg": 30}, "faces away.*scene.more_irs.0.bearing_deg"),
        ({"region": {"east_m": 45, "north_m": -85}}, "No path joins the second"),
        ({"region": {"east_m": 50, "north_m": -60}}, "region of the second.*inside building"),
        ({"east_m": 0, "north_m": 0, "height_m": 15}, "same place"),
        ({"height_m": 0}, "below the ground"),
        ({"east": 3}, "Did you mean east_m"),
        ({"region": {"width_m": -1}}, "region.width_m is -1"),
    ],
)
def test_a_further_surface_that_cannot_work_is_named(traced, tmp_path, change, cause):
    with pytest.raises(irslab.IrslabError, match=cause) as refused:
        irslab.deploy(site_with(tmp_path, SECOND | change), grids=2, evaluation_points=0)
    assert "scene.more_irs.0" in str(refused.value)


def test_the_wall_of_a_further_surface_may_be_too_low(traced, tmp_path):
    site = site_with(tmp_path, SECOND, guessed_heights="table")
    check = irslab.check_heights(irslab.deploy(site, grids=1, evaluation_points=0))
    assert check.table.steered_gain_db.map(np.isfinite).tolist() == [True, False, True]


def test_the_receivers_and_the_pictures_span_every_region(traced, tmp_path):
    site = site_with(tmp_path, SECOND | {"region": OWN})
    deployment = irslab.deploy(site, grids=3, evaluation_points=90)
    assert len(deployment.training[3].positions_m) == 18
    view = SiteView.from_json(SiteView.of_training_grid(deployment).to_json())
    assert view.rays["IRS to region"] == [[[0, 0, 15], [95, 18, 1.5]], [[70, 60, 8], [150, 0, 1.5]]]
    assert view.rays == SiteView.from_json((SAMPLES / "site_v3.json").read_text()).rays
    assert [text.get_text().strip() for text in draw_site(view).axes[0].texts].count("2") == 1

    points = pd.DataFrame(site.grid(8)[:, :2], columns=["east_m", "north_m"])
    table = points.assign(method="ub", gain_db=-points.east_m, snr_db=0, efficiency_bps_hz=1)
    figure = draw_coverage(Outcome(tables={"coverage.csv": table}, facts={"direct_path": False}))
    spans_m = [axes.get_xlim() for axes in figure.axes if axes.get_title()]
    np.testing.assert_allclose(spans_m, [[88, 102], [136, 164]], atol=0.3)


def test_a_path_table_holds_several_surfaces_and_one_is_written_as_before(tmp_path):
    path, text = tmp_path / "paths.csv", (SAMPLES / "path_table_v3.csv").read_text()
    header, *rows = text.splitlines()
    path.write_text("\n".join([header, *rows[::-1]]))
    irslab.write_path_table(path, irslab.read_path_table(path))
    first, second = irslab.read_path_table(path).by_surface
    assert (first.irs, second.irs) == (irslab.Pose((0, 0, 10), 90), irslab.Pose((60, -40, 10)))
    lengths_m = [C * each.incident.delay_s.item() for each in (first, second)]
    assert lengths_m == pytest.approx([100, 120], abs=1e-3)
    irslab.write_path_table(path, first)
    assert pd.read_csv(path).value.dropna().tolist() == ["2", "3.5", "no", "no", "2"]
    for old, new, cause in (
        ("incident,2", "incident,", "row 11.*from 1 to 2"),
        ("reflected,2", "reflected,1", "no 'reflected' path of surface 2"),
        ("irs,2", "irs,1", "row 7.*only one"),
    ):
        path.write_text(text.replace(old, new))
        with pytest.raises(irslab.InputError, match=cause):
            irslab.read_path_table(path)


@pytest.mark.parametrize("bearings_deg", [[""], [50, 130]], ids=["one sector", "two sectors"])
def test_what_place_chooses_runs_as_a_scene(traced, tmp_path, bearings_deg):
    # A screen parts two areas, and each pole sees the mast and its own area.
    town(tmp_path, {"barrier": (40, -30, 45, 30, 90), "screen": (45, -0.5, 120, 0.5, 90)})
    sectors = {"east_m": 0, "north_m": 0, "height_m": 15, "bearing_deg": bearings_deg}
    pd.DataFrame(sectors).rename_axis("sector").to_csv(tmp_path / "sectors.csv")
    (tmp_path / "poles.csv").write_text("east_m,north_m,height_m\n70,60,6\n70,-62,6\n")
    areas = (feature(box(60, south_m, 80, south_m + 20), {}) for south_m in (10, -30))
    (tmp_path / "areas.geojson").write_text(collection(*areas))
    place = [
        *("scene=custom", "scene.map=town.geojson", f"scene.lat={FRAME.lat}"),
        *(f"scene.lon={FRAME.lon}", "network.sectors=sectors.csv", "place.mounts=poles.csv"),
        *("place.areas=areas.geojson", "place.count=2", "place.sizes=[]", "place.cell_m=10"),
        *("place.region_m=10", "place.threshold_dbm=-125", "irs.rows=12", "irs.cols=12"),
        *("scene.more_irs=[{east_m:5}]", "channel.levels=rays", "place.refine=false"),
    ]
    done = succeed(tmp_path, "+experiment=place", *place, "hydra.run.dir=run", render=False)
    assert "scene.more_irs" in done.stderr
    assert pd.read_csv(tmp_path / "run/phases.csv").shape == (1, 1 + 144)
    chosen = pd.read_csv(tmp_path / "run/placements.csv").query("chosen")
    assert len(chosen) == 2, done.stdout
    if len(bearings_deg) == 2:
        scenes = [tmp_path / f"run/scene/{name}.yaml" for name in ("placed", "placed_2")]
        scenes = [yaml.safe_load(file.read_text())["scene"] for file in scenes]
        assert [each["irs"]["north_m"] for each in scenes] == chosen.north_m.tolist()
        assert "more_irs" not in scenes[0]
        assert "scene=placed_2" in done.stdout
        return
    small = ["methods=[geometry]", "trials=1", "grids=1", "evaluation_points=60"]
    placed = ["--config-dir", "run", "scene=placed", "+experiment=coverage", *small]
    succeed(tmp_path, *placed, "hydra.run.dir=coverage", render=False)
    devices = json.loads((tmp_path / "coverage/site.json").read_text())["devices"]
    assert [devices[name][1] for name in ("IRS", "IRS 2")] == chosen.north_m.tolist()
    points = pd.read_csv(tmp_path / "coverage/coverage.csv").query("method == 'ub'")
    gains = 10 ** (points.gain_db / 10)
    gains_db = [db(gains[points.north_m * north_m > 0].mean()) for north_m in chosen.north_m]
    # Two bits lose up to 0.9 dB to the continuous phases of a steered surface.
    assert gains_db == pytest.approx((chosen.steered_gain_db - 0.5).tolist(), abs=0.6)
