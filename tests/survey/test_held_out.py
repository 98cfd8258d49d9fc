import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from irslab.survey.held_out import distinct_pattern_folds, random_folds


def test_a_repeated_pattern_is_never_on_both_sides_of_a_fold():
    rng = np.random.default_rng(0)
    patterns = np.tile(rng.integers(4, size=(15, 16)), (2, 1))
    folds = np.array(distinct_pattern_folds(patterns, 30, rng))
    assert (folds[:, :15] == folds[:, 15:]).all()
    assert (folds.sum(axis=0) == 1).all()


@given(st.integers(2, 60), st.integers(0, 99))
def test_random_folds_hold_each_pattern_out_once_and_are_of_one_size(count, seed):
    folds = np.array(random_folds(count, np.random.default_rng(seed)))
    assert (folds.sum(axis=0) == 1).all()
    assert np.ptp(folds.sum(axis=1)) <= 1
