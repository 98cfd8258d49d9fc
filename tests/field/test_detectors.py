"""The parts of a robust fit, each against a truth that is known in closed form."""

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from irslab.field.readings.residuals import Residuals, independence, log_likelihood
from irslab.field.upsets.changes import factors_of_misses, weigh_changes
from irslab.field.upsets.clipping import clipped_off_db, suspected_ceiling
from irslab.field.upsets.outliers import outliers_db


def series(rng, count=200, error=0.05):
    """Return measured and predicted amplitudes."""
    predicted = 1 + 0.2 * rng.normal(size=count).clip(-3, 3)
    return predicted + error * rng.normal(size=count), predicted


def residuals(measured, predicted):
    return Residuals.of(np.arange(len(measured)), measured**2, predicted**2, measured > -np.inf)


def change_in(measured, predicted):
    found = residuals(measured, predicted)
    return weigh_changes([found], [factors_of_misses(found)], {}, False)


def test_the_errors_have_students_density():
    errors = np.linspace(-9, 9, 7)
    expected = scipy.stats.t.logpdf(errors, 5, scale=2)
    assert log_likelihood(errors, np.full(7, 2.0)) == pytest.approx(expected, abs=2e-3)


def test_errors_with_a_memory_count_as_their_effective_number(rng):
    errors = scipy.signal.lfilter([1], [1, -0.6], rng.normal(size=20_000))
    assert independence(errors) == pytest.approx((1 - 0.6) / (1 + 0.6), abs=0.03)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(0, 199), st.floats(10, 60), st.floats(1e-6, 1e6))
def test_a_spike_is_the_only_outlier_wherever_it_is_and_in_any_unit(seed, at, spike_db, unit):
    measured, predicted = series(np.random.default_rng(seed))
    measured[at] *= 10 ** (spike_db / 20)
    found_db = outliers_db(residuals(unit * measured, unit * predicted), np.arange(200), False)
    assert np.flatnonzero(found_db).tolist() == [at]
    assert found_db[at] == pytest.approx(spike_db, abs=2.5)


def test_a_surprise_that_its_repeat_confirms_is_kept(rng):
    measured, predicted = series(rng)
    measured[[20, 150]] = 4
    patterns = np.where(np.arange(200) == 150, 20, np.arange(200))
    assert not outliers_db(residuals(measured, predicted), patterns, False).any()


def test_a_still_room_is_seldom_suspected_and_a_changed_one_nearly_always(rng):
    still, changed, moments = [], [], []
    for _ in range(100):
        measured, predicted = series(rng)
        still.append(change_in(measured, predicted).chances[0])
        measured[190:] = series(rng)[0][190:]
        changed.append((change := change_in(measured, predicted)).chances[0])
        moments.append(change.moments[0])
    assert np.mean(np.array(still) > 0.15) <= 0.03
    assert np.mean(np.array(changed) > 0.7) >= 0.95
    assert np.median(moments) == 190


def test_clipped_readings_are_restored_to_their_mean_and_sound_ones_are_left(rng):
    measured, predicted = series(rng, 1000)
    assert not suspected_ceiling(measured**2, predicted**2, np.arange(1000), False).any()
    clipped = np.minimum(measured, 1.1) ** 2
    top = suspected_ceiling(clipped, predicted**2, np.arange(1000), False)
    assert np.array_equal(top, measured >= 1.1)
    restored = clipped * 10 ** (clipped_off_db(clipped, predicted**2, top) / 10)
    assert restored[top].mean() == pytest.approx(np.mean(measured[top] ** 2), rel=0.02)
