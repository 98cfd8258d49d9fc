"""Any SCPI instrument, by its VISA resource. Nothing here looks for instruments."""

import logging
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from irslab.arguments import as_instance, as_whole_number, check_fields
from irslab.errors import InstrumentError, SettingError
from irslab.instruments.interfaces import (
    NoReadingError,
    NotAskedError,
    as_seconds,
    import_extra,
    quoted,
)
from irslab.instruments.scpi_replies import UNITS, level_db, values_of
from irslab.instruments.templates import check_line

logger = logging.getLogger(__name__)

_LONGEST_REPLY = 2**20
_MOST_LATE_REPLIES = 20
_PAUSE_BEFORE_REOPENING_S = 0.2
# These return what was last measured, unless the same line starts a measurement.
_STORED_RESULT, _NEW_MEASUREMENT = re.compile(r"FETC|MARK"), re.compile(r"INIT|\*TRG|READ|MEAS")


class _SilenceError(InstrumentError):
    """No reply came in time."""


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
        for name, line in (("query", self.query), *(("setup", each) for each in self.setup)):
            check_line(f"live.{name}", line)
        if not self.resource.strip() or set("?*") & set(self.resource):
            raise SettingError(
                f"live.visa is '{self.resource}'. Name one instrument in full, as in "
                "TCPIP::192.0.2.7::5025::SOCKET; irslab never searches for any."
            )
        if "?" not in self.query:
            raise SettingError(f"live.query is '{self.query}'; a query has a ?, as READ? does.")
        if self.unit not in UNITS:
            raise SettingError(f"live.unit is '{self.unit}'; use one of {', '.join(UNITS)}.")
        if self.value is not None:
            as_whole_number("live.value", self.value, 1)
        as_seconds("live.meter_timeout_s", self.timeout_s)
        if _STORED_RESULT.search(upper := self.query.upper()) and not _NEW_MEASUREMENT.search(
            upper
        ):
            logger.warning(
                "%s may return a reading from before the pattern changed. Use READ?, or start the "
                "query with 'INIT;*WAI;:'.",
                self.query,
            )
        self._pyvisa = import_extra("pyvisa")
        self._instrument: Any = None
        self._has_read = False
        # The standard queries that this instrument answers. The others would each cost a time-out.
        self._answers: dict[str, bool] = {}

    def read(self) -> float:
        """Ask once, and return the level in dB. Raise InstrumentError if there is none."""
        if self._instrument is None:
            with self._dropped_on_fault(NotAskedError):
                self._open()
        with self._dropped_on_fault(InstrumentError):
            reply = self._ask(self.query)
            level = level_db(reply, self.unit, self.value, not self._has_read)
            if not self._has_read:
                self._check_first(reply)
        self._has_read = True
        return level

    def close(self) -> None:
        """Release the instrument."""
        instrument, self._instrument = self._instrument, None
        if instrument is not None:
            with suppress(OSError, self._pyvisa.Error):
                instrument.close()

    @contextmanager
    def _dropped_on_fault(self, kind: type[InstrumentError]) -> Iterator[None]:
        """Close the link after a fault, because a reply that is still due would answer the next."""
        try:
            yield
        except NoReadingError:
            raise
        except BaseException as error:
            self.close()
            if isinstance(error, InstrumentError):
                raise kind(str(error)) from error
            if isinstance(error, OSError | self._pyvisa.Error):
                time.sleep(_PAUSE_BEFORE_REOPENING_S)
                raise kind(self._unreachable(error)) from error
            raise

    def _open(self) -> None:
        self._connect()
        if "*IDN?" not in self._answers:
            self._try_out("*IDN?")
        self._skip_late_replies()
        if self.setup:
            self._try_out("SYST:ERR?")
            self._instrument.write("*CLS")
        for line in self.setup:
            (self._ask if "?" in line else self._instrument.write)(line)
            error = self._ask("SYST:ERR?") if self._answers["SYST:ERR?"] else ""
            if re.match(r'[-+]?[1-9]\d*\s*,\s*"?[A-Za-z]', error):
                raise SettingError(
                    f"{self.resource} refused '{line}' with {quoted(error)}. Correct live.setup."
                )

    def _connect(self) -> None:
        try:
            manager = self._pyvisa.ResourceManager()
        except (ValueError, OSError):
            import_extra("pyvisa_py")
            manager = self._pyvisa.ResourceManager("@py")
        milliseconds = max(round(1000 * self.timeout_s), 1)
        try:
            self._instrument = manager.open_resource(
                self.resource,
                open_timeout=milliseconds,
                timeout=milliseconds,
                read_termination="\n",
                write_termination="\n",
            )
        # pyvisa-py raises the bare class when it cannot connect.
        except Exception as error:
            raise OSError(" ".join(str(error).split())) from error
        if self._instrument.resource_class == "INSTR":
            # These keep their output from one link to the next. Not all can be cleared.
            with suppress(self._pyvisa.Error, NotImplementedError):
                self._instrument.clear()

    def _try_out(self, query: str) -> None:
        """Learn once whether the instrument answers a standard query with words."""
        if query not in self._answers:
            try:
                self._answers[query] = not values_of(self._ask(query))
            except _SilenceError:
                self._answers[query] = False
                self.close()
                self._connect()

    def _skip_late_replies(self) -> int:
        """Ask for the instrument's name, and return the count of readings that came before it."""
        if not self._answers["*IDN?"]:
            return 0
        reply = self._ask("*IDN?")
        for count in range(_MOST_LATE_REPLIES):
            if reply and not values_of(reply):
                return count
            reply = self._reply_to("*IDN?")
        raise InstrumentError("It keeps sending numbers. Stop its continuous output in live.setup.")

    def _check_first(self, reply: str) -> None:
        if self._skip_late_replies():
            raise SettingError(
                f"{self.resource} answers '{self.query}' with several lines, so each reading would "
                "be taken for the next. Give a live.query that returns one line."
            )
        if self.value is None and (count := len(values_of(reply))) > 1:
            logger.warning(
                "%s replies with %d values, %s. The first is taken as the power; live.value "
                "chooses.",
                self.resource,
                count,
                quoted(reply),
            )

    def _ask(self, line: str) -> str:
        self._instrument.write(line)
        return self._reply_to(line)

    def _reply_to(self, line: str) -> str:
        try:
            data = self._instrument.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
        except self._pyvisa.VisaIOError as error:
            if error.error_code != self._pyvisa.constants.StatusCode.error_timeout:
                raise
            raise _SilenceError(
                f"{self.resource} did not answer '{line}' within {self.timeout_s:g} s. Check its "
                "cable, its trigger and that it knows this query, or raise live.meter_timeout_s."
            ) from error
        return data.decode("latin-1").strip()

    def _unreachable(self, error: BaseException) -> str:
        return (
            f"Cannot reach {self.resource} ({str(error).rstrip('.')}). Check its cable and power, "
            "that no other program is using it, and that live.visa is its whole VISA resource."
        )
