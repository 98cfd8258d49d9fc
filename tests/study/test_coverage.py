from dataclasses import replace

import numpy as np
import pytest
from worlds import ONE_CORE, C, db, free_space

import irslab
from irslab import compare_methods, deploy, map_coverage


def mean_gains_db(points):
    return db((10 ** (points.gain_db / 10)).groupby(points.method).mean())


def test_coverage_agrees_with_the_scores_and_obeys_jensens_inequality():
    deployment = deploy(
        irslab.builtin_site(),
        grids=3,
        imperfections=irslab.Imperfections(dead_fraction=0.1, min_amplitude=0.5),
        radio=irslab.Radio(report_step_db=1),
        model=irslab.ChannelModel(levels="rays"),
    )
    comparison = compare_methods(deployment, ["angular", "ub"], 100, trials=1, runner=ONE_CORE)
    table = map_coverage(comparison, direct_path=False).points
    assert table.groupby("method").size().to_dict() == {"angular": 500, "random": 500, "ub": 500}
    scores = comparison.results.set_index("method").gain_db
    assert mean_gains_db(table)[scores.index].tolist() == pytest.approx(scores.tolist())
    assert -117 < scores.angular < -114
    flat = np.log2(1 + 10 ** (table.snr_db / 10))
    assert table.efficiency_bps_hz.between(0.5 * flat, flat + 1e-6).all()


def test_coverage_is_of_one_grid_and_one_budget():
    model = irslab.ChannelModel(levels="street")
    deployment = deploy(irslab.builtin_site(), grids=[1, 2], evaluation_points=10, model=model)
    comparison = compare_methods(deployment, "acsm", [200, 20], trials=1, runner=ONE_CORE)
    scores = comparison.results.set_index(["locations", "measurements"]).gain_db
    for choice, row in (({}, (1, 200)), ({"grid": 2, "budget": 20}, (4, 20))):
        points = map_coverage(comparison, direct_path=False, **choice).points
        assert mean_gains_db(points).acsm == pytest.approx(scores[row])
    with pytest.raises(irslab.SettingError, match="has only 200, 20"):
        map_coverage(comparison, budget=50)


def test_coverage_has_the_streets_levels_though_the_methods_had_the_rays():
    deployment = deploy(irslab.builtin_site(), grids=1, evaluation_points=10)
    comparison = compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE)
    street = replace(deployment, model=irslab.ChannelModel(levels="street"))
    street_db = compare_methods(street, "ub", 1, trials=1, runner=ONE_CORE).results.gain_db[0]
    points = map_coverage(comparison, direct_path=False).points
    assert mean_gains_db(points).ub == pytest.approx(street_db, abs=0.3)
    assert street_db < comparison.results.gain_db[0] - 3


def test_no_surface_is_friis_and_a_design_adds_its_power_in_another_tap():
    model = irslab.ChannelModel(bs_pattern="isotropic")
    deployment = deploy(free_space().at([0, 0]), grids=1, model=model)
    comparison = compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE)
    means = mean_gains_db(map_coverage(comparison).points)
    friis = (C / 1.4e9 / (4 * np.pi * np.hypot(40, 70))) ** 2
    assert means.none == pytest.approx(db(friis))
    assert db(10 ** (means.ub / 10) - friis) == pytest.approx(comparison.results.gain_db[0])


def test_the_direct_link_counts_whether_or_not_the_methods_measured_with_it(deployment, caplog):
    def summary(deployment):
        comparison = compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE)
        return map_coverage(comparison).summary.set_index("method")

    model, points = irslab.ChannelModel(direct_path=True), len(deployment.evaluation[3].responses)
    asked = summary(deploy(irslab.builtin_site(), grids=3, evaluation_points=points, model=model))
    assert not caplog.text
    unasked = summary(deployment)
    assert "direct_path=True" in caplog.text
    assert asked.index.tolist() == ["none", "random", "ub"]
    assert asked[:2].equals(unasked[:2])
    rates = asked.mean_efficiency_bps_hz
    assert rates.none < rates.random < rates.ub < 2 * rates.random


def test_paths_without_a_direct_link_are_mapped_without_it(caplog):
    deployment = deploy(replace(free_space(), direct=None).at([0, 0]), grids=1)
    coverage = map_coverage(compare_methods(deployment, "ub", 1, trials=1, runner=ONE_CORE))
    assert coverage.summary.method.tolist() == ["random", "ub"]
    assert "IRS alone" in caplog.text
    assert "IRS alone" in irslab.plot(coverage).subfigs[0].get_suptitle()


def test_a_users_label_is_not_mixed_up_with_a_baseline(deployment):
    options = {"trials": 1, "runner": ONE_CORE}
    comparison = compare_methods(deployment, {"random": "rms", "none": "ub"}, 20, **options)
    summary = map_coverage(comparison).summary
    assert summary.method.tolist() == ["no surface", "one random pattern", "random", "none"]
    with pytest.raises(irslab.SettingError, match="label 'ub'"):
        irslab.compare_efficiency(deployment, {"ub": "rms"}, 20, **options)
