import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from irslab.radio.survey.held_out import held_out_folds


def test_a_repeated_pattern_is_never_on_both_sides_of_a_fold():
    patterns = np.tile(np.random.default_rng(0).integers(4, size=(15, 16)), (2, 1))
    folds = np.array(held_out_folds(patterns))
    assert (folds[:, :15] == folds[:, 15:]).all()
    assert (folds.sum(axis=0) == 1).all()


@given(st.integers(5, 2000))
def test_each_pattern_is_held_out_once_in_a_few_runs_of_neighbours(count):
    folds = np.array(held_out_folds(np.arange(count)[:, None]))
    assert (folds.sum(axis=0) == 1).all()
    assert np.ptp(folds.sum(axis=1)) <= 4
    assert np.count_nonzero(np.diff(folds.argmax(axis=0))) < 20


def test_twenty_patterns_make_five_runs_of_four():
    folds = np.array(held_out_folds(np.arange(20)[:, None]))
    assert folds.argmax(axis=0).tolist() == sorted(list(range(5)) * 4)


def test_four_distinct_patterns_are_too_few_however_often_they_are_read():
    assert held_out_folds(np.arange(40)[:, None] % 4) == []
