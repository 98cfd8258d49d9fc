"""From readings to phases and a verdict, on a test bench that shares no code with the simulator."""

from itertools import product

import numpy as np
import pytest
from benchmarks.field import Bench, survey_of

import irslab


@pytest.mark.parametrize("estimator", [irslab.Walra(), irslab.Auto()], ids=["walra", "auto"])
@pytest.mark.parametrize(
    ("bits", "direct", "locations"), [(1, 0, 1), (1, 8, 3), (1, 40, 1), (2, 0, 3), (2, 40, 1)]
)
def test_400_patterns_come_within_half_a_db_of_the_best_design(
    rng, bits, direct, locations, estimator
):
    bench, patterns = Bench(0, bits, direct, locations), rng.integers(2**bits, size=(400, 32))
    survey = survey_of(bench.readings_db(patterns), patterns, bits)
    assert bench.loss_db(irslab.EstimateThenDesign(estimator)(survey, rng).states) < 0.5


@pytest.mark.parametrize(
    ("estimator", "locations", "count"),
    [
        *product(["walra", "angular", "auto"], [1], [1, 4]),
        ("walra", 2, 30),
        ("angular", 2, 30),
        ("auto", 1, 200),
    ],
)
@pytest.mark.parametrize("jitter_db", [0, 2])
def test_noise_and_constant_readings_are_never_trusted(rng, estimator, locations, count, jitter_db):
    survey = survey_of(
        jitter_db * rng.standard_normal((locations, count)), rng.integers(4, size=(count, 32))
    )
    result = irslab.design_from_log(survey, estimator)
    assert result.verdict == "do not trust"
    assert any("too few" in reason for reason in result.reasons) == (count < 160)


def test_too_few_real_readings_are_called_too_few(rng):
    patterns = rng.integers(4, size=(40, 32))
    result = irslab.design_from_log(
        survey_of(Bench(5, 2, 0).readings_db(patterns), patterns), "walra"
    )
    assert result.verdict != "trust"
    assert "too few" in " ".join(result.reasons)


@pytest.fixture(scope="module")
def bench():
    return Bench(7, 2, 8)


@pytest.fixture(scope="module")
def survey(bench):
    patterns = irslab.random_patterns(irslab.Surface(4, 8), 240, 0)
    return survey_of(bench.readings_db(patterns), patterns)


def test_a_method_that_falls_far_behind_is_not_simply_trusted(survey):
    result = irslab.design_from_log(survey, "rms")
    assert result.verdict == "caution"
    assert "caution" in result.report.splitlines()[0]
    assert result.findings[0].topic == "rival"


def test_the_report_on_pure_noise_promises_no_gain(survey, rng):
    noise = survey_of(rng.normal(-80, 2, (2, 40)).round(), survey.patterns[:40])
    result = irslab.design_from_log(noise, "rms")
    assert "do not trust" in result.report.splitlines()[0]
    assert result.findings[0].topic == "evidence"
    assert "gain" not in result.report.lower()


def test_the_predicted_gain_is_the_benchs_and_follows_the_methods_own_objective(
    bench, survey, caplog
):
    fair = irslab.EstimateThenDesign(irslab.Walra(), irslab.Designer("fair"))
    for method, combine, words in (("walra", np.mean, "mean"), (fair, np.min, "worst location's")):
        result = irslab.design_from_log(survey, method, designer=irslab.Designer("mean"))
        assert ("a designer of its own" in caplog.text) == (method is fair)
        designed = (bench.power(result.states)[:, 0] + 5) * 10**-9.3
        true_db = 10 * np.log10(combine(designed) / combine(survey.power.mean(axis=1)))
        assert result.gain_db == pytest.approx(true_db, abs=0.3)
        assert f"for the {words} power" in result.report


@pytest.mark.parametrize(
    ("method", "cause"),
    [("acsm", "choose its own patterns"), ("ub", "true channel"), (["rms", "csm"], "one method")],
)
def test_what_cannot_run_on_a_log_is_refused(survey, method, cause):
    with pytest.raises(irslab.SettingError, match=cause):
        irslab.design_from_log(survey, method)


@pytest.mark.parametrize(("reading", "cause"), [(np.nan, "Location 1 has no"), (0, "with NaN")])
def test_a_location_that_read_nothing_is_named(survey, reading, cause):
    power = [survey.power[0], np.full(240, reading)]
    with pytest.raises(irslab.SettingError, match=cause):
        irslab.design_from_log(irslab.Survey(survey.surface, survey.patterns, power))
