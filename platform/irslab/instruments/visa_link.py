"""Lines of text to and from one VISA resource. Nothing here looks for instruments."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from irslab.errors import InstrumentError, SettingError
from irslab.instruments.interfaces import import_extra

_LONGEST_REPLY = 2**20
MOST_STRAY_LINES = 100
_PAUSE_AFTER_FAULT_S = 0.2


class SilenceError(InstrumentError):
    """No reply came in time."""


class VisaLink:
    """One resource, with a line feed after each line in both directions."""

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
        try:
            manager = self._pyvisa.ResourceManager()
        except (ValueError, OSError):
            import_extra("pyvisa_py")
            manager = self._pyvisa.ResourceManager("@py")
        # pyvisa-py raises a bare Exception when it cannot connect.
        with self._explained(Exception):
            timeout_ms = _milliseconds(self._timeout_s)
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
        if (reply := self._receive(self._timeout_s)) is None:
            raise SilenceError(
                f"{self._resource} did not answer '{line}' within {self._timeout_s:g} s. Check its "
                "cable, its trigger and that it knows this query, or raise live.meter_timeout_s."
            )
        return reply

    def drain(self, quiet_s: float) -> int:
        """Drop whatever arrives until there is a pause, and return the count of its lines.

        Only sockets and serial lines queue replies up. On the other links a new query cancels the
        last reply, and to read when none is due is an error.
        """
        for count in range(MOST_STRAY_LINES):
            if not self._is_stream or self._receive(quiet_s) is None:
                return count
        raise InstrumentError("It keeps sending lines unasked. Turn its continuous output off.")

    @property
    def _is_stream(self) -> bool:
        return self._instrument.resource_name.startswith("ASRL") or (
            self._instrument.resource_class == "SOCKET"
        )

    def _receive(self, within_s: float) -> str | None:
        with self._explained():
            self._instrument.timeout = _milliseconds(within_s)
            try:
                data = self._instrument.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            except self._pyvisa.VisaIOError as error:
                if error.error_code != self._pyvisa.constants.StatusCode.error_timeout:
                    raise
                return None
        return data.decode("latin-1").strip()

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
