"""The rows of a live log, as levels by pattern."""

from collections.abc import Sequence

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.scores import combine_readings
from irslab.field.live.bench import Bench
from irslab.field.live.events import Event
from irslab.field.live.log_file import Row, pattern_numbers
from irslab.field.upsets.clipping import piled_ceiling_db
from irslab.units import from_db, to_db


class PatternLevels:
    """Readings by pattern, as the meters would give them after some steps of gain.

    Attributes:
        patterns: Those that were read.
    """

    def __init__(
        self, rows: Sequence[Row], locations: list[str], steps: Sequence[Event] = ()
    ) -> None:
        self.patterns = list({row.key: row.states for row in rows}.values())
        self._width = len(locations)
        self._turns: dict[bytes, dict[int, FloatArray]] = {}
        for row in rows:
            own = (each for each in steps if each.after.location == row.location)
            later_db = sum(each.size_db for each in own if each.after.turn > row.turn)
            turns = self._turns.setdefault(row.key, {})
            levels_db = turns.setdefault(row.turn, np.full(self._width, np.nan))
            levels_db[locations.index(row.location)] = row.level_db + later_db

    def of(self, states: IntArray) -> FloatArray:
        """Return a pattern's levels in dB, shape (readings, locations); NaN where missing."""
        turns = self._turns.get(states.tobytes(), {})
        return np.reshape(list(turns.values()), (-1, self._width))

    def power(self, states: IntArray) -> FloatArray:
        """Return a pattern's mean power at each location; NaN where it has no reading."""
        return mean_power(self.of(states))

    def means_db(self, patterns: Sequence[IntArray]) -> FloatArray:
        """Return the level of some patterns' mean power, shape (patterns, locations)."""
        return to_db(np.reshape([self.power(k) for k in patterns], (-1, self._width)))

    def ranked(self, objective: str) -> list[IntArray]:
        """Return the patterns, the best first."""
        power = from_db(self.means_db(self.patterns))
        return [self.patterns[k] for k in np.argsort(-combine_readings(power.T, objective))]


def best_seen(bench: Bench, objective: str, steps: Sequence[Event] = ()) -> IntArray | None:
    """Return the pattern that has read highest on the channel as it is now, if any has a level."""
    return next(iter(PatternLevels(bench.kept(), bench.locations, steps).ranked(objective)), None)


def mean_power(levels_db: FloatArray) -> FloatArray:
    """Return each location's mean power, given (readings, locations); NaN where it has none."""
    counts = np.sum(~np.isnan(levels_db), axis=0)
    return np.nansum(from_db(levels_db), axis=0) / np.where(counts, counts, np.nan)


def ceiling_db(rows: Sequence[Row]) -> float:
    """Return the level at which one meter clips, or infinity if its readings show none."""
    return piled_ceiling_db(np.array([row.level_db for row in rows]), pattern_numbers(rows))
