"""A phone's filter and delay are found from repeats of patterns, and undone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from irslab.field.readings.lag import Lag, fit_lag, refined


def reported(levels_db, weight, delay):
    return lfilter([0] * delay + [weight], [1, weight - 1], levels_db) - 80


@given(st.floats(0.25, 1), st.integers(0, 3), st.lists(st.floats(-30, 30), min_size=1, max_size=12))
def test_a_lag_is_undone_exactly_but_for_the_ends(weight, delay, levels_db):
    undone_db = Lag(weight, delay).levels_db(reported(levels_db, weight, delay)) + 80
    known = np.arange(len(levels_db) - delay)[int(weight < 1 and not delay) :]
    assert np.flatnonzero(~np.isnan(undone_db)).tolist() == known.tolist()
    assert undone_db[known] == pytest.approx(np.array(levels_db)[known], abs=1e-9)


@pytest.mark.parametrize(("weight", "delay"), [(1, 0), (1, 2), (0.7, 0), (0.5, 1), (0.35, 2)])
def test_whole_decibels_show_the_lag_and_the_noise_of_undoing_it(rng, weight, delay):
    patterns = rng.integers(6, size=80)
    levels_db = 2.1 * patterns + rng.normal(0, 0.3, 80)
    reports_db = np.rint(reported(levels_db, weight, delay))
    fit = fit_lag(patterns, reports_db)
    assert fit.is_sure
    assert (fit.lag.weight, fit.lag.delay) == (pytest.approx(weight, rel=0.1), delay)
    error_db = np.nanstd(fit.lag.levels_db(reports_db) - 2.1 * patterns)
    assert fit.jitter_db == pytest.approx(error_db, rel=0.25)
    assert fit.chance_of_effect(1.5) > 0.99


@pytest.mark.parametrize(("guess", "weight"), [(1, 0.8), (0.45, 0.35), (0.9, 1)])
def test_later_repeats_correct_the_weight_in_spite_of_a_step_of_gain(rng, guess, weight):
    patterns = rng.integers(5, size=200)
    levels_db = 4.3 * patterns + 3 * (np.arange(200) > 90) + rng.normal(0, 0.2, 200)
    lag = refined(Lag(guess, 1), patterns, np.rint(reported(levels_db, weight, 1)))
    assert (lag.weight, lag.delay) == (pytest.approx(weight, abs=0.03), 1)


def test_reports_that_ignore_the_patterns_rule_out_all_but_a_small_effect(rng):
    fit = fit_lag(rng.integers(8, size=60), rng.normal(-70, 0.2, 60))
    assert fit.chance_of_effect(0.3) < 0.01
    assert not fit.lag
