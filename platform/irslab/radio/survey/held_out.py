"""The one way in which patterns are held out of a fit, to test it on readings that it has not seen.

Neighbours in a log often share most of their pattern, and always share their drift. A fit could
predict a reading from its neighbours without knowing the channel, so whole runs are held out.
"""

import numpy as np

from irslab.arrays import BoolArray, ComplexArray, IntArray

FOLDS = 5
# A fold of a long survey is made of several runs, so that it samples the whole of it.
_PATTERNS_PER_RUN = 20
_MOST_RUNS_PER_FOLD = 4


def held_out_folds(patterns: IntArray | ComplexArray) -> list[BoolArray]:
    """Return a mask for each fifth of the patterns (count, elements), in runs of neighbours.

    Each pattern is held out once. Its repeats go with its first occurrence, or a model could score
    by remembering them. With fewer than five distinct patterns there are no folds.
    """
    numbers: dict[bytes, int] = {}
    number = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in patterns])
    if len(numbers) < FOLDS:
        return []
    runs = FOLDS * np.clip(len(numbers) // (FOLDS * _PATTERNS_PER_RUN), 1, _MOST_RUNS_PER_FOLD)
    fold = number * runs // len(numbers) % FOLDS
    return [fold == each for each in range(FOLDS)]
