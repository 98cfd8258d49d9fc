"""The draws of the errors have the stated sizes, and a sample of points stands for them all."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irslab.planning.draws import HEIGHT_FACTORS, WORLDS, Draws
from irslab.planning.need import Need

DRAWS = Draws(0, "test", 48, 4800)


def test_an_installer_errs_by_half_a_metre_and_two_degrees():
    steps_m = np.array([each[1:] for each in WORLDS])
    assert np.cov(steps_m.T, bias=True) == pytest.approx(0.5**2 * np.eye(2))
    assert DRAWS.turns_deg.std(axis=0) == pytest.approx([2, 2], abs=0.1)
    # Independent draws of this number would correlate by 0.14.
    assert abs(np.corrcoef(DRAWS.turns_deg.T)[0, 1]) < 0.1
    factors = np.take(HEIGHT_FACTORS, DRAWS.heights[DRAWS.installation])
    assert [np.mean(factors == each) for each in (0.5, 2)] == pytest.approx([1 / 6, 1 / 6])


@pytest.mark.parametrize(("is_measured", "common"), [(False, 0.15), (True, 0.02)])
def test_the_levels_errors_are_standard_and_alike_over_tens_of_metres(is_measured, common):
    draws, distances_m = Draws(0, "test", 48, 4800, is_measured), np.array([0, 5, 30, 90, 900])
    ways = np.exp(2j * np.pi * np.arange(12) / 12)[:, None] * distances_m
    errors = draws.of_a_sector(0, 0) @ draws.waves(
        np.column_stack([ways.real.ravel(), ways.imag.ravel()])
    )
    assert errors.std(axis=0) == pytest.approx(1, abs=0.05)
    found = np.mean(errors[:, :1] * errors, axis=0).reshape(12, -1).mean(axis=0)
    assert found[1:] == pytest.approx(
        common + (0.85 - common) * np.exp(-distances_m[1:] / 30), abs=0.06
    )


def test_the_sectors_of_a_mast_share_most_of_their_errors_and_other_masts_none():
    waves = DRAWS.waves(np.array([[20.0, 30.0]]))[:, 0]
    weights = [DRAWS.of_a_sector(*each) for each in ((0, 0), (0, 1), (2, 2))]
    found = np.corrcoef([each @ waves for each in (*weights, DRAWS.of_the_device)])[0, 1:]
    assert found == pytest.approx([0.7, 0, 0], abs=0.06)


@given(st.lists(st.just(0) | st.floats(1e-6, 1e3), min_size=1, max_size=200), st.integers(1, 40))
def test_a_sample_keeps_the_sum_of_what_it_is_drawn_by(importance, count):
    importance, ones = np.array(importance, float), np.ones(len(importance))
    points_m = np.random.default_rng(0).uniform(0, 100, (len(ones), 3))
    index, some = Need(points_m, ones, ones, ones[None, None], ones[None]).sample(importance, count)
    assert len(index) == min(count, np.count_nonzero(importance))
    assert some.area_m2 @ importance[index] == pytest.approx(importance.sum())
