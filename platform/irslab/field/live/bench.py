"""Taking readings within a budget: from the log as far as it goes, and then from the instruments.

A run is a function of its seed and its readings. So a stopped run is continued by running it again
from the start, and answering from its log.

A phone tells a pattern's level only some readings later. The run goes on meanwhile, so a pattern is
sent together with what to do once its levels have arrived.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.field.live.asking import Instruments
from irslab.field.live.log_file import LogFile, Row, Step
from irslab.field.readings.lag import MAX_DELAY, Lag

# No method asked for these rows, so a replay of the log counts them but passes over them.
_OVERHEAD = (Step.LOST, Step.RESUME)
_REMEMBERED = 16


@dataclass(frozen=True)
class Reading:
    """One pattern that was sent, with its row for each location."""

    states: IntArray
    step: Step
    turn: int
    rows: list[Row]

    @property
    def levels_db(self) -> FloatArray:
        """Its level at each location; NaN for none, and until it has arrived."""
        return np.array([row.level_db for row in self.rows])


class Bench:
    """Some instruments and their log.

    Attributes:
        locations: The meters' names.
        lags: How each one's reports follow the level, as far as that is known.
        budget: The questions that each meter may be asked, in all runs with this log.
        reserve: How many of those are kept back for the final comparison.
        rows: The rows up to the present point of the run.
        turn: The patterns that the run has read.
        since: The turn from which the channel has been as it is now.
        is_live: Whether it has come past the log's end, to the instruments.
        on_resume: Called before the first new reading.
        on_reading: Called after each pattern.
    """

    def __init__(self, instruments: Instruments, log: LogFile, budget: int) -> None:
        meters, instruments.was_stopped = instruments.meters, bool(log.rows)
        self.instruments, self.procedure, self.log = instruments, instruments.procedure, log
        self.locations, self.budget, self.reserve = list(meters), budget, 0
        self.lags = dict.fromkeys(meters, Lag())
        self.rows: list[Row] = []
        self.turn = self.since = 0
        self.on_resume: Callable[[], None] = lambda: None
        self.on_reading: Callable[[], object] = lambda: None
        self._logged = {
            name: deque(row for row in log.rows if row.location == name) for name in meters
        }
        if strangers := [row for row in log.rows if row.location not in meters]:
            raise self._mismatch(strangers[0])
        self._by_meter: dict[str, list[Row]] = {name: [] for name in meters}
        self._awaited: deque[tuple[Reading, Callable[[Reading], object]]] = deque()
        self._taken: Counter[str] = Counter()
        self._limit, self.is_live, self._is_answering = budget, False, False

    @property
    def taken(self) -> int:
        """The questions so far to the meter that had most."""
        return max(self._taken.values(), default=0)

    @property
    def left(self) -> int:
        """The questions that it may still be asked, apart from the reserve."""
        return self.budget - self.reserve - self.taken

    @property
    def delay(self) -> int:
        """The readings that pass until every meter has told a pattern's level."""
        return max(lag.delay for lag in self.lags.values())

    def send(
        self,
        states: IntArray,
        step: Step,
        then: Callable[[Reading], object] | None = None,
        is_urgent: bool = False,
    ) -> Reading:
        """Load a pattern and ask each meter once, unless the budget is spent.

        Args:
            states: The pattern.
            step: Why it is read.
            then: Called once its levels have arrived. It may take readings itself.
            is_urgent: Whether it may draw on the reserve, but for its last.
        """
        states = states.astype(np.int16)
        if step != Step.RESUME:
            self._limit = self.budget - (min(self.reserve, 1) if is_urgent else self.reserve)
            self.turn += self.taken < self._limit
        rows = {name: self._replay(name, states, step) for name in self.locations}
        if wanted := [name for name, row in rows.items() if row is None]:
            if not self.is_live:
                self.check_log_is_used_up()
                self.is_live = True
                self.on_resume()
            for row in self.instruments.questions(states, step, wanted, self._may_ask):
                self.log.append(row)
                self._count(row)
                if row.step != Step.LOST:
                    rows[row.location] = row
        self.on_reading()
        taken = [row or Row(name, step, states) for name, row in rows.items()]
        reading = Reading(states, step, self.turn, taken)
        if then:
            self._awaited.append((reading, then))
        if step != Step.RESUME:
            self._hand_over_arrivals()
        return reading

    def read(self, patterns: Iterable[IntArray], step: Step) -> FloatArray:
        """Send some patterns, wait for their levels, and return those as (patterns, locations)."""
        readings = [self.send(states, step) for states in patterns]
        self.wait(readings[-1].states, step)
        return np.array([each.levels_db for each in readings])

    def wait(self, states: IntArray, step: Step, is_urgent: bool = False) -> None:
        """Hold a pattern until the levels of all that was sent have arrived."""
        for _ in range(self.delay):
            self.send(states, step, is_urgent=is_urgent)

    def note_pause(self) -> None:
        """Say that reports have gone unread since the last ones, so that no filter starts there."""
        for rows in self._by_meter.values():
            rows[-1].precedes_pause = True

    def stop_awaiting(self) -> None:
        """Do nothing about the levels that are still to arrive, but keep them."""
        self._awaited.clear()

    def forget_old_rows(self) -> None:
        """Keep a long run's memory from growing. No row can be set aside after this."""
        for rows in (self.rows, *self._by_meter.values()):
            del rows[:-_REMEMBERED]
        self.log.forget()

    def allow_for(self, lags: Mapping[str, Lag]) -> None:
        """Work out the levels of all reports anew, and from now on, with the meters' lags."""
        self.lags = dict(lags)
        for name, rows in self._by_meter.items():
            for row in rows:
                row.level_db = np.nan
            for end in range(len(rows)):
                _settle(rows[max(end - MAX_DELAY, 0) : end + 1], lags[name])

    def rows_of(self, location: str) -> list[Row]:
        """Return all the questions to one meter, in turn."""
        return self._by_meter[location]

    def kept(self, location: str | None = None) -> list[Row]:
        """Return the readings that hold for the channel as it is now, of one location or all."""
        rows = self.rows if location is None else self._by_meter[location]
        return [row for row in rows if row.is_kept and row.turn >= self.since]

    def levels_of(self, states: IntArray, location: str) -> FloatArray:
        """Return a pattern's levels among those."""
        key = states.astype(np.int16).tobytes()
        return np.array([row.level_db for row in self.kept(location) if row.key == key])

    def doubt(self, row: Row) -> None:
        """Set a spike aside. A continued run still gets its level, and so doubts it again."""
        row.is_doubted = True
        self.log.mark_spike(row)

    def set_aside(self, start: int, reason: str) -> None:
        """Count `rows[start:]` as lost, because something was wrong while they were taken."""
        self.log.set_aside(self.rows[start:], f"Set aside, because {reason}.")

    def check_log_is_used_up(self) -> None:
        """Refuse a log that goes on beyond the present point of the run."""
        for rows in self._logged.values():
            if later := [row for row in rows if row.step not in _OVERHEAD]:
                raise self._mismatch(later[0])

    def _hand_over_arrivals(self) -> None:
        if self._is_answering:
            return
        self._is_answering = True
        try:
            while self._awaited and (
                self._awaited[0][0].turn + self.delay <= self.turn or self.left <= 0
            ):
                reading, then = self._awaited.popleft()
                then(reading)
        finally:
            self._is_answering = False

    def _may_ask(self, name: str) -> bool:
        return self._taken[name] < self._limit

    def _count(self, row: Row) -> None:
        self.rows.append(row)
        self._taken[row.location] += 1
        row.number, row.turn = self._taken[row.location], self.turn
        (own := self._by_meter[row.location]).append(row)
        _settle(own, self.lags[row.location])

    def _replay(self, name: str, states: IntArray, step: Step) -> Row | None:
        """Return the row that the log has for this reading, or None if it is yet to be taken."""
        while self._may_ask(name):
            if not self._logged[name]:
                return None
            self._count(row := self._logged[name].popleft())
            if row.step not in _OVERHEAD:
                if row.step != step or not np.array_equal(row.states, states):
                    raise self._mismatch(row)
                return row
        return Row(name, step, states)

    def _mismatch(self, row: Row) -> InputError:
        return InputError(
            f"Cannot continue {self.log.path}: line {row.line} is not what this run would "
            "measure. The log was edited, or made with another release, other settings or other "
            "meters. Design from it with +experiment=design, or start again in another place."
        )


def _settle(rows: list[Row], lag: Lag) -> None:
    """Give its level to the pattern that the last of one meter's rows reports on."""
    span = rows[-lag.delay - 1 :]
    # Across a fault or a pause, there is no telling which pattern a report is of.
    if len(span) > lag.delay and all(row.step != Step.LOST for row in span):
        before_db = [row.report_db for row in rows[-2:-1] if not row.precedes_pause]
        latest_db = np.array([*before_db, rows[-1].report_db])
        span[0].level_db = float(Lag(lag.weight).levels_db(latest_db)[-1])
