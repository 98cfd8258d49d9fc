"""The design and its verdict on the kinds of log that labs publish."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.benches import TABLES, Bench
from benchmarks.hard_logs import survey_of

import irslab

SMALL = {"shape": (4, 4), "patterns_per_control": 8}


def design(bench, method="auto"):
    return irslab.design_from_log(bench.log(), method, runner=irslab.Runner(workers=1))


def assert_trusted_and_right(bench):
    result = design(bench)
    assert result.verdict == "trust", result.report
    assert bench.loss_db(result.states) < 0.5
    assert result.gain_db == pytest.approx(bench.gain_db(result.states), abs=0.5)
    assert result.gain_low_db < result.gain_db < result.gain_high_db < result.gain_low_db + 2
    return result


@pytest.mark.parametrize("table", TABLES)
def test_a_clean_log_is_trusted_whatever_the_states(table):
    assert_trusted_and_right(Bench(1, table=table, **SMALL))


@pytest.mark.parametrize("seed", [1, 2])
def test_mostly_off_patterns_are_trusted(seed):
    assert_trusted_and_right(Bench(seed, table="1 bit", family="mostly off", **SMALL))


@pytest.mark.parametrize("seed", [1, 2])
def test_twenty_clean_readings_of_four_controls_can_be_trusted(seed):
    bench = Bench(seed, (2, 2), patterns_per_control=5, jitter_db=0.05)
    assert len(bench.measurement[0]) == 20
    assert_trusted_and_right(bench)


def test_two_column_driven_panels_get_one_design_and_are_well_predicted():
    bench = Bench(1, (4, 8), 2, "1 bit", "columns", patterns_per_control=12.5)
    assert assert_trusted_and_right(bench).locations.explained[0] > 0.92


def test_undeclared_blocks_are_found_and_kept_whole():
    bench = Bench(1, (4, 8), wiring="blocks", wiring_declared=False, patterns_per_control=10)
    for method in ("auto", "walra", "csm"):
        result = design(bench, method)
        assert np.ptp(result.states.reshape(2, 2, 4, 2), axis=(1, 3)).max() == 0
        assert "irs.group_rows=2 irs.group_cols=2" in " ".join(result.reasons)
        assert bench.loss_db(result.states) < 0.5 or method == "csm"


@pytest.mark.parametrize("method", ["auto", "walra", "angular", "csm"])
def test_elements_and_states_that_no_pattern_used_are_named_and_left_alone(rng, method):
    bench, patterns = Bench(1, **SMALL), rng.integers(3, size=(100, 16))
    patterns[:, 4:8] = 2
    survey = irslab.Survey(bench.surface, patterns, bench.power(patterns), None, True)
    result = irslab.design_from_log(survey, method)
    assert (result.states[4:8] == 2).all()
    assert result.states.max() == 2
    untried = " ".join(each.text for each in result.findings if each.topic == "wiring")
    assert "row 2" in untried
    assert "state 3" in untried
    assert result.verdict != "trust"


@pytest.mark.parametrize("family", ["random", "greedy", "codebook", "stripes"])
@pytest.mark.parametrize("reference_every", [0, 8])
def test_a_dead_surface_under_drift_is_not_trusted_and_drift_is_named(family, reference_every):
    dead = {"fault": "dead", "drift_db": 1.5, "jitter_db": 0.1, "reference_every": reference_every}
    result = design(Bench(1, table="1 bit", family=family, **SMALL, **dead))
    assert result.verdict == "do not trust"
    assert any(each.topic in ("drift", "order") for each in result.findings)
    assert "plan.reference_every" in " ".join(result.reasons)
    assert result.gain_low_db <= 0 <= result.gain_high_db


def test_readings_under_the_wrong_ids_are_not_trusted():
    survey = Bench(1, **SMALL).log().survey
    result = irslab.design_from_log(replace(survey, power=np.roll(survey.power, 7, axis=1)))
    assert result.verdict == "do not trust"
    assert result.findings[0].topic == "evidence"
    assert "coding.*" in result.findings[0].remedy


def test_stripes_that_are_predicted_well_do_not_vouch_for_what_they_never_probed():
    bench = Bench(1, (6, 6), family="stripes", patterns_per_control=6, jitter_db=0.05)
    result = design(bench)
    assert result.locations.explained[0] > 0.95
    assert bench.loss_db(result.states) > 1
    assert result.verdict != "trust"
    assert "+experiment=plan" in result.findings[0].remedy


@pytest.mark.parametrize(
    ("estimator", "bench"),
    [
        (irslab.Angular(), Bench(1, direct_db=-np.inf, patterns_per_control=8)),
        (irslab.Walra(), Bench(1, (6, 6), phase_error_deg=0, paths=1, patterns_per_control=1.5)),
        (irslab.Neural(max_epochs=2, final_epochs=0), Bench(1, **SMALL)),
    ],
    ids=["angular", "walra", "neural"],
)
def test_an_estimator_that_is_a_decibel_behind_auto_is_told_so(estimator, bench):
    if isinstance(estimator, irslab.Neural):
        pytest.importorskip("tensorflow", reason="needs TensorFlow, from the extra 'neural'")
    result, autos = design(bench, estimator), design(bench)
    assert bench.loss_db(result.states) > bench.loss_db(autos.states) + 1
    assert result.verdict == "caution"
    assert any(each.topic == "rival" and "method=auto" in each.text for each in result.findings)


def test_neither_the_unit_nor_the_order_of_random_patterns_changes_the_design():
    bench = Bench(1, locations=2, **SMALL)
    survey = survey_of(bench)
    first = irslab.design_from_log(survey)
    for other in (
        replace(survey, power=survey.power * 1e9),
        survey.of_patterns(np.arange(128)[::-1]),
    ):
        second = irslab.design_from_log(other)
        assert second.states.tolist() == first.states.tolist()
        assert second.gain_db == pytest.approx(first.gain_db, abs=0.1)


def test_two_controls_whose_few_patterns_repeat_are_designed_for():
    # W-ALRA's normal equations are singular on this bench.
    bench = Bench.draw(155)
    assert bench.loss_db(design(bench).states) < 1
