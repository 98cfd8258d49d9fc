"""Loading a pattern and asking the meters, in spite of their faults."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from numbers import Real

from irslab.arguments import brief
from irslab.arrays import IntArray
from irslab.errors import InstrumentError, SettingError
from irslab.field.instruments.interfaces import (
    MAX_LEVEL_DB,
    Board,
    Meter,
    NoReadingError,
    NotAskedError,
)
from irslab.field.live.log_file import DECIMALS, Row, Step
from irslab.field.live.procedure import Procedure

# A meter may have no reading for a weak pattern, but not for this many in a row.
_MOST_MISSING, _MOST_MISSING_AT_FIRST = 10, 4


class Instruments:
    """A board and its meters, by the names of their locations.

    Attributes:
        was_stopped: Whether an earlier run may have left a question to each meter unlogged.
    """

    def __init__(self, board: Board, meters: Mapping[str, Meter], procedure: Procedure) -> None:
        self.board, self.meters, self.procedure = board, meters, procedure
        self.was_stopped = False
        self._missing: Counter[str] = Counter()

    def load(self, states: IntArray) -> None:
        """Load a pattern, or raise InstrumentError once the retries are used up."""
        for retries_left in range(self.procedure.retries, -1, -1):
            try:
                return self.board.load(states.astype(int))
            except (InstrumentError, OSError) as error:
                if not retries_left:
                    raise self._gave_up(_one_line(error)) from error

    def questions(
        self, states: IntArray, step: Step, names: list[str], may_ask: Callable[[str], bool]
    ) -> Iterator[Row]:
        """Load a pattern and ask some meters, and do both again for those that fail.

        Each question's row is yielded at once, so that it is logged and numbered before the next.
        """
        for _ in range(self.procedure.retries + 1):
            self.load(states)
            # A run may have been killed while a meter was measuring, and that reading counts too.
            for name in filter(may_ask, self.meters if self.was_stopped else ()):
                yield Row(name, Step.LOST, states, note="The run was stopped before this.")
            self.was_stopped, faults = False, {}
            time.sleep(self.procedure.settle_s)
            for name in filter(may_ask, names):
                try:
                    row, fault = self._ask(name, states, step)
                except NotAskedError as error:
                    faults[name] = f"The meter '{name}' failed. {error}"
                    continue
                yield row
                if fault:
                    faults[name] = fault
                else:
                    self._check_meter_reads(row)
            if not (names := list(faults)):
                return
        raise self._gave_up(faults[names[0]])

    def _ask(self, name: str, states: IntArray, step: Step) -> tuple[Row, str]:
        """Ask one meter, and return its row with the fault for which that is lost, if any."""
        row, fault = Row(name, step, states), ""
        try:
            row.report_db = _as_level_db(self.meters[name].read(), name)
        except NotAskedError:
            raise
        except NoReadingError as error:
            row.note = str(error)
        except (InstrumentError, OSError) as error:
            fault = f"The meter '{name}' failed. {_one_line(error)}"
        if not (fault or self._still_holds(states)):
            fault = "The board did not confirm that it still held the pattern. Check its supply."
        if fault:
            row.set_aside(fault)
        return row, fault

    def _check_meter_reads(self, row: Row) -> None:
        name = row.location
        missing = self._missing[name] = (self._missing[name] + 1) * bool(row.note)
        if missing >= (_MOST_MISSING_AT_FIRST if missing == row.number else _MOST_MISSING):
            raise InstrumentError(
                f"The meter '{name}' had no level for {missing} patterns in a row. {row.note} "
                "Check the transmitter, and the meter's range and trigger."
            )

    def _still_holds(self, states: IntArray) -> bool:
        try:
            return bool(getattr(self.board, "holds", lambda _: True)(states.astype(int)))
        except (InstrumentError, OSError):
            return False

    def _gave_up(self, fault: str) -> InstrumentError:
        tries = self.procedure.retries + 1
        return InstrumentError(f"{fault} (Tried {tries} time{'s' * (tries > 1)}.)")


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
