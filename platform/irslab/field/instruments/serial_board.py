"""Any board that takes a pattern as a line of text on a serial port.

OpenSourceRIS's commands are from github.com/mheinri/OpenSourceRIS at 7982a57 (MIT licence).
"""

import re
import time
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from numpy.typing import ArrayLike

from irslab.arguments import Checked, Count, check, one_of
from irslab.arrays import IntArray
from irslab.errors import InstrumentError, SettingError
from irslab.field.instruments.interfaces import Timeout, check_line, quoted
from irslab.field.instruments.serial_link import SerialLink
from irslab.logs.patterns.coding import PatternCoding, state_texts
from irslab.logs.patterns.strings import element_sequence, encode
from irslab.radio.hardware.presets import opensourceris
from irslab.radio.hardware.surface import Surface, as_patterns

OPENSOURCERIS: dict[str, Any] = {
    "command": "!0x{hex}",
    "reply": "#OK",
    "readback": "?Pattern",
    "readback_reply": "#0X{hex}",
}
_LINE_ENDS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}
# Other braces stay as they are, so that a command may be JSON.
_PLACE = re.compile(r"\{(\w+)\}")
# The question or its answer may be lost, which says nothing of the pattern.
_READBACKS = 2


@dataclass(eq=False)
class SerialBoard(Checked, prefix="live."):
    """A `Board` on a serial port, which is opened at the first pattern.

    In a template, {hex}, {bits} or {list} stands for the pattern, spelt by `coding`. The board's
    answers match in any letter case, and a * in their templates matches any text.

    Attributes:
        port: Such as /dev/ttyUSB0 or COM3.
        surface: The surface that the board drives.
        command: The template of the line that loads a pattern.
        reply: The template of the line with which the board confirms it. With None and no
            `readback`, nothing is confirmed.
        readback: The line that asks the board for its pattern, if there is one. The answer then
            decides, so a garbled command or a restart of the board is caught too.
        readback_reply: The template of that answer.
        coding: The order of the elements and bits, and the numbers of the states in a list.
        baud: The port's speed. It has eight data bits, no parity and one stop bit.
        line_end: "lf", "crlf" or "cr". The board's own lines may end in any of them.
        timeout_s: How long an answer may take, beyond its time on the wire.
    """

    port: str
    surface: Surface
    command: str
    reply: str | None = "OK"
    readback: str | None = None
    readback_reply: str | None = None
    coding: PatternCoding = field(default_factory=PatternCoding)
    baud: Count = 115_200
    line_end: Annotated[str, one_of(*_LINE_ENDS)] = "lf"
    timeout_s: float = 0.5

    def __post_init__(self) -> None:
        check("live.board_timeout_s", self.timeout_s, Timeout)
        super().__post_init__()
        _check_template("live.command", self.command, needs_pattern=True)
        _check_template("live.reply", self.reply or "", needs_pattern=False)
        if bool(self.readback) != bool(self.readback_reply):
            raise SettingError("Set both live.readback and live.readback_reply, or neither.")
        if self.readback and self.readback_reply:
            check_line("live.readback", self.readback)
            _check_template("live.readback_reply", self.readback_reply, needs_pattern=True)
        self._link = SerialLink(self.port, self.baud, _LINE_ENDS[self.line_end], self.timeout_s)
        # When each command went out that the board may yet answer.
        self._unanswered: list[float] = []

    @classmethod
    def opensourceris(cls, port: str, surface: Surface | None = None, **options: Any) -> Self:
        """Return an OpenSourceRIS board. `options` are further fields, such as `timeout_s`."""
        board = cls(
            port, opensourceris() if surface is None else surface, **OPENSOURCERIS | options
        )
        if (board.surface.elements, board.surface.levels) != (256, 2):
            raise SettingError(
                f"OpenSourceRIS has 256 elements with two states, not {board.surface.elements} "
                f"with {board.surface.levels}. Correct irs.*, or give another live.command."
            )
        if board.coding.element_order != "rows":
            raise SettingError(
                "OpenSourceRIS takes its elements row by row. Leave coding.element_order out."
            )
        return board

    @property
    def confirms(self) -> bool:
        """Whether the board says anything that shows a pattern to have arrived."""
        return bool(self.reply or self.readback)

    def load(self, states: ArrayLike) -> None:
        """Send a pattern once, and raise InstrumentError unless the board confirms it."""
        command, reply = self._fill(self.command, states), self._fill(self.reply, states)
        sent_at, is_acknowledged = time.monotonic(), self._is_answered(command, reply)
        if self.readback:
            if not self.holds(states):
                raise self._unconfirmed(self._fill(self.readback_reply, states))
        elif is_acknowledged:
            self._wait_for_late(reply)
        else:
            self._unanswered.append(sent_at)
            raise self._unconfirmed(reply)

    def holds(self, states: ArrayLike) -> bool:
        """Return whether the board reads a pattern back, or True if it cannot be asked."""
        answer = self._fill(self.readback_reply, states)
        return not self.readback or any(
            self._is_answered(self.readback, answer) for _ in range(_READBACKS)
        )

    def close(self) -> None:
        """Release the port. The board keeps its pattern."""
        self._link.close()

    def _fill(self, template: str | None, states: ArrayLike) -> str:
        (pattern,) = as_patterns("states", [states], self.surface)
        return fill(template or "", pattern, self.surface, self.coding)

    def _is_answered(self, line: str, answer: str) -> bool:
        self._link.send(line)
        within_s = self.timeout_s + self._link.transfer_s(line + answer)
        return not answer or self._link.hears(answer, within_s)

    def _wait_for_late(self, reply: str) -> None:
        """Wait out the answers to earlier tries, or one could confirm the next pattern.

        The answer that came may have been to the first try, so the others may take as long.
        """
        unanswered, self._unanswered = self._unanswered, []
        if unanswered:
            within_s = time.monotonic() - unanswered[0] + self.timeout_s
            all(self._link.hears(reply, within_s) for _ in unanswered)

    def _unconfirmed(self, expected: str) -> InstrumentError:
        if (heard := self._link.last_heard) is None:
            return InstrumentError(
                f"The board on {self.port} does not answer. Check its power, that this is its "
                "port, and live.baud, live.line_end and live.command."
            )
        return InstrumentError(
            f"The board on {self.port} does not confirm the pattern with {quoted(expected)}; its "
            f"last line was {quoted(heard)}. Check its cable and power, the irs.* settings, and "
            "live.baud, live.command and live.reply."
        )


def fill(template: str, states: IntArray, surface: Surface, coding: PatternCoding) -> str:
    """Return a template with one pattern spelt out in each of its places."""

    def spell(place: re.Match[str]) -> str:
        if place[1] != "list":
            return encode(states[None], surface, coding, place[1])[0]
        listed = states[element_sequence(surface, coding.element_order)]
        written = state_texts(surface, coding)
        return ",".join(written[state] for state in listed)

    return _PLACE.sub(spell, template)


def _check_template(name: str, template: str, needs_pattern: bool) -> None:
    """Refuse a template with a place that is not known, or without the one that it needs."""
    check_line(name, template)
    places = set(_PLACE.findall(template))
    if places - {"hex", "bits", "list"} or (needs_pattern and not places):
        raise SettingError(
            f"{name} is '{template}'. Mark the pattern's place in it with {{hex}}, {{bits}} or "
            "{list}, as in 'SET {hex}'."
        )
