"""+experiment=live, through the real pyserial and PyVISA."""

import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.live import opensourceris_bench
from command import COMMAND, ROOT, heed_ctrl_c, refusal, succeed
from instrument_mocks import MockBoard, MockMeter

import irslab
from irslab.cli.runs.continuation import sole_use
from irslab.cli.runs.folder import RunFolder

LIVE = ["+experiment=live", "live.settle_s=0"]
QUICK = ["live.board_timeout_s=0.15", "live.meter_timeout_s=0.25"]
SMALL = Bench(2, (4, 4), table="1 bit")
SMALL_BOARD = ["irs.rows=4", "irs.cols=4", "irs.bits=1", "live.command=SET {bits}"]


@contextmanager
def wired(folder, bench, board_faults=None, meter_faults=None, drift_db=0.0):
    """Yield a mock board, a mock meter that sees it, and the settings that name both."""
    rng, command = np.random.default_rng(0), "SET ([01]+)" if bench is SMALL else None

    def level_db():
        true_db = 10 * np.log10(bench.power(board.states)[0, 0]) - 70
        return true_db + 0.2 * rng.normal() + drift_db * meter.count

    board = MockBoard(folder, board_faults, command=command)
    with board, MockMeter(level_db, meter_faults) as meter:
        yield board, meter, [f"live.port={board.port}", f"live.visa={meter.resource}"]


def loaded(folder):
    return pd.read_csv(folder / "phases.csv").to_numpy()[0, 1:]


def test_200_readings_leave_a_faulty_opensourceris_bench_within_a_decibel(tmp_path):
    bench, run = opensourceris_bench(0), tmp_path / "run"
    board_faults = {3: "drop", 30: "garble", 60: "late", 90: "error", 120: "mute"}
    meter_faults = {20: "late", 40: "9.91E37", 70: "drop", 100: '-230,"Stale"', 130: "hang up"}
    with wired(tmp_path, bench, board_faults, meter_faults, 0.005) as (board, meter, names):
        words = [*LIVE, *QUICK, *names, "irs=opensourceris", "live.setup=FREQ 5.53 GHZ"]
        done = succeed(tmp_path, *words, "live.query=READ?", "hydra.run.dir=run")
    assert meter.count <= 200
    assert np.array_equal(board.states, loaded(run))
    assert bench.loss_db(board.states) < 1
    assert pd.read_csv(run / "phases_hex.csv").hex[0] == board.lines[-2].removeprefix("!0x")

    # Each level is that of its own row's pattern, but for the drift and the jitter.
    log = pd.read_csv(run / "log.csv").dropna(subset="power_db")
    true_db = 10 * np.log10(bench.power(log.filter(regex=r"^e\d").to_numpy())[0]) - 70
    assert np.abs(log.power_db - true_db - 0.005 * log.index).max() < 0.8
    assert len(log) >= 190

    record = json.loads((run / "verdict.json").read_text())
    assert record["verdict"] != "do not trust"
    assert record["measured_gain_db"] == pytest.approx(record["gain_db"], abs=0.7)
    assert "imulated" not in done.stdout + done.stderr
    assert "dB measured" in done.stdout
    assert "best -" in done.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_after_a_signal_design_reads_the_log_and_the_same_command_goes_on(tmp_path, stop):
    with wired(tmp_path, SMALL, meter_faults={30: "drop"}) as (board, meter, names):
        words = [*LIVE, *names, *SMALL_BOARD, "budgets=70", "live.meter_timeout_s=60", "workers=1"]
        with subprocess.Popen([*COMMAND, *words], cwd=tmp_path, preexec_fn=heed_ctrl_c) as process:
            while meter.count <= 30 and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(stop)
        (run,) = tmp_path.glob("outputs/runs/live/*")
        assert pd.read_csv(run / "log.csv").power_db.tolist() == meter.served
        design = ["+experiment=design", f"log={run}/log.csv", *SMALL_BOARD[:3], "method=rms"]
        assert "Readings: 30;" in succeed(tmp_path, *design, render=False).stdout
        assert "Continuing" in succeed(tmp_path, *words, render=False).stderr
    assert list(tmp_path.glob("outputs/runs/live/*")) == [run]
    assert pd.read_csv(run / "log.csv").power_db.dropna().tolist() == meter.served
    assert meter.count <= 70
    assert np.array_equal(board.states, loaded(run))


def test_a_pulled_cable_loses_nothing_and_may_come_back_as_another_port(tmp_path):
    with wired(tmp_path, SMALL, {25: "unplug"}) as (board, meter, names):
        words = [*LIVE, *SMALL_BOARD, "budgets=60", "method=greedy", "live.retries=1", names[1]]
        message = refusal(tmp_path, *words, names[0])
        assert "Check its cable" in message
        assert "same command" in message
        # Slips on the way do not make the stopped run be forgotten.
        assert "Name the board" in refusal(tmp_path, *words)
        assert "Name the board" in refusal(tmp_path, *LIVE)
        board.port += "1"
        board.plug_in()
        succeed(tmp_path, *words, f"live.port={board.port}", render=False)
        (log,) = tmp_path.glob("outputs/runs/live/*/log.csv")
        assert pd.read_csv(log).power_db.dropna().tolist() == meter.served
        # That run is finished, so now the command starts a new one.
        succeed(tmp_path, *words, f"live.port={board.port}", render=False)
    assert len(list(tmp_path.glob("outputs/runs/live/*/phases.csv"))) == 2


def test_after_a_failed_check_the_same_command_starts_afresh(tmp_path):
    with wired(tmp_path, SMALL, meter_faults=dict.fromkeys(range(16), "-70")) as (_, _, names):
        words = [*LIVE, *names, *SMALL_BOARD, "budgets=32", "method=rms"]
        assert "A new run folder starts afresh" in refusal(tmp_path, *words)
        assert "Continuing" not in succeed(tmp_path, *words, render=False).stderr


def test_settings_that_gave_no_reading_may_be_corrected_in_the_same_folder(tmp_path):
    with wired(tmp_path, SMALL) as (_, _, names):
        words = [*LIVE, *QUICK, *names, *SMALL_BOARD, "budgets=30", "hydra.run.dir=run"]
        message = refusal(tmp_path, *words, "live.query=:MEAS:POW? 1,2", "live.retries=0")
        assert "did not answer ':MEAS:POW? 1,2'" in message
        succeed(tmp_path, *words, render=False)


def test_several_meters_are_several_locations(tmp_path):
    with wired(tmp_path, SMALL) as (board, near, names):
        with MockMeter(lambda: 10 * np.log10(SMALL.power(board.states)[0, 0]) - 90) as far:
            words = [names[0], f"live.visa=[{near.resource},{far.resource}]", "method=auto"]
            succeed(tmp_path, *LIVE, *SMALL_BOARD, *words, "budgets=30", "hydra.run.dir=run")
        log = pd.read_csv(tmp_path / "run/log.csv")
    levels = log.groupby("location").power_db.apply(list).to_dict()
    assert levels == {"meter 1": near.served, "meter 2": far.served}


def test_the_simulated_bench_says_so_everywhere_and_writes_all_that_design_does(tmp_path):
    words = ["live.simulate=true", "irs.rows=4", "irs.cols=4", "budgets=60", "hydra.run.dir=run"]
    done = succeed(tmp_path, *LIVE, *words, render=False)
    design = ["+experiment=design", "log=run/log.csv", *words[1:3], "hydra.run.dir=design"]
    assert "simulated" in succeed(tmp_path, *design, render=False).stdout
    run = tmp_path / "run"
    assert {f.name for f in run.iterdir()} >= {f.name for f in (tmp_path / "design").iterdir()}
    assert done.stdout.startswith("SIMULATED")
    assert "Simulated readings" in done.stderr
    assert json.loads((run / "verdict.json").read_text())["simulated"] is True
    for name in ("report.txt", "log.csv", "locations.csv", "predictions.csv", "comparison.csv"):
        assert "simulated" in (run / name).read_text()


def test_each_figure_of_a_simulated_bench_says_so(tmp_path):
    surface, at_once = irslab.Surface(2, 2), irslab.Procedure(settle_s=0)
    with irslab.simulated_bench(surface) as bench:
        given = bench.board, bench.meter, surface, tmp_path / "log.csv"
        result = irslab.design_live(*given, 30, "rms", procedure=at_once)
    for name in ("readings", "phases", "predictions"):
        assert "Simulated" in irslab.plot(result, name).get_suptitle()


def test_the_simulated_bench_knows_its_best_pattern():
    surface = irslab.Surface(2, 3, 1)
    with irslab.simulated_bench(surface, seed=3) as bench:
        levels_db, losses_db = [], []
        for states in np.ndindex(*[2] * 6):
            bench.board.load(states)
            levels_db.append(bench.meter.read())
            losses_db.append(bench.loss_db(states))
    assert min(losses_db) == pytest.approx(0, abs=1e-6)
    assert np.std(np.add(levels_db, losses_db)) == pytest.approx(0.2, abs=0.06)


def test_the_example_driver_reads_a_program_beside_a_serial_board(tmp_path, monkeypatch):
    def run_program(command, **options):
        level_db = 10 * np.log10(SMALL.power(board.states)[0, 0]) - 60
        return f"Connected to 02:00:00:00:00:01 (on {command[2]})\n\tsignal: {level_db:.0f} dBm\n"

    shutil.copy(ROOT / "examples/wifi_driver.py", tmp_path)
    with wired(tmp_path, SMALL) as (board, meter, names):
        real = subprocess.check_output
        fake = lambda words, **more: (run_program if words[0] == "iw" else real)(words, **more)  # noqa: E731
        monkeypatch.setattr(subprocess, "check_output", fake)
        words = [*LIVE, *SMALL_BOARD, names[0], "live.driver=wifi_driver.py", "budgets=80"]
        assert "desk" in succeed(tmp_path, *words, render=False).stdout
    assert meter.lines == []
    assert SMALL.loss_db(board.states) < 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "live.simulate=true"),
        (["live.port=x", "irs=opensourceris"], "Name the meter with live.visa"),
        (["live.port=x", "live.visa=y"], "irs=opensourceris, or the line"),
        (["live.port=x", "live.visa=y", "irs=opensourceris"], "no such port"),
        (["live.port=x", "live.simulate=true"], "takes the place of"),
        (["live.simulate=true", "budgets=[50,100]"], "one budget"),
        (["live.simulate=true", "method=ub"], "needs a map"),
        (["live.driver=absent.py"], "does not exist"),
        (["live.driver=empty.py"], "needs a function make_board"),
        (["live.driver=wrong.py"], "needs a function make_board(surface)"),
    ],
)
def test_a_mistake_is_named(tmp_path, words, cause):
    (tmp_path / "empty.py").touch()
    (tmp_path / "wrong.py").write_text("def make_board(): ...")
    assert cause in refusal(tmp_path, *LIVE, *words)


def test_without_the_extra_the_command_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvisa", None)
    assert 'pip install ".[live]"' in refusal(tmp_path, *LIVE, "live.simulate=true")


def test_a_run_that_is_still_measuring_is_left_alone(tmp_path):
    words = [*LIVE, "live.simulate=true", "irs.rows=2", "irs.cols=2", "budgets=30", "method=rms"]
    succeed(tmp_path, *words, render=False)
    (first,) = tmp_path.glob("outputs/runs/live/*")
    manifest = json.loads((first / "manifest.json").read_text()) | {"status": "unfinished"}
    (folder := RunFolder(first, manifest)).save()
    with sole_use(folder):
        assert "Continuing" not in succeed(tmp_path, *words, render=False).stderr
        assert "Another irslab" in refusal(tmp_path, *words, f"hydra.run.dir={first}")
