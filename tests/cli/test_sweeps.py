"""The same numbers however the work is split, stopped or continued."""

import json
import os
import resource
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest
from command import COMMAND, SHORT, attempt, heed_ctrl_c, refusal, succeed
from omegaconf import OmegaConf

from irslab.cli import sweeps
from irslab.cli.runs.sweep_plan import write_plan

LONG = ["+experiment=fig4", "trials=12", "budgets=[60,200]", "grids=[1]", "evaluation_points=40"]


def numbers(folder):
    return [(folder / name).read_bytes() for name in ("results.csv", "designs.csv")]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    succeed(folder, *LONG, "workers=1", "hydra.run.dir=.", render=False)
    return folder


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_computes_only_what_is_missing(serial, tmp_path, stop):
    job = subprocess.Popen(
        [*COMMAND, *LONG, "hydra.run.dir=."],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=heed_ctrl_c,
    )
    while job.poll() is None and len(list(tmp_path.glob("checkpoints/*/[!.]*"))) < 5:
        time.sleep(0.01)
    children = psutil.Process(job.pid).children(recursive=True)
    # A terminal sends Ctrl-C to the whole group; kill -9 hits the parent alone.
    (os.killpg if stop == signal.SIGINT else os.kill)(job.pid, stop)
    # The workers hold the pipe open, so this returns only once they have gone too.
    log = job.communicate(timeout=120)[1]
    assert job.returncode == (130 if stop == signal.SIGINT else -9)
    assert "Traceback" not in log or stop == signal.SIGKILL
    assert children or psutil.cpu_count() == 1
    done = {file: file.stat().st_mtime_ns for file in tmp_path.glob("checkpoints/*/[!.]*")}
    assert json.loads((tmp_path / "manifest.json").read_text())["status"] == "unfinished"

    assert "seed=0 (now 5)" in refusal(tmp_path, *LONG, "seed=5", "hydra.run.dir=.", render=False)
    assert (
        f"{len(done)} of 97 tasks"
        in succeed(tmp_path, *LONG, "hydra.run.dir=.", render=False).stderr
    )
    assert done == {file: file.stat().st_mtime_ns for file in done}
    assert numbers(tmp_path) == numbers(serial)


def test_a_full_disk_loses_nothing_and_two_workers_give_the_numbers_of_one(serial, tmp_path):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    parallel = [*LONG, "workers=2", "hydra.run.dir=."]
    assert "disk is full" in refusal(tmp_path, *parallel, preexec_fn=fill_disk)
    assert not (tmp_path / "designs.csv").exists()
    assert "97 of 97 tasks" in succeed(tmp_path, *LONG, "hydra.run.dir=.", render=False).stderr
    assert numbers(tmp_path) == numbers(serial)


def test_every_launcher_gives_the_same_numbers(tmp_path):
    for launcher in ("basic", "joblib", "submitit_local"):
        where = [f"hydra/launcher={launcher}", f"hydra.sweep.dir={launcher}"]
        # With two cores, the others run their two jobs side by side.
        where.append(f"workers={1 if launcher == 'basic' else 2}")
        succeed(tmp_path, "-m", *SHORT, "irs.bits=1,3", *where, render=False)
        assert [numbers(tmp_path / launcher / job) for job in "01"] == [
            numbers(tmp_path / "basic" / job) for job in "01"
        ]
    assert numbers(tmp_path / "basic/0") != numbers(tmp_path / "basic/1")


@pytest.mark.parametrize(
    ("launcher", "jobs", "workers", "cores"),
    [("JoblibLauncher", 2, None, 4), ("JoblibLauncher", 20, None, 1), ("LocalLauncher", 3, None, 2),
     ("JoblibLauncher", 2, 4, 2), ("BasicLauncher", 20, None, 8)],
)  # fmt: skip
def test_jobs_side_by_side_split_the_cores(tmp_path, monkeypatch, launcher, jobs, workers, cores):
    monkeypatch.setattr(sweeps, "usable_cores", lambda: 8)
    write_plan(tmp_path, [[]] * jobs)
    hydra = {"mode": sweeps.RunMode.MULTIRUN, "launcher": {"_target_": f"a.{launcher}"}}
    hydra = OmegaConf.create({**hydra, "sweep": {"dir": str(tmp_path)}})
    with sweeps.machine_share(hydra, workers) as (share, _):
        assert share == cores


def test_collect_merges_a_sweep_and_names_what_is_missing(tmp_path):
    swept = ["irs.bits=1,0,2", "irs.rows=2,4", "methods=[rms,ub]", "hydra.sweep.dir=s"]
    assert attempt(tmp_path, "-m", *SHORT, *swept, render=False).returncode == 1
    manifest = tmp_path / "s/4/manifest.json"
    manifest.write_text(manifest.read_text().replace('"finished"', '"unfinished"'))
    (tmp_path / "s/1").rename(tmp_path / "elsewhere")
    told = succeed(tmp_path, "+experiment=collect", "sweep=s", "hydra.run.dir=s/all").stdout
    assert "Job 1 (irs.bits=1 irs.rows=4) unfinished: it never started" in told
    assert "Job 3 (irs.bits=0 irs.rows=4) failed: irs.bits is 0" in told
    assert "Job 4 (irs.bits=2 irs.rows=2) unfinished" in told
    table = pd.read_csv(tmp_path / "s/all/collected.csv")
    assert set(zip(table["irs.bits"], table["irs.rows"], strict=True)) == {(1, 2), (2, 4)}
    assert (
        table[table.job == 5].gain_db.tolist()
        == pd.read_csv(tmp_path / "s/5/results.csv").gain_db.tolist()
    )
    assert (tmp_path / "s/all/collect.png").is_file()
