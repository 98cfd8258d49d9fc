"""Ways to hold patterns out of a fit, so that it can be tested on readings that it has not seen.

Each returns masks over the patterns, which are True for those that are held out.
"""

import numpy as np

from irslab.arrays import BoolArray, IntArray

FOLDS = 5
_ENOUGH_HELD_OUT_READINGS = 48


def random_folds(count: int, rng: np.random.Generator) -> list[BoolArray]:
    """Split `count` patterns at random, so that each is held out once. One pattern has no folds."""
    fold = rng.permutation(count) % FOLDS
    return [fold == number for number in range(min(FOLDS, count) if count > 1 else 0)]


def distinct_pattern_folds(
    patterns: IntArray, readings_per_location: float, rng: np.random.Generator
) -> list[BoolArray]:
    """Return folds of a fifth of the patterns: all five if readings are few, one if they are many.

    Repeats of a pattern stay in the same fold, or a model could score by remembering them. With
    fewer than five distinct patterns there are no folds.
    """
    distinct, index = np.unique(patterns, axis=0, return_inverse=True)
    if len(distinct) < FOLDS:
        return []
    fold = rng.permutation(len(distinct))[index] % FOLDS
    count = int(np.ceil(FOLDS * _ENOUGH_HELD_OUT_READINGS / max(readings_per_location, 1)))
    return [fold == number for number in range(min(count, FOLDS))]


def every_fifth(count: int) -> BoolArray:
    """Hold out every fifth of `count` patterns. This is for estimators that take no generator."""
    return np.arange(count) % FOLDS == FOLDS - 1
