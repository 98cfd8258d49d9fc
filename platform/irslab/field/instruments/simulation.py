"""A simulated board on a pseudo-terminal and simulated meters on loopback, for trying the loop."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from irslab.design.designer import Designer
from irslab.errors import InputError
from irslab.field.instruments.line_server import serving
from irslab.field.instruments.scpi_meter import ScpiMeter
from irslab.field.instruments.serial_board import OPENSOURCERIS, SerialBoard
from irslab.field.instruments.simulated_link import SimulatedLink, SimulatedReceiver
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.strings import decode, encode
from irslab.radio.hardware.surface import Surface
from irslab.seeds import generator

_HEX = PatternCoding(form="hex")


class _SimulatedMeter(ScpiMeter):
    simulated: ClassVar[bool] = True


class SimulatedHardware:
    """Answers the lines that the instruments get. The arguments are those of `simulated_bench`.

    Attributes:
        link: The channels as they are now.
    """

    def __init__(
        self, link: SimulatedLink, seed: int, phone: bool, move_every: int, readings_taken: int
    ) -> None:
        self._start, self._move_every = link, move_every
        self._states = np.zeros(link.surface.elements, dtype=int)
        rng = generator(seed, "simulated jitter")
        self._receivers = [SimulatedReceiver(link, phone, rng) for _ in link.taps]
        self._readings = readings_taken
        self.link = link.after_moves(max(readings_taken - 1, 0) // move_every if move_every else 0)

    def board_reply(self, line: str) -> str | None:
        """Speak OpenSourceRIS's protocol."""
        if line == "?Pattern":
            return "#0X" + encode(self._states[None], self.link.surface, _HEX, "hex")[0]
        if command := re.fullmatch(r"!0x([0-9A-F]+)", line, re.IGNORECASE):
            with suppress(InputError):
                self._states = decode([command[1]], self.link.surface, _HEX)[0]
                return "#OK"
        return None

    def meter_reply(self, line: str) -> str | None:
        """Answer READ1? for the first location, and so on."""
        query = re.fullmatch(r"READ([1-9]\d*)\?", line)
        if not query or (location := int(query[1]) - 1) >= len(self._receivers):
            return "irslab,simulated meter,0,1" if line == "*IDN?" else None
        if not location:
            if self._move_every and not self._readings % self._move_every:
                self.link = self._start.after_moves(self._readings // self._move_every)
            self._readings += 1
        power_mw = self.link.power_mw(self._states)[location]
        return f"{self._receivers[location].report_dbm(power_mw):+.5E}"


@dataclass(frozen=True, eq=False)
class SimulatedBench:
    """The ordinary drivers, connected to simulated instruments, and the truth behind them.

    Attributes:
        board: For `design_live`.
        meters: For `design_live`, with one at each location.
    """

    board: SerialBoard
    meters: list[ScpiMeter]
    _hardware: SimulatedHardware = field(repr=False)

    @property
    def meter(self) -> ScpiMeter:
        """The first of the meters."""
        return self.meters[0]

    def loss_db(self, states: ArrayLike, designer: Designer | None = None) -> float:
        """Return how far a pattern is under the best one, for the channel as it is now."""
        link, designer = self._hardware.link, designer or Designer()
        return max(link.best_db(designer) - link.score_db(states, designer), 0.0)

    def headroom_db(self, designer: Designer | None = None) -> float:
        """Return how far the best pattern is over random ones, for the channel as it is now."""
        link, designer = self._hardware.link, designer or Designer()
        return link.best_db(designer) - link.random_db(designer)


@contextmanager
def connected(hardware: SimulatedHardware, surface: Surface) -> Iterator[SimulatedBench]:
    """Serve the hardware, and yield its drivers. They know only the nominal surface."""
    with serving(hardware.board_reply, hardware.meter_reply) as (port, resource), ExitStack() as on:
        board = on.enter_context(closing(SerialBoard(port, surface, **OPENSOURCERIS)))
        meters: list[ScpiMeter] = [
            on.enter_context(closing(_SimulatedMeter(resource, f"READ{location + 1}?")))
            for location in range(len(hardware.link.taps))
        ]
        yield SimulatedBench(board, meters, hardware)
