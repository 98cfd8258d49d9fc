"""Any SCPI instrument as a meter, with each reply matched to its own query."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Annotated

from irslab.arguments import Checked, Count, check, one_of
from irslab.errors import InstrumentError, SettingError
from irslab.field.instruments.interfaces import (
    NoReadingError,
    NotAskedError,
    Timeout,
    check_line,
    quoted,
)
from irslab.field.instruments.scpi_language import (
    UNITS,
    check_decibels,
    level_db,
    may_be_linear,
    measures_afresh,
    values_of,
)
from irslab.field.instruments.visa_link import MOST_STRAY_LINES, SilenceError, VisaLink

logger = logging.getLogger(__name__)

# Some instruments greet each new client.
_GREETING_S = 0.05
_STALE = (
    "%s may return a reading from before the pattern changed. Use READ?, or send INIT:CONT OFF in "
    "live.setup, start the query with 'INIT;*WAI;:' and ask for the power last."
)


@dataclass(eq=False)
class ScpiMeter(Checked, prefix="live."):
    """A `Meter` that speaks SCPI. It is opened at the first reading, and again after a fault.

    Attributes:
        resource: Its VISA resource, such as TCPIP::192.0.2.7::5025::SOCKET.
        query: The line that makes a new measurement and returns it.
        setup: One line, or several, to send whenever it is opened.
        unit: "db" for any decibel scale, "w" or "mw". A unit in the reply overrides it.
        value: Which of several values in a reply is the power, counted from 1. None takes the
            first, with a warning.
        timeout_s: How long a reply may take.
    """

    resource: str
    query: str = "READ?"
    setup: str | Sequence[str] = ()
    unit: Annotated[str, one_of(*UNITS)] = "db"
    value: Count | None = None
    timeout_s: float = 5.0

    def __post_init__(self) -> None:
        check("live.meter_timeout_s", self.timeout_s, Timeout)
        super().__post_init__()
        lines = self.setup if isinstance(self.setup, list | tuple) else [self.setup]
        self.setup = tuple(check("live.setup", line, str) for line in lines)
        check_line("live.query", self.query)
        for line in self.setup:
            check_line("live.setup", line)
        if "?" not in self.query:
            raise SettingError(f"live.query is '{self.query}'; a query has a ?, as READ? does.")
        self._link = VisaLink(self.resource, self.timeout_s)
        self._warnings: set[str] = set()
        # The replies that were taken as dB without saying so.
        self._bare_numbers: list[float] = []
        # Its answers to standard queries, or "" for none, which would cost a time-out each time.
        self._answers: dict[str, str] = {}
        if not measures_afresh(self.query, self.setup):
            self._warn_once(_STALE, self.query)

    def read(self) -> float:
        """Ask once, and return the level in dB. Raise InstrumentError if there is none."""
        is_new_link, is_asked = not self._link.is_open, False
        try:
            if is_new_link:
                self._open()
            self._link.drain(0)
            self._link.send(self.query)
            is_asked = True
            reply = self._link.reply_to(self.query)
            if is_new_link and self._count_stray_lines():
                raise InstrumentError(
                    f"{self.resource} answered '{self.query}' with several lines. Give a "
                    "live.query that returns one."
                )
            level = level_db(reply, self.unit, self.value)
        except NoReadingError:
            raise
        except BaseException as error:
            # A reply may still be due, and would answer the next query.
            self.close()
            if isinstance(error, InstrumentError) and not is_asked:
                raise NotAskedError(str(error)) from error
            raise
        self._check_reading(reply)
        return level

    def close(self) -> None:
        """Release the instrument."""
        self._link.close()

    def _open(self) -> None:
        self._connect()
        if self._knows("*IDN?"):
            self._count_stray_lines()
        reports_errors = bool(self.setup) and self._knows("SYST:ERR?")
        if reports_errors:
            self._link.send("*CLS")
        for line in self.setup:
            (self._link.ask if "?" in line else self._link.send)(line)
            error = self._link.ask("SYST:ERR?") if reports_errors else ""
            if re.match(r'[-+]?[1-9]\d*\s*,\s*"?[A-Za-z]', error):
                raise SettingError(
                    f"{self.resource} refused '{line}' with {quoted(error)}. Correct live.setup."
                )
        # Unless the set-up settles it, only the instrument knows whether it would ignore INIT.
        if (
            measures_afresh(self.query, self.setup)
            and not measures_afresh(self.query, ["INIT:CONT ON", *self.setup])
            and self._answer("INIT:CONT?").upper() in ("1", "+1", "ON")
        ):
            self._warn_once(_STALE, self.query)

    def _connect(self) -> None:
        self._link.open()
        self._link.drain(_GREETING_S)

    def _answer(self, query: str) -> str:
        """Return the instrument's first answer to a standard query, or "" if it gave none."""
        if query not in self._answers:
            try:
                self._answers[query] = self._link.ask(query)
            except SilenceError:
                self._answers[query] = ""
                self._connect()
        return self._answers[query]

    def _knows(self, query: str) -> bool:
        """Return whether the instrument answers a standard query with words."""
        return bool(answer := self._answer(query)) and not values_of(answer)

    def _count_stray_lines(self) -> int:
        """Take in all that is still due, and return how many lines that was.

        An instrument answers in order, so its name comes after them. Without that, only time tells.
        """
        if not self._knows("*IDN?"):
            return self._link.drain(self.timeout_s)
        self._link.send("*IDN?")
        replies = (self._link.reply_to("*IDN?") for _ in range(MOST_STRAY_LINES))
        return sum(1 for _ in takewhile(values_of, replies))

    def _check_reading(self, reply: str) -> None:
        """Refuse linear power as dB, and warn where the reply leaves doubt."""
        values = values_of(reply)
        if self.value is None and len(values) > 1:
            self._warn_once(
                "%s replies with %d values, %s. The first is taken as the power; live.value "
                "chooses.",
                self.resource,
                len(values),
                quoted(reply),
            )
        value, own_unit = values[(self.value or 1) - 1]
        if self.unit == "db" and not own_unit:
            self._bare_numbers.append(value)
            check_decibels(self._bare_numbers)
            if may_be_linear(self._bare_numbers):
                self._warn_once(
                    "%s replies with %g, which is taken as dB. If it is linear power, set "
                    "live.unit.",
                    self.resource,
                    value,
                )

    def _warn_once(self, message: str, *values: object) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            logger.warning(message, *values)
