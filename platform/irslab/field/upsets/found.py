"""All that upset a log's readings, and the survey that is left without it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.field.readings.residuals import Residuals
from irslab.field.readings.timeline import Timeline, pattern_means
from irslab.field.upsets.clipping import clipped_off_db, suspected_ceiling
from irslab.field.upsets.drift import Drift, find_drift
from irslab.field.upsets.outliers import outliers_db
from irslab.radio.survey.readings import Survey
from irslab.units import from_db

# A location with fewer readings cannot show which of them are unusual.
FEWEST_READINGS = 10


@dataclass(frozen=True)
class Upsets:
    """What is taken out of a log. The arrays have an entry for each single reading.

    Attributes:
        timeline: The readings.
        drift: The slow changes and the steps of the level.
        outliers_db: How far a reading that is set aside lies over its prediction; otherwise 0.
        ceiling: The readings that are clipped, or suspected of it.
        clipped_db: What they have lost. A mere suspect has lost nothing, and is left out.
        outdated: The readings of another channel than the model's.
    """

    timeline: Timeline
    drift: Drift
    outliers_db: FloatArray
    ceiling: BoolArray
    clipped_db: FloatArray
    outdated: BoolArray

    @classmethod
    def before_a_model(cls, timeline: Timeline, survey: Survey) -> Self:
        """Return the drift, which alone shows without predictions."""
        drift = find_drift(timeline, np.ones(survey.power.shape))
        zeros = np.zeros(len(timeline.readings.power))
        return cls(timeline, drift, zeros, zeros > 0, zeros, zeros > 0)

    @property
    def kept(self) -> BoolArray:
        """Which readings the model is fitted to."""
        return (self.outliers_db == 0) & ~self.outdated & (self.ceiling == (self.clipped_db > 0))

    @property
    def corrections_db(self) -> FloatArray:
        """What is added to each reading."""
        return self.clipped_db - self.drift.levels_db

    @property
    def last_drift_db(self) -> FloatArray:
        """The drift in each location's last reading, which later ones share."""
        return self.drift.levels_db[[each[-1] for each in self.timeline.by_location]]

    def removed_from(self, survey: Survey) -> Survey:
        """Return the survey that sound receivers would have measured in a still room."""
        if self.kept.all() and not self.corrections_db.any():
            return survey
        readings = self.timeline.readings
        power = readings.power * from_db(self.corrections_db)
        return replace(survey, power=pattern_means(readings, power, survey, self.kept))

    def residuals(self, predicted: FloatArray) -> list[Residuals]:
        """Return each location's corrected readings beside predictions (locations, patterns)."""
        readings = self.timeline.readings
        corrected = readings.power * from_db(self.corrections_db)
        expected = predicted[readings.location, readings.pattern]
        return [
            Residuals.of(each, corrected, expected, self.kept) for each in self.timeline.by_location
        ]

    def seen_again(self, predicted: FloatArray) -> Self:
        """Return what shows against a model that was fitted without these upsets.

        `predicted` is its held-out power of every pattern, shape (locations, patterns).
        """
        timeline, readings = self.timeline, self.timeline.readings
        off_db, clipped_db = np.zeros((2, len(readings.power)))
        for each in self.residuals(predicted):
            if each.sound.sum() >= FEWEST_READINGS:
                patterns = readings.pattern[each.index]
                off_db[each.index] = outliers_db(each, patterns, timeline.is_search)
        found = replace(self, outliers_db=off_db * ~(self.outdated | self.ceiling))
        found = replace(found, drift=find_drift(timeline, predicted, found.kept, self.clipped_db))
        for own, expected in found._as_read(predicted):
            clipped_db[own] = clipped_off_db(readings.power[own], expected, self.ceiling[own])
        return replace(found, ceiling=clipped_db > 0, clipped_db=clipped_db)

    def with_suspected_ceiling(self, predicted: FloatArray) -> Self:
        """Return these upsets, with the readings that may be clipped."""
        readings, ceiling = self.timeline.readings, np.zeros_like(self.ceiling)
        clipped_db = np.zeros(len(ceiling))
        for own, expected in self._as_read(predicted):
            ceiling[own] = suspected_ceiling(
                readings.power[own],
                expected,
                readings.pattern[own],
                self.timeline.is_search,
            )
            clipped_db[own] = clipped_off_db(readings.power[own], expected, ceiling[own])
        return replace(self, ceiling=ceiling, clipped_db=clipped_db)

    def without(self, outdated: BoolArray, predicted: FloatArray) -> Self:
        """Return these upsets for one side of a change. The other may have caused some."""
        found = replace(self, outdated=outdated, outliers_db=self.outliers_db * ~outdated)
        drift = find_drift(self.timeline, predicted, found.kept, self.clipped_db)
        return replace(found, drift=drift)

    def is_like(self, other: Self) -> bool:
        """Return whether both set the same readings aside, and find the same kinds of fault."""
        return (
            np.array_equal(self.kept, other.kept)
            and bool(self.drift.steps) == bool(other.drift.steps)
            and abs(self.clipped_db.sum() - other.clipped_db.sum()) <= 0.05 * self.clipped_db.sum()
        )

    def _as_read(self, predicted: FloatArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """Yield each location's readings that count, and what its receiver should have read."""
        readings = self.timeline.readings
        expected = predicted[readings.location, readings.pattern] * from_db(self.drift.levels_db)
        for each in self.timeline.by_location:
            own = each[(self.outliers_db[each] == 0) & ~self.outdated[each]]
            yield own, expected[own]
