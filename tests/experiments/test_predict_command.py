"""`predict` as a command, and a drive test's way into the other experiments."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
from command import FEW_RAYS, ROOT, refusal, succeed
from outputs_match import assert_figure_is, assert_table_is
from worlds import ONE_CORE, QUICK

import irslab
from irslab.tracing.site_tracer import SiteTracer

SECTORS = ROOT / "examples/network/sectors.csv"
DRIVE = ROOT / "examples/network/simulated_drive_test.csv"
NETWORK = [f"network.sectors={SECTORS}", f"network.drive_test={DRIVE}"]
PREDICT = ["+experiment=predict", "scene=demo", "predict.cell_m=25", *FEW_RAYS]


def forbid_tracing(monkeypatch):
    monkeypatch.setattr(SiteTracer, "fan", lambda *_, **__: pytest.fail("A mast was traced again."))


def test_the_command_writes_what_python_returns_and_finds_the_planted_faults(
    tmp_path, sionna, one_fold
):
    # The scene's own devices are inside a building and off the map, and do not matter.
    unused = ["scene.bs.east_m=-15", "scene.bs.north_m=0", "scene.bs.height_m=3"]
    unused += ["scene.region.east_m=9000", "place.threshold_dbm=-100"]
    done = succeed(tmp_path, *PREDICT, *NETWORK, *unused, "hydra.run.dir=.")
    options = {"cell_m": 25, "threshold_dbm": -100, "tracer": QUICK, "runner": ONE_CORE}
    found = irslab.predict(irslab.builtin_site("demo"), SECTORS, None, DRIVE, **options)
    assert found.report in done.stdout
    for name, table in found.outcome.tables.items():
        assert_table_is(tmp_path / name, table)
    assert_figure_is(tmp_path / "service.png", irslab.plot(found, "service"))
    (flag,) = found.outcome.warnings
    assert "'exchange-2'" in flag
    assert "exchange-2" in (tmp_path / "report.html").read_text()
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert {"map", "sectors", "drive_test"} <= set(manifest["inputs"])
    assert {"levels.tif", "rsrp.png", "drive_test.png"} <= set(manifest["outputs"])


def test_masts_are_traced_as_jobs_of_a_sweep_and_then_merged(
    tmp_path, sionna, monkeypatch, one_fold
):
    env = {"IRSLAB_CACHE": str(tmp_path / "cache")}
    sweep = ["-m", *PREDICT, *NETWORK, "predict.mast=range(2)", "hydra.sweep.dir=masts"]
    succeed(tmp_path, *sweep, env=env)
    forbid_tracing(monkeypatch)
    succeed(tmp_path, *PREDICT, *NETWORK, "hydra.run.dir=city", env=env, render=False)
    assert pd.read_csv(tmp_path / "city/best.csv").sector.nunique() == 3
    assert "0 to 1" in refusal(tmp_path, *PREDICT, *NETWORK, "predict.mast=2", env=env)


def test_a_killed_run_traces_only_the_masts_that_are_left(tmp_path, sionna, monkeypatch):
    env, fan, heights_m = {"IRSLAB_CACHE": str(tmp_path / "cache")}, SiteTracer.fan, []

    def dying(self, sources_m, *rest, **options):
        heights_m.append(sources_m[0, 2])
        if heights_m == [25, 10]:
            raise irslab.SiteError("killed")
        return fan(self, sources_m, *rest, **options)

    monkeypatch.setattr(SiteTracer, "fan", dying)
    command = [*PREDICT, NETWORK[0], "hydra.run.dir=run"]
    refusal(tmp_path, *command, env=env)
    succeed(tmp_path, *command, env=env, render=False)
    assert heights_m == [25, 10, 10]


def test_a_sectors_name_stays_text_and_an_input_is_never_overwritten(tmp_path, sionna):
    name = "=$\\frac{<b>"
    table = pd.read_csv(SECTORS, comment="#")[2:].assign(sector=name)
    table.to_csv(tmp_path / "sectors.csv", index=False)
    before = (tmp_path / "sectors.csv").read_bytes()
    command = [*PREDICT, "network.sectors=sectors.csv"]
    assert "sectors.csv" in refusal(tmp_path, *command, "hydra.run.dir=.")
    assert (tmp_path / "sectors.csv").read_bytes() == before
    succeed(tmp_path, *command, "hydra.run.dir=run", render="png pdf")
    assert set(pd.read_csv(tmp_path / "run/best.csv").sector) == {f"'{name}"}
    assert name not in (tmp_path / "run/report.html").read_text()


def test_site_takes_the_power_that_a_drive_test_finds(tmp_path, sionna, one_fold):
    # The test finds exchange-1 about 4 dB weaker than it is listed.
    site = ["+experiment=site", "scene=demo", "grids=2", "site.check_heights=false", *FEW_RAYS]
    site += ["radio.carrier_hz=3.5e9", "scene.bs.bearing_deg=140", "scene.bs.tilt_deg=4"]
    succeed(tmp_path, *site, "hydra.run.dir=plain", render=False)
    succeed(tmp_path, *site, *NETWORK, "hydra.run.dir=fitted", render=False)
    plain, fitted = (
        pd.read_csv(tmp_path / x / "link_budget.csv").iloc[0] for x in ("plain", "fitted")
    )
    assert fitted.steered_gain_db - plain.steered_gain_db == pytest.approx(-4, abs=1.5)
    assert fitted.direct_sd_db < plain.direct_sd_db
    assert "1400 MHz" in refusal(tmp_path, *site[:-3], *NETWORK, render=False)


def test_a_stored_prediction_is_drawn_again(tmp_path):
    shutil.copytree(ROOT / "tests/samples/predict_v2", tmp_path / "run")
    succeed(tmp_path, "+experiment=redraw", "run=run", render=False)
    assert {"rsrp", "service", "drive_test"} == {x.stem for x in tmp_path.glob("run/*.png")}
    with rasterio.open(tmp_path / "run/levels.tif") as raster:
        assert np.nanmax(raster.read(1)) == pytest.approx(
            pd.read_csv(tmp_path / "run/best.csv").rsrp_dbm.max()
        )
    assert "held out" in (tmp_path / "run/report.html").read_text()
