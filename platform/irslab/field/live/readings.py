"""The rows of a live log, as a design and a figure need them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.design.methods.scores import combine_readings
from irslab.field.live.events import Event
from irslab.field.live.log_file import COLUMNS, Row
from irslab.logs.averaging import distinct_rows
from irslab.logs.joining import Joined
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.reader import FieldLog, averaged_log
from irslab.radio.hardware.surface import Surface
from irslab.units import from_db, to_db


class Levels:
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

    def means_db(self, patterns: Sequence[IntArray]) -> FloatArray:
        """Return the level of some patterns' mean power, shape (patterns, locations)."""
        return to_db(np.reshape([mean_power(self.of(k)) for k in patterns], (-1, self._width)))

    def ranked(self, objective: str) -> list[IntArray]:
        """Return the patterns, the best first."""
        power = from_db(self.means_db(self.patterns))
        return [self.patterns[k] for k in np.argsort(-combine_readings(power.T, objective))]


def mean_power(levels_db: FloatArray) -> FloatArray:
    """Return each location's mean power, given (readings, locations); NaN where it has none."""
    counts = np.sum(~np.isnan(levels_db), axis=0)
    return np.nansum(from_db(levels_db), axis=0) / np.where(counts, counts, np.nan)


def field_log(
    rows: Sequence[Row], surface: Surface, direct_path: bool, noise_floor_db: float | None
) -> FieldLog:
    """Return what `read_log` makes of these rows. A pattern's id names its first line."""
    read = sorted((row for row in rows if row.is_kept), key=lambda row: row.line)
    labels, location = np.unique([row.location for row in read], return_inverse=True)
    states = np.array([row.states for row in read])
    first, pattern = distinct_rows(states.astype(np.uint8))
    joined = Joined(
        labels=labels.tolist(),
        states=states[first],
        ids=[f"line {read[index].line}" for index in first],
        coding=PatternCoding(),
        location=location,
        pattern=pattern,
        levels_db=np.array([row.level_db for row in read]),
        time_s=None,
        notes=["The final readings test the model, so they are not among these."],
    )
    return averaged_log(joined, surface, direct_path, noise_floor_db)


def readings_table(rows: Sequence[Row]) -> pd.DataFrame:
    """Return the rows of log.csv without their patterns."""
    return pd.DataFrame([row.as_logged for row in rows], columns=list(COLUMNS))
