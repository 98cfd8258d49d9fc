"""What the order of a log's readings says: when each was taken, and what may leak between them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.logs.reader import FieldLog
from irslab.logs.readings import Readings
from irslab.radio.survey.readings import Survey
from irslab.seeds import generator
from irslab.units import to_db

# Neighbours count as alike if their likeness exceeds that of any two patterns by this z-score.
_ALIKE = 3.0
# A pattern serves as a reference if it is read this often, over this share of the readings.
_FEWEST_REFERENCES, _REFERENCE_SPAN = 4, 0.7
# A slow variance of this many times the reference's is not drift.
_CLIMB_OVER_DRIFT = 4.0


@dataclass(frozen=True)
class Timeline:
    """A log's readings in the order of measuring.

    Attributes:
        readings: Every single reading.
        by_location: For each location, the indices of its readings, earliest first.
        pattern_order: The survey's patterns, in the order in which to hold runs of them out.
        is_search: Whether each pattern is much like the one before, as in a sweep or a greedy
            search. Drift then looks like an effect of the patterns.
        is_ordered: False if the log was sorted by level, which hides the order of measuring.
    """

    readings: Readings
    by_location: list[IntArray]
    pattern_order: IntArray
    is_search: bool
    is_ordered: bool = True

    @classmethod
    def of(cls, log: FieldLog) -> Self:
        """Return a log's timeline. A bare survey was measured in the order of its patterns."""
        survey, readings = log.survey, log.readings
        if readings is None or not _are_of(survey, readings):
            pattern, location = np.nonzero(~np.isnan(survey.power.T))
            readings = Readings(location, pattern, survey.power[location, pattern])
        times = np.arange(len(readings.power)) if readings.time_s is None else readings.time_s
        in_turn = np.lexsort((times, readings.location))
        ends = np.cumsum(np.bincount(readings.location))
        by_location: list[IntArray] = list(np.split(in_turn, ends[:-1]))

        first_read = np.full(len(survey.patterns), len(in_turn))
        np.minimum.at(first_read, readings.pattern[in_turn], np.arange(len(in_turn)))
        measured = np.argsort(first_read, kind="stable")
        # Where the order cannot leak it is not used, so that it cannot change the design. Nor can
        # the user's seed change the model.
        shuffled = generator(0, "order").permutation(len(measured))
        if _neighbours_are_alike(survey, measured, shuffled) or any(
            _leaves_its_reference(readings, each) for each in by_location
        ):
            return cls(readings, by_location, measured, is_search=True)
        is_sorted = readings.time_s is None and any(_is_sorted(readings, k) for k in by_location)
        return cls(readings, by_location, shuffled, is_search=False, is_ordered=not is_sorted)

    @property
    def has_reference(self) -> bool:
        """Whether every location read one pattern again and again, so that drift would show."""
        return self.is_ordered and all(
            _reference_readings(self.readings.pattern[each]).any() for each in self.by_location
        )


def pattern_means(
    readings: Readings, power: FloatArray, survey: Survey, kept: BoolArray | slice = slice(None)
) -> FloatArray:
    """Average a power for each reading into the shape of `survey.power`, with NaN for none."""
    cell = np.ravel_multi_index((readings.location, readings.pattern), survey.power.shape)[kept]
    totals, counts = (np.bincount(cell, each, survey.power.size) for each in (power[kept], None))
    return (totals / np.where(counts, counts, np.nan)).reshape(survey.power.shape)


def _are_of(survey: Survey, readings: Readings) -> bool:
    """Return whether the readings average to the survey, which a caller may have replaced."""
    if (readings.location.max() + 1, readings.pattern.max() + 1) != survey.power.shape:
        return False
    means = pattern_means(readings, readings.power, survey)
    return np.allclose(means, survey.power, rtol=1e-5, atol=0, equal_nan=True)


def _neighbours_are_alike(survey: Survey, measured: IntArray, shuffled: IntArray) -> bool:
    """Return whether patterns resemble the one before more than they do in a shuffled order.

    Over unknown channels, the powers of two patterns are correlated as Re(uᴴv) is if there is a
    direct path, and as |uᴴv|² is if not.
    """
    if len(measured) < 3:
        return False
    vectors = survey.surface.reflection(survey.patterns).astype(np.complex64)
    vectors -= vectors.mean(axis=0)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9
    overlaps = np.array(
        [
            np.sum(vectors[each[1:]] * vectors[each[:-1]].conj(), axis=1)
            for each in (measured, shuffled)
        ]
    )
    real, chance = np.stack([overlaps.real, np.abs(overlaps) ** 2], axis=1)
    errors = np.sqrt((real.var(axis=1) + chance.var(axis=1)) / real.shape[1])
    return bool(np.any(real.mean(axis=1) - chance.mean(axis=1) > _ALIKE * errors + 1e-6))


def _reference_readings(patterns: IntArray) -> BoolArray:
    """Return which of a location's readings are of a pattern that recurs throughout, if any."""
    _, first, counts = np.unique(patterns, return_index=True, return_counts=True)
    last = len(patterns) - 1 - np.unique(patterns[::-1], return_index=True)[1]
    spans = (last - first) * (counts >= _FEWEST_REFERENCES)
    is_throughout = spans.max() >= _REFERENCE_SPAN * len(patterns)
    return (patterns == patterns[first[spans.argmax()]]) & is_throughout


def _leaves_its_reference(readings: Readings, sequence: IntArray) -> bool:
    """Return whether the level moves slowly, and much more than a reference pattern's does.

    That is no drift, but a search that climbs. Its patterns may all be alike, neighbours or not.
    """
    is_reference = _reference_readings(readings.pattern[sequence])
    levels_db = to_db(readings.power[sequence])
    if min(is_reference.sum(), (~is_reference).sum()) < _FEWEST_REFERENCES:
        return False
    # The covariance of neighbours is the variance of whatever moves slowly.
    others_db = levels_db[~is_reference] - levels_db[~is_reference].mean()
    slow = np.mean(others_db[1:] * others_db[:-1])
    by_chance = _ALIKE * np.var(others_db) / np.sqrt(len(others_db))
    return bool(slow > max(by_chance, _CLIMB_OVER_DRIFT * np.var(levels_db[is_reference])))


def _is_sorted(readings: Readings, sequence: IntArray) -> bool:
    steps = np.diff(readings.power[sequence])
    return bool(np.count_nonzero(steps) > 2 and ((steps >= 0).all() or (steps <= 0).all()))
