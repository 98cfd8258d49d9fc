"""Lines of text over a serial port, which opens when it is needed."""

import errno
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from irslab.errors import InstrumentError, UnavailableError
from irslab.field.instruments.interfaces import import_extra

_BITS_PER_BYTE = 10
_POLL_S = 0.02
# A pattern of the largest surface fits, in any form.
_LONGEST_LINE = 2**20
_OPENING_REMEDIES = {
    errno.ENOENT: "There is no such port. Check the cable and live.port",
    errno.EACCES: "You may not use it. On Linux, join the group dialout and log in again",
    **dict.fromkeys((errno.EBUSY, errno.EAGAIN), "Another program is using it. Close that one"),
}


class SerialLink:
    """One port at 8N1. After a fault it is closed, and the next line opens it again.

    Attributes:
        last_heard: The latest line that arrived, for messages, or None.
    """

    def __init__(self, port: str, baud: int, line_end: str, timeout_s: float) -> None:
        self._pyserial = import_extra("serial")
        self._name, self._baud, self._line_end, self._timeout_s = port, baud, line_end, timeout_s
        self._port: Any = None
        self._was_open = False
        self._received = b""
        self.last_heard: str | None = None

    def send(self, line: str) -> None:
        """Send a line. Whatever arrived before cannot be its answer, and is dropped."""
        data = (line + self._line_end).encode("ascii")
        with self._open_port() as port:
            port.read(port.in_waiting)
            self._received = b""
            port.write_timeout = self._timeout_s + self.transfer_s(line)
            port.write(data)

    def hears(self, expected: str, within_s: float) -> bool:
        """Return whether a line arrives in time that is `expected`, with any text for a *."""
        wanted = re.compile(".*".join(map(re.escape, expected.strip().split("*"))), re.IGNORECASE)
        deadline = time.monotonic() + within_s
        with self._open_port() as port:
            while True:
                line, *rest = re.split(rb"[\r\n]", self._received, maxsplit=1)
                if rest:
                    self._received, text = rest[0], line.decode("latin-1").strip()
                    self.last_heard = text or self.last_heard
                    if text and wanted.fullmatch(text):
                        return True
                elif time.monotonic() > deadline:
                    self.last_heard = line.decode("latin-1") or self.last_heard
                    return False
                else:
                    self._received = line[-_LONGEST_LINE:] + port.read(port.in_waiting or 1)

    def transfer_s(self, text: str) -> float:
        """Return the time that some text spends on the wire."""
        return _BITS_PER_BYTE * len(text) / self._baud

    def close(self) -> None:
        """Release the port."""
        port, self._port = self._port, None
        if port is not None:
            with suppress(OSError):
                port.close()

    @contextmanager
    def _open_port(self) -> Iterator[Any]:
        try:
            if self._port is None:
                self._port = self._open()
                self._was_open = True
            yield self._port
        except OSError as error:
            self.close()
            # A plug that is pushed back in needs a moment to become a port again.
            time.sleep(self._timeout_s)
            raise InstrumentError(
                f"The link to the board on {self._name} is broken ({error}). Check its cable; "
                "the port may come back under another name."
            ) from error

    def _open(self) -> Any:
        try:
            return self._pyserial.Serial(self._name, self._baud, timeout=_POLL_S, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            if self._was_open:
                raise OSError(str(error)) from error
            remedy = _OPENING_REMEDIES.get(
                getattr(error, "errno", 0), f"Check live.port and live.baud ({error})"
            )
            raise UnavailableError(f"Cannot open the port {self._name}. {remedy}.") from error
