import numpy as np
import pytest
from benchmarks.benches import Bench
from scipy import stats

import irslab
from irslab.field.readings.repeats import repeat_evidence
from irslab.field.readings.timeline import Timeline
from irslab.logs.readings import Readings


def evidence(patterns, levels_db):
    readings = Readings(np.zeros(len(patterns), int), patterns, 10 ** (levels_db / 10))
    timeline = Timeline(readings, [np.arange(len(patterns))], np.unique(patterns), False)
    return repeat_evidence(timeline, patterns >= 0)


def test_under_a_drift_it_is_the_analysis_of_variance():
    rng, patterns = np.random.default_rng(0), np.tile(np.arange(4), 10)
    levels_db = 2.0 * patterns + np.linspace(0, 5, 40) + 0.01 * rng.normal(size=40)
    chance = stats.f_oneway(*levels_db.reshape(10, 4).T).pvalue
    assert evidence(patterns, levels_db) == pytest.approx(stats.norm.isf(chance))


@pytest.mark.parametrize("in_a_row", [1, 5])
@pytest.mark.parametrize("step_db", [0.01, 1])
@pytest.mark.parametrize("drift_db", [0, 0.5])
def test_noise_drift_and_rounding_are_no_evidence(in_a_row, step_db, drift_db):
    rng, scores = np.random.default_rng(0), []
    for _ in range(100):
        patterns = rng.integers(8, size=24).repeat(in_a_row)
        jitter, walk = rng.normal(size=(2, len(patterns)))
        levels_db = np.rint((0.2 * jitter + drift_db * walk.cumsum()) / step_db) * step_db
        scores.append(evidence(patterns, levels_db))
    assert np.mean(np.array(scores) > 2) <= 0.05


@pytest.mark.parametrize(("fault", "verdict"), [("none", "caution"), ("dead", "do not trust")])
def test_repeats_tell_a_working_surface_of_two_controls_from_a_dead_one(fault, verdict):
    for seed in range(3):
        bench = Bench(seed, (2, 4), table="1 bit", wiring="blocks", fault=fault)
        result = irslab.design_from_log(bench.log())
        assert result.verdict == verdict
        assert bench.loss_db(result.states) < 0.1
