"""Lines of text to and from one VISA resource. Nothing here looks for instruments."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from irslab.errors import InstrumentError, SettingError
from irslab.field.instruments.interfaces import import_extra, quoted

_LONGEST_REPLY = 2**20
MOST_STRAY_LINES = 100
_PAUSE_AFTER_FAULT_S = 0.2
# A slow link or a USB adapter may pause this long within a line.
_GAP_S = 0.05


class SilenceError(InstrumentError):
    """No reply came in time."""


class VisaLink:
    """One resource. Lines to it end in LF, and lines from it in LF, CR or both."""

    def __init__(self, resource: str, timeout_s: float) -> None:
        self._pyvisa = import_extra("pyvisa")
        self._resource, self._timeout_s = resource, timeout_s
        self._instrument: Any = None
        self._check_name()

    @property
    def is_open(self) -> bool:
        """Whether `open` has been called since the last `close`."""
        return self._instrument is not None

    def open(self) -> None:
        """Connect anew."""
        self.close()
        # pyvisa-py raises a bare Exception when it cannot connect.
        with self._explained(Exception):
            manager, timeout_ms = self._pyvisa.ResourceManager(), _milliseconds(self._timeout_s)
            self._instrument = manager.open_resource(self._resource, open_timeout=timeout_ms)
            self._instrument.read_termination = self._instrument.write_termination = "\n"
        if not self._is_stream:
            # These keep their output from one link to the next. Not all can be cleared.
            with suppress(self._pyvisa.Error, NotImplementedError):
                self._instrument.clear()

    def close(self) -> None:
        """Release the instrument."""
        instrument, self._instrument = self._instrument, None
        if instrument is not None:
            with suppress(OSError, self._pyvisa.Error):
                instrument.close()

    def send(self, line: str) -> None:
        """Send a line."""
        with self._explained():
            self._instrument.timeout = _milliseconds(self._timeout_s)
            self._instrument.write(line)

    def ask(self, line: str) -> str:
        """Send a line, and return the next one that arrives."""
        self.send(line)
        return self.reply_to(line)

    def reply_to(self, line: str) -> str:
        """Return the next line that arrives."""
        reply, is_whole = self._receive(self._timeout_s)
        if is_whole:
            return reply
        if reply:
            raise SilenceError(
                f"{self._resource} answered '{line}' with {quoted(reply)}, but did not end the "
                f"line within {self._timeout_s:g} s. Set it to end replies with LF or CR, and "
                "check that live.query returns one number as text."
            )
        raise SilenceError(
            f"{self._resource} did not answer '{line}' within {self._timeout_s:g} s. Check its "
            "cable, its trigger and that it knows this query, or raise live.meter_timeout_s."
        )

    def drain(self, quiet_s: float) -> int:
        """Drop whatever arrives until there is a pause, and return the count of its lines.

        Only sockets and serial lines queue replies up. On the other links a new query cancels the
        last reply, and to read when none is due is an error.
        """
        for count in range(MOST_STRAY_LINES):
            if not self._is_stream or not self._receive(quiet_s)[1]:
                return count
        raise InstrumentError("It keeps sending lines unasked. Turn its continuous output off.")

    @property
    def _is_stream(self) -> bool:
        return self._instrument.resource_name.startswith("ASRL") or (
            self._instrument.resource_class == "SOCKET"
        )

    def _receive(self, within_s: float) -> tuple[str, bool]:
        """Return the next line that is not blank, as far as it came, and whether it is whole.

        VISA can stop at only one character, so a stream is read a byte at a time. The LF of a CRLF
        is then a blank line, whenever it comes. The other links mark a reply's end themselves.
        """
        line, is_stream = "", self._is_stream
        deadline = time.monotonic() + within_s + self._timeout_s
        with self._explained():
            self._instrument.timeout = _milliseconds(within_s)
            while time.monotonic() < deadline:
                if (text := self._read(1 if is_stream else _LONGEST_REPLY)) is None:
                    break
                if not is_stream or (line and text in "\r\n"):
                    return (line + text).strip(), True
                line = (line + text).lstrip()
                if len(line) == 1 and within_s < _GAP_S:
                    self._instrument.timeout = _milliseconds(_GAP_S)
        return line, False

    def _read(self, most_bytes: int) -> str | None:
        try:
            data: bytes = self._instrument.read_bytes(most_bytes, break_on_termchar=True)
        except self._pyvisa.VisaIOError as error:
            if error.error_code != self._pyvisa.constants.StatusCode.error_timeout:
                raise
            return None
        return data.decode("latin-1")

    def _check_name(self) -> None:
        """Refuse what is neither a whole resource nor, as a single word, an alias of one."""
        with suppress(self._pyvisa.rname.InvalidResourceName):
            is_alias = self._resource.replace("-", "_").isidentifier()
            is_search = set("?*") & set(self._resource)
            if is_alias or (
                not is_search and self._pyvisa.rname.parse_resource_name(self._resource)
            ):
                return
        raise SettingError(
            f"live.visa is '{self._resource}'. Give one instrument's whole VISA resource, such as "
            "TCPIP::192.0.2.7::5025::SOCKET; irslab never searches for any."
        )

    @contextmanager
    def _explained(self, *more: type[Exception]) -> Iterator[None]:
        try:
            yield
        except (OSError, self._pyvisa.Error, *more) as error:
            time.sleep(_PAUSE_AFTER_FAULT_S)
            cause = " ".join(str(error).split()).rstrip(".")
            raise InstrumentError(
                f"Cannot reach {self._resource} ({cause}). Check its cable, its power and "
                "live.visa, and that no other program is using it."
            ) from error


def _milliseconds(seconds: float) -> int:
    return max(round(1000 * seconds), 1)
