"""log.csv: a row for each reading, on the disk before the next one is taken."""

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.files import write_text
from irslab.logs.patterns.coding import PatternCoding, cell_numbers, state_texts, to_states
from irslab.radio.hardware.surface import Surface
from irslab.tables import parse_numbers, read_table

# With e0, e1, … after them, these mark version 1 of the format.
COLUMNS = ("time", "location", "step", "power_db", "note")
DECIMALS = 4
# This note is part of the format: it holds all that a continued run needs to doubt a spike again.
_SPIKE_NOTE = "Set aside, because this {} reading did not repeat. It was {} dB."
_SPIKE = re.compile(re.escape(_SPIKE_NOTE).replace(r"\{\}", "{}").format(r"(\w+)", r"(-?\d+\.\d+)"))


class Step(StrEnum):
    """Why a reading was taken. One that is lost counts against the budget, but has no level."""

    CHECK = "check"
    SEARCH = "search"
    REFERENCE = "reference"
    FINAL = "final"
    HOLD = "hold"
    PROBE = "probe"
    RESUME = "resume"
    LOST = "lost"


@dataclass(eq=False)
class Row:
    """One question to one meter.

    Attributes:
        location: The meter's name.
        step: Why it was asked.
        states: The pattern, shape (elements,).
        report_db: The meter's answer, or NaN if there is none.
        note: Why there is none.
        time: When it was asked, in UTC.
        line: The row's line in the file, once it is there.
        is_spike: Whether the file has it as lost, because it did not repeat.
        level_db: The pattern's level, which a meter with a lag tells only in its later reports.
        is_doubted: Whether the run, at its present point, takes that for a spike.
        precedes_pause: Whether the run then worked for so long that a phone's filter moved on.
        number: Counts the questions to its meter, from 1.
        turn: Counts the patterns that the run has read, from 1.
    """

    location: str
    step: Step
    states: IntArray
    report_db: float = np.nan
    note: str = ""
    time: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="milliseconds"))
    line: int = 0
    is_spike: bool = False
    level_db: float = np.nan
    is_doubted: bool = False
    precedes_pause: bool = False
    number: int = 0
    turn: int = 0

    @cached_property
    def key(self) -> bytes:
        """The same for all rows of one pattern."""
        return self.states.astype(np.int16).tobytes()

    @property
    def is_kept(self) -> bool:
        """Whether it has a level that the run does not doubt."""
        return not (self.is_doubted or math.isnan(self.level_db))

    @property
    def as_logged(self) -> tuple[str, str, str, float, str]:
        """Its values under `COLUMNS`."""
        if self.is_spike:
            note = _SPIKE_NOTE.format(self.step, f"{self.report_db:.{DECIMALS}f}")
            return self.time, self.location, Step.LOST.value, np.nan, note
        return self.time, self.location, self.step.value, self.report_db, self.note

    def set_aside(self, note: str) -> None:
        """Make this a lost row, so that nothing is designed from it. The note keeps its level."""
        if self.step != Step.LOST:
            self.note = note if np.isnan(self.report_db) else f"{note} It was {self.report_db} dB."
            self.step, self.is_spike = Step.LOST, False
            self.report_db = self.level_db = np.nan


def are_spikes(table: pd.DataFrame) -> pd.Series:
    """Return which rows of a log's table are lost only because they did not repeat."""
    return table.note.str.fullmatch(_SPIKE.pattern)


def pattern_numbers(rows: Sequence[Row]) -> IntArray:
    """Return which of their distinct patterns each of some rows has."""
    return np.unique([row.key.hex() for row in rows], return_inverse=True)[1]


class LogFile:
    """The rows of a live log, which are read from its file if that exists.

    The file appears with the first level. Until then there is nothing to continue, and the settings
    that failed may be changed.
    """

    def __init__(self, path: Path, surface: Surface, coding: PatternCoding) -> None:
        self.path, self.surface, self.coding = path, surface, coding
        self._header = [*COLUMNS, *(f"e{element}" for element in range(surface.elements))]
        self._numbers = state_texts(surface, coding)
        self._can_append, self._forgotten = False, 0
        self.rows: list[Row] = self._read() if os.path.lexists(path) else []

    def append(self, row: Row) -> None:
        """Add a row."""
        self.rows.append(row)
        row.line = self._forgotten + len(self.rows) + 1
        if self._can_append:
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_as_text([self._cells(row)]))
                file.flush()
                os.fsync(file.fileno())
        elif not np.isnan(row.report_db) or self.path.exists():
            self._write()

    def set_aside(self, rows: Iterable[Row], note: str) -> None:
        """Make lost rows of some that are already in the file."""
        for row in rows:
            row.set_aside(note)
        if self.path.exists():
            self._write()

    def mark_spike(self, row: Row) -> None:
        """Show a row as lost, unless the file already does."""
        if not row.is_spike:
            row.is_spike = True
            self._write()

    def forget(self) -> None:
        """Leave the rows to the file alone, which can then only grow."""
        if self._can_append:
            self._forgotten, self.rows = self._forgotten + len(self.rows), []

    def table(self) -> pd.DataFrame:
        """Return the rows without their patterns."""
        if self._forgotten:
            kinds = dict.fromkeys(COLUMNS, "str") | {"power_db": "float"}
            missing = {"power_db": [""]}
            return pd.read_csv(
                self.path, usecols=COLUMNS, dtype=kinds, keep_default_na=False, na_values=missing
            )
        return pd.DataFrame([row.as_logged for row in self.rows], columns=list(COLUMNS))

    def _write(self) -> None:
        assert not self._forgotten
        write_text(self.path, _as_text([self._header, *map(self._cells, self.rows)]))
        self._can_append = True

    def _cells(self, row: Row) -> list[str]:
        time, location, step, level_db, note = row.as_logged
        level = "" if np.isnan(level_db) else f"{level_db:.{DECIMALS}f}"
        states = (self._numbers[state] for state in row.states.tolist())
        return [time, location, step, level, note, *states]

    def _read(self) -> list[Row]:
        """Read the file, which a spreadsheet may have saved since."""
        table = read_table(self.path, self._header, keep_damaged=True)
        # A column of the user's would be lost when the file is next written.
        if not len(self._header) == len(table.columns) == sum(map(bool, table.file.names)):
            raise self._foreign("its columns are not those of a live log of this surface")
        cells, index = table.distinct(self._header[len(COLUMNS) :])
        states = to_states(cell_numbers(cells.tolist()), self.surface, self.coding)[index]
        levels = parse_numbers(table.texts("power_db").tolist(), thousands=False)
        rows: list[Row] = []
        damaged = set(table.damaged)
        texts = zip(*map(table.texts, COLUMNS), strict=True)
        for k, (time, location, step, _, note) in enumerate(texts):
            level_db = levels.values[k]
            if spike := _SPIKE.fullmatch(note):
                step, level_db, note = spike[1], float(spike[2]), ""
            if levels.unreadable[k] or states[k].min() < 0 or step.lower() not in tuple(Step):
                damaged.add(int(table.lines[k]))
            else:
                logged = location, Step(step.lower()), states[k], level_db, note
                rows.append(Row(*logged, time, len(rows) + 2, bool(spike)))
        # A kill may have cut the last line short.
        if table.file.source.is_unended:
            damaged.discard(table.file.source.lines)
        if damaged:
            raise self._foreign(f"line {min(damaged)} is not as live wrote it")
        return rows

    def _foreign(self, cause: str) -> InputError:
        return InputError(
            f"Cannot continue {self.path}: {cause}. It is left as it is. Restore it, design from "
            "it with +experiment=design, or start again in another place."
        )


def _as_text(rows: Iterable[list[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
