"""Logs that were taken faster than a phone's reports settle."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from benchmarks.benches import Bench
from benchmarks.fast_logs import Hurried

import irslab
from irslab.field.readings.lag import Lag
from irslab.field.upsets.lagging import find_lags, without_lags

SMALL = {"shape": (4, 4), "patterns_per_control": 8}


def lags_of(log):
    lags = find_lags(log, irslab.Auto())
    return [lags[k] for k in np.argsort(log.locations)]


def assert_found(lags, phones):
    assert [lag.delay for lag in lags] == [delay for _, delay in phones]
    assert [lag.weight for lag in lags] == pytest.approx([a for a, _ in phones], abs=0.08)


def test_a_design_from_smoothed_and_late_reports_is_near_the_best_and_says_so():
    bench = Hurried(1, phones=((0.35, 2),), **SMALL)
    result = irslab.design_from_log(bench.log(), runner=irslab.Runner(workers=1))
    (finding,) = (each for each in result.findings if each.topic == "lag")
    assert "2 readings late" in finding.text
    assert "weight of 0.3" in finding.text
    assert bench.loss_db(result.states) < 0.5
    assert result.gain_db == pytest.approx(bench.gain_db(result.states), abs=1)
    # The first level lacks no report, and the last two were never reported.
    assert len(result.predictions) == 128 - 2


@pytest.mark.parametrize(
    "changes",
    [
        {"phones": ((0.7, 0),), "direct_db": -np.inf},
        {"phones": ((1, 3),), "direct_db": -np.inf},
        {"phones": ((0.5, 1),), "hold": 3, "patterns_per_control": 3},
        {"phones": ((1, 0), (0.5, 2), (0.3, 1)), "locations": 3},
    ],
)
def test_each_phones_filter_and_delay_are_found(changes):
    bench = Hurried(2, **SMALL | changes)
    assert_found(lags_of(bench.log()), bench.phones)


def test_shifted_ids_are_a_delay_and_undoing_it_gives_the_true_log():
    bench = Bench(1, fault="shifted ids", **SMALL)
    log, true = bench.log(), replace(bench, fault="none").log()
    lags = lags_of(log)
    assert lags == [Lag(1, 1)]
    undone = without_lags(log, lags)
    np.testing.assert_allclose(undone.readings.power, true.readings.power[1:])
    patterns = undone.survey.patterns[undone.readings.pattern]
    np.testing.assert_array_equal(patterns, true.survey.patterns[true.readings.pattern[1:]])


def test_times_give_the_order_and_show_missing_reports(tmp_path):
    bench = Hurried(3, phones=((0.5, 2),), **SMALL)
    file, book = bench.write_log(tmp_path)
    pd.read_csv(file).drop([20, 50, 51, 90]).sample(frac=1, random_state=0).to_csv(
        file, index=False
    )
    log = irslab.read_log(file, book, bench.surface)
    assert_found(lags := lags_of(log), bench.phones)
    undone = without_lags(log, lags)
    levels_db = undone.reference_db + 10 * np.log10(undone.survey.power)
    errors_db = levels_db - 10 * np.log10(bench.power(undone.survey.patterns)) + 70.3
    # Rounding two reports leaves at most (0.5 + 0.25) / 0.5 dB, beside the jitter.
    assert np.abs(errors_db).max() < 2


@pytest.mark.parametrize("family", ["random", "stripes", "codebook", "greedy"])
@pytest.mark.parametrize("fault", ["none", "dead"])
def test_drift_and_searches_do_not_pass_for_a_lag(family, fault):
    bench = Bench(4, (4, 4), family=family, patterns_per_control=5, drift_db=1.5, fault=fault)
    log = bench.log()
    assert without_lags(log, lags_of(log)) is log
