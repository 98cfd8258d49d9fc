"""Taking readings within a budget: from the log as far as it goes, and then from the instruments.

A run is a function of its seed and its readings. So a stopped run is continued by running it again
from the start, and answering from its log.
"""

import time
from collections import Counter, deque
from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from irslab.arguments import brief
from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError, InstrumentError, SettingError
from irslab.field.instruments.interfaces import (
    MAX_LEVEL_DB,
    Board,
    Meter,
    NoReadingError,
    NotAskedError,
)
from irslab.field.live.log_file import DECIMALS, LogFile, Row, Step
from irslab.field.live.procedure import Procedure

# A meter may have no reading for a weak pattern, but not for this many in a row.
_MOST_MISSING, _MOST_MISSING_AT_FIRST = 10, 4
# No method asked for these rows, so a replay of the log counts them but passes over them.
_OVERHEAD = (Step.LOST, Step.RESUME)


class _RetryError(Exception):
    """A reading failed in a way that another try may mend."""


class Bench:
    """A board, its meters and their log.

    Attributes:
        board: Loads the patterns.
        procedure: The waits and the retries.
        locations: The meters' names.
        budget: The questions that each meter may be asked, in all runs with this log.
        reserve: How many of those are kept back for the final comparison.
        rows: The rows up to the present point of the run.
        turn: The patterns that the run has read.
        since: The turn from which the channel has been as it is now.
        on_resume: Called before the first new reading.
        on_reading: Called after each pattern.
    """

    def __init__(
        self,
        board: Board,
        meters: Mapping[str, Meter],
        log: LogFile,
        budget: int,
        procedure: Procedure,
    ) -> None:
        self.locations, self.budget, self.reserve = list(meters), budget, 0
        self.rows: list[Row] = []
        self.turn = self.since = 0
        self.on_resume: Callable[[], None] = lambda: None
        self.on_reading: Callable[[], object] = lambda: None
        self.board, self.procedure, self._meters, self._log = board, procedure, meters, log
        self._logged = {
            name: deque(row for row in log.rows if row.location == name) for name in meters
        }
        if strangers := [row for row in log.rows if row.location not in meters]:
            raise self._mismatch(strangers[0])
        self._taken: Counter[str] = Counter()
        self._missing: Counter[str] = Counter()
        self._limit, self._is_live = budget, False
        self._was_stopped = bool(log.rows)

    @property
    def taken(self) -> int:
        """The questions so far to the meter that had most."""
        return max(self._taken.values(), default=0)

    @property
    def left(self) -> int:
        """The questions that it may still be asked, apart from the reserve."""
        return self.budget - self.reserve - self.taken

    def read(self, states: IntArray, step: Step, is_urgent: bool = False) -> FloatArray:
        """Return a pattern's level at each location; NaN for none, and once the budget is spent.

        An urgent reading may draw on the reserve, but for its last.
        """
        states = states.astype(np.int16)
        if step != Step.RESUME:
            self._limit = self.budget - (min(self.reserve, 1) if is_urgent else self.reserve)
            self.turn += self.taken < self._limit
        levels = {name: self._replay(name, states, step) for name in self.locations}
        if wanted := [name for name, level in levels.items() if level is None]:
            if not self._is_live:
                self.check_log_is_used_up()
                self._is_live = True
                self.on_resume()
            levels |= self._measure(states, step, wanted)
        self.on_reading()
        return np.array(list(levels.values()), dtype=float)

    def load(self, states: IntArray) -> None:
        """Load a pattern, or raise InstrumentError once the retries are used up."""
        for retries_left in range(self.procedure.retries, -1, -1):
            try:
                return self.board.load(states.astype(int))
            except (InstrumentError, OSError) as error:
                if not retries_left:
                    raise self._gave_up(_one_line(error)) from error

    def kept(self, location: str | None = None) -> list[Row]:
        """Return the readings that hold for the channel as it is now, of one location or all."""
        rows = (row for row in self.rows if row.is_kept and row.turn >= self.since)
        return [row for row in rows if location is None or row.location == location]

    def levels_of(self, states: IntArray, location: str) -> FloatArray:
        """Return a pattern's levels among those."""
        key = states.astype(np.int16).tobytes()
        return np.array([row.level_db for row in self.kept(location) if row.key == key])

    def doubt(self, row: Row) -> None:
        """Set a spike aside. A continued run still gets its level, and so doubts it again."""
        row.is_kept = False
        self._log.mark_spike(row)

    def set_aside(self, start: int, reason: str) -> None:
        """Count `rows[start:]` as lost, because something was wrong while they were taken."""
        self._log.set_aside(self.rows[start:], f"Set aside, because {reason}.")

    def check_log_is_used_up(self) -> None:
        """Refuse a log that goes on beyond the present point of the run."""
        for rows in self._logged.values():
            if later := [row for row in rows if row.step not in _OVERHEAD]:
                raise self._mismatch(later[0])

    def _may_ask(self, name: str) -> bool:
        return self._taken[name] < self._limit

    def _count(self, row: Row) -> None:
        self.rows.append(row)
        self._taken[row.location] += 1
        row.number, row.turn = self._taken[row.location], self.turn
        row.is_kept = not np.isnan(row.level_db)

    def _replay(self, name: str, states: IntArray, step: Step) -> float | None:
        """Return the level that the log has for this reading, or None if it is yet to be taken."""
        while self._may_ask(name):
            if not self._logged[name]:
                return None
            self._count(row := self._logged[name].popleft())
            if row.step not in _OVERHEAD:
                if row.step != step or not np.array_equal(row.states, states):
                    raise self._mismatch(row)
                return row.level_db
        return np.nan

    def _measure(self, states: IntArray, step: Step, names: list[str]) -> dict[str, float]:
        """Load a pattern and ask some meters, and do both again for those that fail."""
        levels: dict[str, float] = {}
        for retries_left in range(self.procedure.retries, -1, -1):
            self.load(states)
            self._count_unlogged_questions(states)
            time.sleep(self.procedure.settle_s)
            faults = []
            for name in filter(self._may_ask, [name for name in names if name not in levels]):
                try:
                    levels[name] = self._ask(name, states, step)
                except _RetryError as fault:
                    faults.append(str(fault))
            if not faults:
                break
            if not retries_left:
                raise self._gave_up(faults[0])
        return {name: levels.get(name, np.nan) for name in names}

    def _ask(self, name: str, states: IntArray, step: Step) -> float:
        """Ask one meter, check that the board still holds the pattern, and log the answer."""
        row, fault = Row(name, step, states), ""
        try:
            row.level_db = _as_level_db(self._meters[name].read(), name)
        except NotAskedError as error:
            raise _RetryError(f"The meter '{name}' failed. {error}") from error
        except NoReadingError as error:
            row.note = str(error)
        except (InstrumentError, OSError) as error:
            fault = f"The meter '{name}' failed. {_one_line(error)}"
        if not (fault or self._still_holds(states)):
            fault = "The board did not confirm that it still held the pattern. Check its supply."
        if fault:
            row.set_aside(fault)
        self._record(row)
        if fault:
            raise _RetryError(fault)
        self._check_meter_reads(row)
        return row.level_db

    def _record(self, row: Row) -> None:
        self._log.append(row)
        self._count(row)

    def _check_meter_reads(self, row: Row) -> None:
        name = row.location
        self._missing[name] = (self._missing[name] + 1) * bool(row.note)
        is_new = self._missing[name] == self._taken[name]
        if self._missing[name] >= (_MOST_MISSING_AT_FIRST if is_new else _MOST_MISSING):
            raise InstrumentError(
                f"The meter '{name}' had no level for {self._missing[name]} patterns in a row. "
                f"{row.note} Check the transmitter, and the meter's range and trigger."
            )

    def _count_unlogged_questions(self, states: IntArray) -> None:
        """A run may have been killed while a meter was measuring, and that reading counts too."""
        if self._was_stopped:
            self._was_stopped = False
            for name in filter(self._may_ask, self.locations):
                self._record(Row(name, Step.LOST, states, note="The run was stopped before this."))

    def _still_holds(self, states: IntArray) -> bool:
        try:
            return bool(getattr(self.board, "holds", lambda _: True)(states.astype(int)))
        except (InstrumentError, OSError):
            return False

    def _gave_up(self, fault: str) -> InstrumentError:
        tries = self.procedure.retries + 1
        return InstrumentError(f"{fault} (Tried {tries} time{'s' * (tries > 1)}.)")

    def _mismatch(self, row: Row) -> InputError:
        return InputError(
            f"Cannot continue {self._log.path}: line {row.line} is not what this run would "
            "measure. The log was edited, or made with another release, other settings or other "
            "meters. Design from it with +experiment=design, or start again in another place."
        )


def _as_level_db(value: object, name: str) -> float:
    """Return a driver's answer as the log will hold it, so that a continued run sees the same."""
    if value is not None and not isinstance(value, Real):
        raise SettingError(
            f"The meter '{name}' returned {brief(value)}. Its read() must return a level in dB."
        )
    if value is None or not abs(level_db := float(value)) < MAX_LEVEL_DB:
        raise NoReadingError(f"It returned {value}.")
    return round(level_db, DECIMALS)


def _one_line(error: Exception) -> str:
    """Return a driver's message as a cell of the log can hold it."""
    text = "".join(each if each.isprintable() else " " for each in str(error))
    return " ".join(text.split())[:500] or type(error).__name__
