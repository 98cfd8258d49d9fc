"""The `place` experiment: its files, its hand-over to the others, and a restart."""

import json
import shutil
from contextlib import nullcontext
from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
from command import ROOT, attempt, refusal, succeed
from omegaconf import OmegaConf
from pages import Page
from sketch import FRAME, box, collection, feature
from towns import BEHIND_A_BARRIER, town

import irslab
from irslab.cli.runs.tables import read_table
from irslab.cli.settings.scene import SceneSettings, with_values
from irslab.planning import offers
from irslab.tracing.site_tracer import SiteTracer

SCENE = [
    *("scene=custom", "scene.map=town.geojson", f"scene.lat={FRAME.lat}", f"scene.lon={FRAME.lon}"),
    # The offsets count from an IRS that is left over, inside the barrier.
    *("scene.irs.east_m=15", "scene.bs.east_m=-45", "scene.bs.north_m=0", "scene.bs.height_m=15"),
    *("scene.region.east_m=80", "scene.region.north_m=18", "scene.region.depth_m=16"),
]
SMALL = [
    *("+experiment=place", "tracer.bs_rays=60000", "tracer.irs_rays=20000"),
    *("irs.rows=12", "irs.cols=12", "evaluation_points=20", "channel.bs_pattern=isotropic"),
    *("place.results=2", "place.sizes=4", "place.cell_m=20", "place.spacing_m=5"),
]


def test_a_killed_search_resumes_and_hands_its_mount_on(sionna, tmp_path, monkeypatch):
    town(tmp_path, BEHIND_A_BARRIER)
    command = [*SCENE, *SMALL, "place.exclude=[barrier,mirror]", "hydra.run.dir=run"]
    # The placed scene must carry this too, or its levels would be decibels off.
    command.append("channel.levels=rays")

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(offers, "offer_on", interrupt)
        killed = attempt(tmp_path, *command)
    assert killed.returncode
    assert "Screening" in killed.stderr
    resumed = succeed(tmp_path, *command, render=False)
    assert "Scoring" in resumed.stderr
    assert "Screening" not in resumed.stderr
    run = tmp_path / "run"
    written = (run / "placements.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(SiteTracer, "fan", interrupt)
        assert succeed(tmp_path, *command, render=False).stdout == resumed.stdout
    assert (run / "placements.csv").read_bytes() == written

    table = pd.read_csv(run / "placements.csv")
    assert " ".join(resumed.stdout.split()).startswith(Page(run).text["answer"])
    ray = json.loads((run / "site.json").read_text())["rays"]["BS to IRS"][0]
    assert ray[-1] == pytest.approx(
        table.iloc[0][["east_m", "north_m", "height_m"]].tolist(), abs=0.01
    )
    columns = ["rank", "east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "lat", "lon"]
    assert list(table)[:8] == columns
    mounts, best = geopandas.read_file(run / "mounts.geojson"), table.iloc[0]
    assert FRAME.to_local(mounts.geometry.y[0], mounts.geometry.x[0]) == pytest.approx(
        (best.east_m, best.north_m), abs=0.01
    )
    assert geopandas.read_file(run / "holes.geojson").is_valid.all()
    assert len(irslab.read_mounts(run / "placements.csv")) == len(table)

    (elsewhere := tmp_path / "elsewhere").mkdir()
    placed = ["--config-dir", run, "scene=placed", "+experiment=site", "hydra.run.dir=site"]
    succeed(elsewhere, *placed, render=False)
    devices = json.loads((elsewhere / "site/site.json").read_text())["devices"]
    assert devices["BS"][:3] == pytest.approx([-30, 0, 15])
    assert devices["IRS"] == pytest.approx(
        best[["east_m", "north_m", "height_m", "bearing_deg"]].tolist()
    )
    budget = pd.read_csv(elsewhere / "site/link_budget.csv").iloc[0]
    assert OmegaConf.load(run / "scene/placed.yaml").irs.loss_db == 3
    assert budget.steered_gain_db == pytest.approx(best.steered_gain_db, abs=0.05)
    assert budget.direct_diffracted_db == pytest.approx(best.direct_diffracted_db, abs=0.05)

    town(tmp_path, BEHIND_A_BARRIER | {"new": (200, 0, 210, 10, 9)})
    assert "the map differed" in refusal(tmp_path, *command)


def test_sectors_need_no_scene_and_the_placed_scene_has_the_sector_that_feeds_it(
    sight_lines, tmp_path
):
    town(tmp_path, {"barrier": (90, -40, 95, 40, 90), "hall": (120, 100, 180, 110, 20)})
    (tmp_path / "sectors.csv").write_text(
        "sector,east_m,north_m,height_m,bearing_deg,gain_dbi,carrier_mhz,bandwidth_mhz,power_dbm\n"
        "=west,0,0,20,270,17,3500,100,30\n=east,0,0,20,60,17,3500,100,30\n"
    )
    (tmp_path / "areas.geojson").write_text(collection(feature(box(130, -20, 170, 20), {})))
    given = ["network.sectors=sectors.csv", "place.cell_m=10", "place.exclude=barrier"]
    command = [*SCENE[:4], "+experiment=place", "irs.rows=24", "irs.cols=24", *given]
    command += ["place.results=1", "place.sizes=[]", "place.spacing_m=10", "place.refine=false"]
    prices = ["place.prices.plate=100", "place.prices.repeater=9000"]
    succeed(
        tmp_path, *command, "place.areas=areas.geojson", *prices, "hydra.run.dir=run", render=False
    )
    options = read_table(tmp_path / "run/options.csv").set_index("option")
    assert options.index[options.recommended].item() == "plate"
    assert set(options.sector[2:]) == {"=east"}
    assert (options.served_low_m2 <= options.served_m2).all()
    assert (options.served_m2 <= options.served_high_m2).all()
    assert options.served_high_m2.max() <= 1600
    assert len(geopandas.read_file(tmp_path / "run/options.geojson")) == options.lat.count()
    assert read_table(tmp_path / "run/phases.csv").shape == (1, 1 + 24 * 24)

    def budget(*settings):
        placed = ["--config-dir", "run", "scene=placed", "+experiment=site", *settings]
        succeed(tmp_path, *placed, f"hydra.run.dir=site{len(settings)}", render=False)
        return pd.read_csv(tmp_path / f"site{len(settings)}/link_budget.csv").iloc[0]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            SiteTracer,
            "link",
            lambda tracing, link, _: tracing.fan(np.array([link.source_m]), link.targets_m),
        )
        patch.setattr(
            "irslab.tracing.sionna.process.start_sionna",
            lambda _: nullcontext(SimpleNamespace(notes=[])),
        )
        lossy, lossless = budget(), budget("irs.loss_db=0")
    best = read_table(tmp_path / "run/placements.csv").iloc[0]
    assert lossy.steered_gain_db == pytest.approx(best.steered_gain_db, abs=0.05)
    assert lossless.steered_gain_db - lossy.steered_gain_db == pytest.approx(3, abs=0.01)
    # Without a region or areas, it looks for holes.
    succeed(tmp_path, *command, "place.radius_m=60", "hydra.run.dir=holes", render=False)
    assert read_table(tmp_path / "holes/cells.csv").weight.all()


@pytest.mark.parametrize("name", ["demo", "munich", "clementi"])
def test_a_written_scene_is_the_same_site(tmp_path, name):
    site = irslab.builtin_site(name)
    irslab.write_scene(tmp_path / "scene/mine.yaml", site)
    printed = succeed(
        tmp_path, "--config-dir", ".", "scene=mine", "+experiment=site", "--cfg", "job"
    )
    assert str(ROOT) not in printed.stdout
    values = OmegaConf.to_container(OmegaConf.create(printed.stdout).scene)
    again = with_values(SceneSettings(), values, "scene").site()
    assert (again.map, again.origin, again.irs) == (site.map, site.origin, site.irs)
    assert again.guessed_heights == site.guessed_heights
    assert again.region.corners() == pytest.approx(site.region.corners())
    assert again.bs.position_m == pytest.approx(site.bs.position_m)
    assert again.bs.bearing_deg == site.bs.bearing_deg


def test_the_stored_run_of_version_1_is_redrawn_and_its_scene_opens(tmp_path):
    run = shutil.copytree(ROOT / "tests/samples/place_v1", tmp_path / "run")
    drawn = succeed(tmp_path, "+experiment=redraw", "run=run", render="png pdf").stdout
    assert drawn.count("Figure:") == 3
    printed = succeed(
        tmp_path, "--config-dir", run, "scene=placed", "+experiment=site", "--cfg", "job"
    )
    best = pd.read_csv(run / "placements.csv").iloc[0]
    assert OmegaConf.create(printed.stdout).scene.irs.height_m == best.height_m


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("place.target=hole", "place.target"),
        ("place.max_height_m=3", "place.min_height_m"),
        ("memory_gib=1", "1.0 GiB"),
        ("place.threshold_db=120", "place.threshold_db is 120"),
        ("place.sizes=[8,4000]", "place.sizes is 4000"),
        ("place.prices.plate=-1", "place.prices.plate is -1"),
        ("place.repeater.gain_db=1000", "place.repeater.gain_db"),
        ("irs.loss_db=-3", "irs.loss_db is -3"),
        ("place.areas=parks.geojson", "parks.geojson"),
        ("place.mounts=poles (1).csv", "poles (1).csv"),
        (f"scene.paths={ROOT}/tests/samples/path_table_v1.csv", "scene.paths"),
    ],
)
def test_a_wrong_setting_is_refused(tmp_path, setting, words):
    assert words in refusal(tmp_path, "+experiment=place", "scene=demo", setting)
