"""Methods compared on the shipped Clementi paths, on real maps and on another tracer's paths."""

import numpy as np
import pandas as pd
import pytest
import yaml
from command import ROOT
from worlds import ONE_CORE, QUICK, db

import irslab
from irslab import Designer, compare_methods, deploy


def mean_gains(deployment, methods, budget, **options):
    comparison = compare_methods(deployment, methods, budget, runner=ONE_CORE, **options)
    return comparison.results.groupby("method").gain_db.mean()


@pytest.fixture(scope="module")
def fine_grid():
    return deploy(irslab.builtin_site(), grids=9)


@pytest.fixture(scope="module")
def small():
    return deploy(irslab.builtin_site(), irslab.Surface(4, 4), grids=[2, 3], evaluation_points=40)


@pytest.mark.parametrize("seed", [1, 2])
def test_figure_4_has_the_reference_values(deployment, fine_grid, seed):
    runs = [(deployment, ["walra", "ub"], 300), (fine_grid, ["rms", "csm", "acsm"], 1000)]
    results = pd.concat(compare_methods(*run, seed=seed, runner=ONE_CORE).results for run in runs)
    assert list(results) == ["method", "locations", "measurements", "trial", "gain_db"]
    assert results.groupby("method").size().tolist() == [10] * 5
    gain = results.groupby("method").gain_db.mean()
    assert gain.ub == pytest.approx(-112.5, abs=1)
    assert gain.ub - gain.walra < 0.6
    # A random pattern is 13.5 dB under UB. The benchmarks have floors here, and no ceiling but UB.
    assert (gain.ub - gain[["rms", "acsm"]]).between(0, 9).all()
    assert 0 < gain.ub - gain.csm < 14.5


def test_a_number_does_not_depend_on_what_else_is_in_the_run():
    one_grid, two_grids = (
        deploy(irslab.builtin_site(), grids=grids, evaluation_points=40) for grids in (3, [2, 3])
    )
    whole = compare_methods(one_grid, budgets=[60, 200], trials=3, runner=ONE_CORE).results
    part, other = (
        compare_methods(
            two_grids, ["acsm", "ub", "walra"], [200, 30], trials=2, seed=seed, runner=ONE_CORE
        ).results
        for seed in (0, 1)
    )
    assert len(whole.merge(part)) == 6
    assert len(whole.merge(other).query("method != 'ub'")) == 0


def test_a_designs_states_give_its_gain(small):
    comparison = compare_methods(small, "rms", 20, trials=1, runner=ONE_CORE)
    states = np.array(comparison.designs.states[0].split(), int)
    gains = small.evaluation[2].gains(small.surface.reflection(states))
    assert comparison.results.gain_db[0] == pytest.approx(db(gains.mean()))
    assert comparison.designs.worst_gain_db[0] == pytest.approx(db(gains.min()))


def test_a_method_is_a_name_an_estimator_or_any_callable_and_workers_change_nothing(small):
    def strongest(survey, rng):
        return survey.patterns[survey.power.mean(axis=0).argmax()].tolist()

    named = compare_methods(small, ["walra", "rms"], 60, trials=2, runner=ONE_CORE).results
    own = compare_methods(
        small, [irslab.Walra(), strongest], np.array([60]), trials=2, runner=irslab.Runner(2)
    ).results
    pd.testing.assert_frame_equal(own, named.replace("rms", "strongest"))
    labelled = compare_methods(small, {"best seen": "rms"}, 60, trials=2, runner=ONE_CORE).results
    assert labelled.gain_db.tolist() == named.query("method == 'rms'").gain_db.tolist()


def test_the_fair_objective_lifts_the_worst_location_and_every_design_has_its_gap():
    deployment, rows = deploy(irslab.builtin_site(), grids=5, evaluation_points=40), {}
    for objective in ("mean", "fair"):
        options = {"trials": 2, "designer": Designer(objective), "runner": ONE_CORE}
        designs = compare_methods(deployment, ["angular", "rms", "ub"], 100, **options).designs
        rows[objective] = designs.groupby("method").mean(numeric_only=True)
        assert rows[objective].certified_gap_db[["angular", "ub"]].between(0, 2).all()
    assert rows["fair"].worst_gain_db.ub > rows["mean"].worst_gain_db.ub + 0.5


def test_a_comparison_too_big_for_memory_is_refused_before_any_method_runs(small):
    def never(survey, rng):
        pytest.fail("a method ran")

    with pytest.raises(irslab.UnavailableError, match=r"1\.0 GiB is available"):
        compare_methods(small, [never, "walra"], 100_000, runner=irslab.Runner(1, memory_gib=1))


@pytest.mark.parametrize(
    ("scene", "file"), [("helsinki", "helsinki.osm.pbf"), ("neukolln", "neukolln.osm")]
)
def test_figure_4_runs_on_real_maps(shared_data, sionna, scene, file):
    place = yaml.safe_load((ROOT / f"benchmarks/scene/{scene}.yaml").read_text("utf-8"))
    site = irslab.read_site(shared_data / scene / file, **place)
    deployment = deploy(site, grids=3, evaluation_points=30, tracer=QUICK)
    gain = mean_gains(deployment, ["walra", "ub"], 400, trials=2)
    assert gain.walra > gain.ub - 1


def test_figure_4_runs_on_insite_and_scores_on_the_other_users(shared_data):
    paths = irslab.read_insite(shared_data / "insite-factory", carrier_hz=60e9, bearing_deg=180)
    deployment = deploy(paths, grids=3)
    gain = mean_gains(deployment, ["walra", "ub"], 400, trials=2)
    assert irslab.link_budget(deployment).random_gain_db + 6 < gain.walra < gain.ub
    coverage = irslab.map_coverage(compare_methods(deployment, "ub", trials=1, runner=ONE_CORE))
    scored = coverage.points.query("method == 'ub'").east_m
    trained = deployment.training[3].positions_m[:, 0]
    assert (len(scored), len(trained)) == (271, 9)
    assert not set(scored) & set(trained)
