"""Simulated benches and walks at a site, and from the command."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from command import refusal, succeed
from worlds import ONE_CORE

import irslab

# Twelve controls, on a surface that is large enough to matter beside Clementi's direct link.
SURFACE = irslab.Surface(8, 12, group_rows=8)
IRS = ["irs.rows=8", "irs.cols=12", "irs.group_rows=8"]
STREET = irslab.ChannelModel(direct_path=True, levels="street")


@pytest.fixture(scope="module")
def deployment():
    return irslab.deploy(irslab.builtin_site(), SURFACE, grids=[2], evaluation_points=0)


def read(bench, patterns):
    """Return the levels, shape (locations, patterns)."""
    levels_db = []
    for states in patterns:
        bench.board.load(states)
        levels_db.append([meter.read() for meter in bench.meters])
    return np.transpose(levels_db)


def test_a_site_reads_as_the_study_measures_it_with_the_direct_link_and_the_faults(deployment):
    faults = irslab.Imperfections(phase_error_deg=60, dead_fraction=0.2, min_amplitude=0.5)
    radio = irslab.Radio(noise_dbm=-100)
    built = replace(deployment, imperfections=faults, radio=radio)
    patterns = irslab.random_patterns(SURFACE, 30, 0)
    with irslab.simulated_bench(built, seed=5) as bench:
        levels_db = read(bench, patterns)
    hardware = faults.build(SURFACE, irslab.seeds.generator(5, "hardware"))
    survey = irslab.measure(replace(built, model=STREET).training[2], patterns, 0, radio, hardware)
    errors_db = levels_db - 10 * np.log10(1e3 * survey.power / radio.subcarriers)
    assert abs(errors_db.mean()) < 0.08
    assert errors_db.std() < 0.3


def test_a_phone_reports_whole_decibels_half_filtered_and_one_late():
    surface = irslab.Surface(2, 3)
    patterns = irslab.random_patterns(surface, 80, 0)
    with (
        irslab.simulated_bench(surface) as lab,
        irslab.simulated_bench(surface, phone=True) as phone,
    ):
        (levels_db,), (reports_db,) = read(lab, patterns), read(phone, patterns)
    assert np.array_equal(reports_db, np.rint(reports_db))
    terms = np.column_stack([reports_db[:-1], levels_db[:-1], levels_db[1:]])
    assert np.linalg.lstsq(terms, reports_db[1:])[0] == pytest.approx([0.5, 0.5, 0], abs=0.06)


def test_a_receiver_moves_out_of_the_beam_and_is_still_there_when_a_run_continues():
    surface = irslab.Surface(3, 3, 1)
    patterns = irslab.random_patterns(surface, 12, 0)
    with irslab.simulated_bench(surface, move_every=12) as bench:
        (before_db,), losses_db = read(bench, patterns), [bench.loss_db(k) for k in patterns]
        (after_db,), moved_db = read(bench, patterns), [bench.loss_db(k) for k in patterns]
    assert np.std(after_db - before_db) > 1
    assert np.std(before_db + losses_db) < 0.35 > np.std(after_db + moved_db)
    with irslab.simulated_bench(surface, move_every=12, readings_taken=15) as bench:
        assert bench.loss_db(patterns[0]) == moved_db[0]


def test_a_drowned_surface_is_not_worth_a_walk(deployment):
    deaf = replace(deployment, radio=irslab.Radio(noise_dbm=-70))
    walk = irslab.simulated_walk(deaf, irslab.random_patterns(SURFACE, 20, 0), runner=ONE_CORE)
    assert walk.headroom_db < 0.1
    assert walk.designs.empty
    assert "drowns" in walk.outcome.warnings[0]
    assert walk.log.rsrp_dbm.mean() == pytest.approx(-70, abs=0.3)


def test_plan_writes_a_walk_that_design_reads_and_knows_to_be_simulated(tmp_path):
    words = [*IRS, "grids=1", "budgets=16", "hydra.run.dir=plan"]
    done = succeed(tmp_path, "+experiment=plan", "plan.simulate=true", *words, render=False)
    assert done.stdout.startswith("SIMULATED")
    designs = pd.read_csv(tmp_path / "plan/rehearsal.csv")
    assert designs.readings.tolist() == [4, 8, 16]

    files = ["log=plan/simulated_log.csv", "patterns=plan/patterns.csv", "hydra.run.dir=design"]
    done = succeed(tmp_path, "+experiment=design", *IRS, *files, render=False)
    assert done.stdout.startswith("SIMULATED")
    assert json.loads((tmp_path / "design/verdict.json").read_text())["simulated"] is True
    # The loss that plan gave is that of this design, on the study's own channels.
    site = irslab.builtin_site()
    (channels,) = irslab.deploy(
        site, SURFACE, grids=1, evaluation_points=0, model=STREET
    ).training.values()
    best = irslab.Designer()(channels.autocorrelations(), SURFACE, 0, True).value
    states = pd.read_csv(tmp_path / "design/phases.csv").to_numpy()[0, 1:]
    loss_db = 10 * np.log10(best / channels.gains(SURFACE.reflection(states, True))[0])
    assert designs.loss_db.iloc[-1] == pytest.approx(loss_db, abs=0.05)


def test_a_live_run_is_at_the_site_only_if_a_scene_is_named(tmp_path):
    words = [
        "+experiment=live",
        "live.simulate=true",
        "live.settle_s=0",
        "budgets=24",
        "method=rms",
    ]
    words += ["irs.rows=2", "irs.cols=2", "live.require_effect=false", "hydra.run.dir=run"]
    done = succeed(tmp_path, *words, "scene=clementi", "live.phone=true", render=False)
    assert "drowns" in done.stdout
    reports_db = pd.read_csv(tmp_path / "run/log.csv").power_db.dropna()
    assert reports_db.between(-98, -92).all()
    assert np.array_equal(reports_db, np.rint(reports_db))
    assert "simulated channel differed" in refusal(tmp_path, *words, "live.phone=true")
    assert "live.simulate" in refusal(tmp_path, "+experiment=live", "live.phone=true")
