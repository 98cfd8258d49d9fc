"""A simulated board on a pseudo-terminal and a simulated meter on loopback, for trying the loop."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import checked
from irslab.arrays import ComplexArray
from irslab.design.designer import Designer
from irslab.errors import InputError
from irslab.field.instruments.line_server import serving
from irslab.field.instruments.scpi_meter import ScpiMeter
from irslab.field.instruments.serial_board import OPENSOURCERIS, SerialBoard
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.strings import decode, encode
from irslab.radio.hardware.presets import opensourceris
from irslab.radio.hardware.surface import Surface
from irslab.seeds import Seed, generator
from irslab.units import to_db

_PATH_AMPLITUDES = (1.0, 0.6, 0.35)
_PHASE_ERROR_DEG, _JITTER_DB = 20.0, 0.2
# The surface's mean power under random patterns, and the direct path's power over that.
_SURFACE_DBM, _DIRECT_DB = -70.0, 5.0
_HEX = PatternCoding(form="hex")


class _SimulatedMeter(ScpiMeter):
    simulated: ClassVar[bool] = True


@dataclass(frozen=True, eq=False)
class SimulatedBench:
    """The ordinary drivers, connected to simulated instruments, and the truth behind them.

    Attributes:
        board: For `design_live`.
        meter: For `design_live`.
    """

    board: SerialBoard
    meter: ScpiMeter
    _channel: ComplexArray = field(repr=False)

    def loss_db(self, states: ArrayLike) -> float:
        """Return how far a pattern is under the best one for the simulated channel."""
        surface, channel = self.board.surface, self._channel
        best = Designer()([np.outer(channel.conj(), channel)], surface, 0, True).value
        return max(float(to_db(best / abs(surface.reflection(states, True) @ channel) ** 2)), 0.0)


@contextmanager
@checked
def simulated_bench(surface: Surface | None = None, seed: Seed = 0) -> Iterator[SimulatedBench]:
    """Run a simulated board and meter for the length of a `with` block.

    The board speaks OpenSourceRIS's protocol, with as many digits as the surface needs. The channel
    has three paths by the surface, a direct path, phase errors of 20° and 0.2 dB of jitter.

    Args:
        surface: OpenSourceRIS by default.
        seed: Draws the channel and the jitter.
    """
    surface = opensourceris() if surface is None else surface
    hardware = _Hardware(surface, seed)
    with serving(hardware.board_reply, hardware.meter_reply) as (port, resource):
        board, meter = SerialBoard(port, surface, **OPENSOURCERIS), _SimulatedMeter(resource)
        with closing(board), closing(meter):
            yield SimulatedBench(board, meter, hardware.channel)


class _Hardware:
    """Answers the lines that the two instruments get."""

    def __init__(self, surface: Surface, seed: int) -> None:
        self._surface, self._states = surface, np.zeros(surface.elements, dtype=int)
        self._rng = generator(seed, "simulated jitter")
        self.channel = _draw_channel(surface, generator(seed, "simulated channel"))

    def board_reply(self, line: str) -> str | None:
        if line == "?Pattern":
            return "#0X" + encode(self._states[None], self._surface, _HEX, "hex")[0]
        if command := re.fullmatch(r"!0x([0-9A-F]+)", line, re.IGNORECASE):
            with suppress(InputError):
                self._states = decode([command[1]], self._surface, _HEX)[0]
                return "#OK"
        return None

    def meter_reply(self, line: str) -> str | None:
        if line != "READ?":
            return "irslab,simulated meter,0,1" if line == "*IDN?" else None
        power = abs(self._surface.reflection(self._states, True) @ self.channel) ** 2
        return f"{_SURFACE_DBM + to_db(power) + _JITTER_DB * self._rng.normal():+.5E}"


def _draw_channel(surface: Surface, rng: np.random.Generator) -> ComplexArray:
    """Return the field by each element, and last the direct path's."""
    places = np.indices((surface.panels, surface.rows, surface.cols)).reshape(3, -1)
    steps, starts = rng.random((len(_PATH_AMPLITUDES), 3)), rng.random((len(_PATH_AMPLITUDES), 1))
    fields = _PATH_AMPLITUDES @ np.exp(2j * np.pi * (steps @ places + starts))
    fields *= np.exp(1j * np.radians(_PHASE_ERROR_DEG) * rng.normal(size=len(fields)))
    fields /= np.linalg.norm(fields) * np.sqrt(np.mean(np.abs(surface.alphabet.reflections) ** 2))
    return np.append(fields, 10 ** (_DIRECT_DB / 20))
