"""Any SCPI instrument as a meter, with each reply matched to its own query."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from irslab.arguments import as_instance, as_whole_number, check_choice, check_fields
from irslab.errors import InstrumentError, SettingError
from irslab.instruments.interfaces import NoReadingError, NotAskedError, as_seconds, quoted
from irslab.instruments.scpi_replies import UNITS, level_db, values_of
from irslab.instruments.templates import check_line
from irslab.instruments.visa_link import MOST_STRAY_LINES, SilenceError, VisaLink

logger = logging.getLogger(__name__)

# Some instruments greet each new client.
_GREETING_S = 0.05
# These return what was last measured, unless the same line starts a measurement.
_STORED_RESULT = re.compile(r"FETC|MARK", re.IGNORECASE)
_NEW_MEASUREMENT = re.compile(r"INIT|\*TRG|READ|MEAS", re.IGNORECASE)


@dataclass(eq=False)
class ScpiMeter:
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
    unit: str = "db"
    value: int | None = None
    timeout_s: float = 5.0

    def __post_init__(self) -> None:
        check_fields(self, "live.")
        lines = self.setup if isinstance(self.setup, list | tuple) else [self.setup]
        self.setup = tuple(as_instance("live.setup", line, str) for line in lines)
        check_line("live.query", self.query)
        for line in self.setup:
            check_line("live.setup", line)
        if "?" not in self.query:
            raise SettingError(f"live.query is '{self.query}'; a query has a ?, as READ? does.")
        check_choice("live.unit", self.unit, UNITS)
        if self.value is not None:
            as_whole_number("live.value", self.value, 1)
        if _STORED_RESULT.search(self.query) and not _NEW_MEASUREMENT.search(self.query):
            logger.warning(
                "%s may return a reading from before the pattern changed. Use READ?, or start the "
                "query with 'INIT;*WAI;:'.",
                self.query,
            )
        self._link = VisaLink(self.resource, as_seconds("live.meter_timeout_s", self.timeout_s))
        self._has_read = False
        # The standard queries that this instrument answers. The others would each cost a time-out.
        self._answers: dict[str, bool] = {}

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
            level = level_db(reply, self.unit, self.value, not self._has_read)
        except NoReadingError:
            raise
        except BaseException as error:
            # A reply may still be due, and would answer the next query.
            self.close()
            if isinstance(error, InstrumentError) and not is_asked:
                raise NotAskedError(str(error)) from error
            raise
        if not self._has_read:
            self._warn_of_doubts(reply)
        self._has_read = True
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

    def _connect(self) -> None:
        self._link.open()
        self._link.drain(_GREETING_S)

    def _knows(self, query: str) -> bool:
        """Return whether the instrument answers a standard query with words. It is tried once."""
        if query not in self._answers:
            try:
                self._answers[query] = not values_of(self._link.ask(query))
            except SilenceError:
                self._answers[query] = False
                self._connect()
        return self._answers[query]

    def _count_stray_lines(self) -> int:
        """Take in all that is still due, and return how many lines that was.

        An instrument answers in order, so its name comes after them. Without that, only time tells.
        """
        if not self._knows("*IDN?"):
            return self._link.drain(self.timeout_s)
        self._link.send("*IDN?")
        replies = (self._link.reply_to("*IDN?") for _ in range(MOST_STRAY_LINES))
        return sum(1 for _ in takewhile(values_of, filter(None, replies)))

    def _warn_of_doubts(self, reply: str) -> None:
        values = values_of(reply)
        if self.value is None and len(values) > 1:
            logger.warning(
                "%s replies with %d values, %s. The first is taken as the power; live.value "
                "chooses.",
                self.resource,
                len(values),
                quoted(reply),
            )
        value, own_unit = values[(self.value or 1) - 1]
        if value > 0 and self.unit == "db" and not own_unit:
            logger.warning(
                "%s replies with %g, which is taken as dB. If it is linear power, set live.unit.",
                self.resource,
                value,
            )
