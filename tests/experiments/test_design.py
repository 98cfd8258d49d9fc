"""From plan to phases with the command, on a test bench that shares no code with the simulator."""

import json

import numpy as np
import pandas as pd
import pytest
from benchmarks.field import Bench
from command import ROOT, refusal, succeed
from outputs_match import assert_figure_is, assert_table_is

import irslab

SHAPE = ["irs.rows=4", "irs.cols=8"]


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder, bench = tmp_path_factory.mktemp("field"), Bench(7, 2, 8)
    succeed(folder, "+experiment=plan", *SHAPE, "strings=[bits,hex]", "hydra.run.dir=plan")
    table = pd.read_csv(folder / "plan/patterns.csv")
    assert list(table) == ["pattern_id", *(f"e{n}" for n in range(32))]
    levels = bench.readings_db(table.to_numpy()[:, 1:]).round(2)
    rows = [
        (place, id_, levels[k, id_])
        for k, place in enumerate(["=hall", "$desk$"])
        for id_ in range(400)
    ]
    log = pd.DataFrame(rows, columns=["location", "pattern_id", "rsrp_dbm"])
    log.to_csv(folder / "log.csv", index=False)
    return folder, bench, log


def design(folder, name, *settings, run=succeed, **options):
    files = ["log=log.csv", "patterns=plan/patterns.csv"]
    return run(
        folder, "+experiment=design", *SHAPE, *files, *settings, f"hydra.run.dir={name}", **options
    )


def test_a_log_gives_trusted_phases_whatever_its_offset_and_form(surveyed):
    folder, bench, log = surveyed
    report = design(folder, "run", render=False).stdout
    assert json.loads((folder / "run/verdict.json").read_text())["verdict"] == "trust"
    assert "rsrp_dbm" in report
    states = pd.read_csv(folder / "run/phases.csv").to_numpy()[0, 1:]
    assert bench.loss_db(states) < 0.5
    bits = pd.read_csv(folder / "run/phases_bits.csv", dtype=str).bits[0]
    assert bits == "".join(f"{state:02b}" for state in states)
    locations = pd.read_csv(folder / "run/locations.csv").set_index("location")
    assert locations.held_out_error_db.between(0.15, 0.8).all()
    true_db = 10 * np.log10(bench.power(states)[0, 0] + 5) - 93
    mean_db = 10 * np.log10(np.mean(10 ** (log.rsrp_dbm[:400] / 10)))
    assert locations.predicted_gain_db["'=hall"] == pytest.approx(true_db - mean_db, abs=0.5)

    strings = pd.read_csv(folder / "plan/patterns_hex.csv", dtype=str).hex
    messy = log.assign(
        pattern_id=strings[log.pattern_id].tolist(), rsrp_dbm=log.rsrp_dbm + 17.31, Power=20
    )
    messy = messy.sample(frac=1, random_state=0).set_axis(
        ["Place", "Hex", "RSRP (dBm)", "Power"], axis=1
    )
    messy.to_csv(folder / "Büro (2).csv", sep=";", decimal=",", encoding="utf-16", index=False)
    surface, columns = irslab.Surface(4, 8), irslab.LogFormat(power_columns="RSRP (dBm)")
    again = irslab.read_log(folder / "Büro (2).csv", None, surface, log_format=columns)
    clean = irslab.read_log(folder / "log.csv", folder / "plan/patterns.csv", surface)
    np.testing.assert_array_equal(again.survey.patterns, clean.survey.patterns)
    np.testing.assert_array_equal(again.survey.power, clean.survey.power)
    assert irslab.design_from_log(again).states.tolist() == states.tolist()


def test_the_command_writes_what_python_returns(tmp_path, rng):
    surface = irslab.Surface(2, 3, 1)
    patterns = irslab.random_patterns(surface, 40, rng)
    levels = 20 * np.log10(abs(4 + surface.reflection(patterns) @ rng.normal(size=6)))
    log = pd.DataFrame(patterns).add_prefix("e").assign(**{"RSRP (dBm)": levels - 70, "Power": 20})
    log.to_csv(tmp_path / "Büro (2).csv", index=False)
    settings = ["irs.rows=2", "irs.cols=3", "irs.bits=1", "design.objective=fair", "seed=3"]
    files = ["log=Büro (2).csv", "columns.power=RSRP (dBm)", "hydra.run.dir=."]
    succeed(tmp_path, "+experiment=design", "method=angular", *settings, *files)

    columns = irslab.LogFormat(power_columns="RSRP (dBm)")
    read = irslab.read_log(tmp_path / "Büro (2).csv", None, surface, log_format=columns)
    result = irslab.design_from_log(read, "angular", designer=irslab.Designer("fair"), seed=3)
    assert (tmp_path / "report.txt").read_text("utf-8") == f"{result.report}\n" == f"{result!r}\n"
    assert pd.read_csv(tmp_path / "phases.csv").to_numpy()[0, 1:].tolist() == list(result.states)
    assert_table_is(tmp_path / "locations.csv", result.locations)
    assert_table_is(tmp_path / "predictions.csv", result.predictions)
    record = json.loads((tmp_path / "verdict.json").read_text())
    assert (record["verdict"], record["reasons"]) == (result.verdict, list(result.reasons))
    for name in ("gain_db", "gain_low_db", "gain_high_db"):
        assert record[name] == pytest.approx(getattr(result, name), abs=1e-3)
    version_1 = json.loads((ROOT / "tests/samples/verdict_v1.json").read_text())
    assert {name: type(record[name]) for name in version_1} == {
        name: type(value) for name, value in version_1.items()
    }
    for name in ("phases", "predictions"):
        assert_figure_is(tmp_path / f"{name}.png", irslab.plot(result, name))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("method=acsm", "choose its own patterns"),
        ("method=geometry", "a site's positions"),
        ("method=ub", "true channel"),
        ("irs.bits=1", "row"),
    ],
)
def test_what_cannot_run_on_a_log_is_refused(surveyed, setting, cause):
    assert cause in design(surveyed[0], "refused", setting, run=refusal)


def test_a_large_log_shows_progress_and_continues_from_its_checkpoints(surveyed, monkeypatch):
    folder, run = surveyed[0], surveyed[0] / "large"
    monkeypatch.setattr("irslab.field.model.fitting._WORTH_WORKERS", 0)
    assert "Validation:" in design(folder, "large", render=False).stderr
    results = {name: (run / name).read_bytes() for name in ("phases.csv", "verdict.json")}
    lost, *kept = sorted((run / "checkpoints/validation").iterdir())
    written = [file.stat().st_mtime_ns for file in kept]
    for file in (lost, *(run / name for name in results)):
        file.unlink()

    assert "tasks are already done" in design(folder, "large", render=False).stderr
    assert lost.exists()
    assert [file.stat().st_mtime_ns for file in kept] == written
    assert {name: (run / name).read_bytes() for name in results} == results
