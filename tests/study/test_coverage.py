import numpy as np
import pytest
from worlds import ONE_CORE, db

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
    )
    comparison = compare_methods(deployment, ["angular", "ub"], 100, trials=1, runner=ONE_CORE)
    table = map_coverage(comparison).points
    assert table.groupby("method").size().to_dict() == {"angular": 500, "random": 500, "ub": 500}
    scores = comparison.results.set_index("method").gain_db
    assert mean_gains_db(table)[scores.index].tolist() == pytest.approx(scores.tolist())
    assert -117 < scores.angular < -114
    flat = np.log2(1 + 10 ** (table.snr_db / 10))
    assert table.efficiency_bps_hz.between(0.5 * flat, flat + 1e-6).all()


def test_coverage_is_of_one_grid_and_one_budget():
    deployment = deploy(irslab.builtin_site(), grids=[1, 2], evaluation_points=10)
    comparison = compare_methods(deployment, "acsm", [200, 20], trials=1, runner=ONE_CORE)
    scores = comparison.results.set_index(["locations", "measurements"]).gain_db
    for choice, row in (({}, (1, 200)), ({"grid": 2, "budget": 20}, (4, 20))):
        points = map_coverage(comparison, **choice).points
        assert mean_gains_db(points).acsm == pytest.approx(scores[row])
    with pytest.raises(irslab.SettingError, match="has only 200, 20"):
        map_coverage(comparison, budget=50)


def test_a_users_label_is_not_mixed_up_with_a_baseline(deployment):
    options = {"trials": 1, "runner": ONE_CORE}
    comparison = compare_methods(deployment, {"random": "rms"}, 20, **options)
    means = mean_gains_db(map_coverage(comparison).points)
    assert len(means) == 2
    assert means.random == pytest.approx(comparison.results.gain_db[0])
    with pytest.raises(irslab.SettingError, match="label 'ub'"):
        irslab.compare_efficiency(deployment, {"ub": "rms"}, 20, **options)
