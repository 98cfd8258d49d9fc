"""How a pattern ages: what the best pattern of one place loses to UB further along the route."""

from functools import partial

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.upper_bound import Truth, UpperBound
from irslab.runner import Record, Runner
from irslab.seeds import generator
from irslab.study.ageing.passes import Course
from irslab.units import SPEED_OF_LIGHT_M_S, to_db

# A pattern is held from each of so many places.
_STARTS = 20
_PLACES_A_TASK = 32
# The least distance moved. A pattern that matches two paths lasts no longer than their phases do.
_LEAST_WAVELENGTHS = 1 / 32


def best_and_held(
    course: Course, oracle: UpperBound, seed: int, runner: Runner
) -> tuple[IntArray, pd.DataFrame]:
    """Return UB's pattern at each scored place, and the rows of lifetime.csv."""
    route, count = course.route, len(course.scored_m())
    spacing_m = route.length_m / count
    reached = np.flatnonzero(route.is_reached[route.nearest(course.scored_m())])
    starts = reached[:: max(len(reached) // _STARTS, 1)]
    # Lags count in scored places. Whole ones end at another such place, and so cost no design.
    least = _LEAST_WAVELENGTHS * SPEED_OF_LIGHT_M_S / route.paths.carrier_hz / spacing_m
    whole = np.unique(np.geomspace(1, 0.9 * count, 64).round())
    lags = np.r_[2 ** np.arange(np.floor(np.log2(least)), 0), whole]
    start, lag = np.nonzero(starts[:, None] + lags <= count - 1)
    ends = starts[start] + lags[lag]
    numbers = np.union1d(np.arange(count), ends)
    places_m = course.scored_m(numbers)
    tasks = [(first,) for first in range(0, len(numbers), _PLACES_A_TASK)]
    records = runner.run("best patterns", partial(_best, course, oracle, seed, places_m), tasks)
    best = np.concatenate([each["states"] for each in records])

    held, end = best[np.searchsorted(numbers, starts)], np.searchsorted(numbers, ends)
    gains = course.gains(places_m, np.array([[own, *held] for own in best]))
    pairs = pd.DataFrame({"best": gains[end, 0], "held": gains[end, 1 + start]})
    pairs = pairs.assign(moved_m=spacing_m * lags[lag])[pairs.best > 0]
    losses_db = to_db(pairs.best / pairs.held).groupby(pairs.moved_m)
    shares = {"loss_db": 0.5, "p10_db": 0.1, "p90_db": 0.9}
    table = pd.DataFrame({name: losses_db.quantile(share) for name, share in shares.items()})
    return best[numbers % 1 == 0], table.reset_index()


def lasts_m(lifetime: pd.DataFrame, within_db: float) -> float:
    """Return the distance at which the median loss first passes a limit; NaN if it never does."""
    moved_m, loss_db = np.r_[0, lifetime.moved_m], np.r_[0, lifetime.loss_db.clip(lower=0)]
    if not (first := int(np.argmax(loss_db > within_db))):
        return np.nan
    # Near the top of a beam, the loss grows with the square of the distance.
    around = slice(first - 1, first + 1)
    return float(np.interp(np.sqrt(within_db), np.sqrt(loss_db[around]), moved_m[around]))


def _best(
    course: Course, oracle: UpperBound, seed: int, places_m: FloatArray, task: tuple[int]
) -> Record:
    own_m, rng = places_m[task[0] :][:_PLACES_A_TASK], generator(seed, "oracle", *task)
    channel, noise_gain = course.channels(own_m), course.radio.noise_gain
    truths = (Truth(channel(k), course.hardware, noise_gain) for k in range(len(own_m)))
    return {"states": [oracle(truth, rng).states.tolist() for truth in truths]}
