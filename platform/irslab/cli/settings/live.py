"""The `live.*` settings, and the instruments that they name."""

import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from inspect import signature
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from irslab.arguments import check, list_of
from irslab.errors import InputError, SettingError
from irslab.field.instruments.scpi_meter import ScpiMeter
from irslab.field.instruments.serial_board import SerialBoard
from irslab.field.live.procedure import Procedure
from irslab.logs.patterns.coding import PatternCoding
from irslab.radio.hardware.surface import Surface

# A run may continue with other values of these, because they only say how to reach the same bench.
CHANGEABLE = ("port", "baud", "visa", "board_timeout_s", "meter_timeout_s", "settle_s", "retries")


@dataclass(frozen=True)
class LiveSettings(Procedure):
    """The procedure, with the arguments of `SerialBoard` and `ScpiMeter`.

    Attributes:
        port: The board's serial port, such as `/dev/ttyUSB0` or `COM3`.
        baud: Its speed, with eight data bits, no parity and one stop bit.
        command: The template of the line that loads a pattern (docs/instruments.md).
            `irs=opensourceris` has its own.
        reply: The template of the line with which the board confirms it.
        readback: The line that asks the board for its pattern, if there is one.
        readback_reply: The template of the answer to that.
        line_end: What ends a line to the board: "lf", "crlf" or "cr".
        board_timeout_s: How long the board's answer may take.
        visa: The meter's VISA resource, or a list with one for each location.
        query: The query that returns one new reading, or a list with one for each meter.
        setup: A line, or a list of lines, to send whenever a meter is opened.
        unit: The unit of replies that state none: "db" for any decibel scale, "w" or "mw".
        value: Which of several values in a reply is the power, counted from 1. By default the
            first, with a warning.
        meter_timeout_s: How long the meter's answer may take.
        driver: A Python file with your own `make_board(surface)`, `make_meters()` or both.
        simulate: Use a simulated bench in place of all instruments. Its channel is invented,
            unless the command names a scene (docs/rehearsal.md).
        phone: Make the simulated meter a phone, whose reports are rounded, smoothed and late.
    """

    port: str | None = None
    baud: int = SerialBoard.baud
    command: str | None = None
    reply: str | None = SerialBoard.reply
    readback: str | None = None
    readback_reply: str | None = None
    line_end: str = SerialBoard.line_end
    board_timeout_s: float = SerialBoard.timeout_s
    visa: Any = None
    query: Any = ScpiMeter.query
    setup: Any = field(default_factory=list)
    unit: str = ScpiMeter.unit
    value: int | None = None
    meter_timeout_s: float = ScpiMeter.timeout_s
    driver: str | None = None
    simulate: bool = False
    phone: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.simulate and (self.port or self.visa or self.driver):
            raise SettingError(
                "live.simulate=true takes the place of live.port, live.visa and live.driver. "
                "Leave out one or the others."
            )
        if self.phone and not self.simulate:
            raise SettingError(
                "live.phone is for live.simulate=true. A real phone needs only its live.driver."
            )


@contextmanager
def open_instruments(
    live: LiveSettings, surface: Surface, preset: str | None, coding: PatternCoding
) -> Iterator[tuple[Any, Any]]:
    """Yield the real board and meters, and close them afterwards."""
    with ExitStack() as stack:
        driver = _import_driver(Path(live.driver).expanduser()) if live.driver else None
        make_board = _maker(driver, "make_board", "board", "live.port", live.port)
        make_meters = _maker(driver, "make_meters", "meter", "live.visa", live.visa)
        board = make_board(surface) if make_board else _serial_board(live, surface, preset, coding)
        stack.callback(_close, board)
        meters = make_meters() if make_meters else _scpi_meters(live)
        listed = list(meters.values()) if isinstance(meters, Mapping) else meters
        for meter in listed if isinstance(listed, list | tuple) else [listed]:
            stack.callback(_close, meter)
        yield board, meters


def _close(instrument: Any) -> None:
    getattr(instrument, "close", lambda: None)()


def _maker(driver: ModuleType | None, function: str, kind: str, setting: str, value: Any) -> Any:
    """Return a driver's function, or None if the setting names that instrument instead."""
    if (make := getattr(driver, function, None)) and value:
        raise SettingError(f"live.driver has {function}, so leave {setting} out.")
    if not (make or value):
        raise SettingError(
            f"Name the {kind} with {setting}, or with {function} in a live.driver. To try the "
            "loop without hardware, set live.simulate=true."
        )
    return make


def _serial_board(
    live: LiveSettings, surface: Surface, preset: str | None, coding: PatternCoding
) -> SerialBoard:
    port = str(live.port)
    options: dict[str, Any] = {"baud": live.baud, "line_end": live.line_end, "coding": coding}
    options["timeout_s"] = live.board_timeout_s
    answers = {name: getattr(live, name) for name in ("reply", "readback", "readback_reply")}
    if live.command:
        return SerialBoard(port, surface, live.command, **answers, **options)
    if preset != "opensourceris":
        raise SettingError(
            "Say which board this is: irs=opensourceris, or the line that it takes, as in "
            "'live.command=SET {hex}'."
        )
    given = {name: value for name, value in answers.items() if value != getattr(LiveSettings, name)}
    return SerialBoard.opensourceris(port, surface, **given, **options)


def _scpi_meters(live: LiveSettings) -> list[ScpiMeter]:
    resources = check("live.visa", live.visa, Annotated[list[str], list_of(str)])
    queries = live.query if isinstance(live.query, list) else [live.query] * len(resources)
    if len(queries) != len(resources):
        raise SettingError(
            f"live.query has {len(queries)} queries for {len(resources)} meters. Give one for all, "
            "or one for each."
        )
    return [
        ScpiMeter(resource, query, live.setup or (), live.unit, live.value, live.meter_timeout_s)
        for resource, query in zip(resources, queries, strict=True)
    ]


def _import_driver(path: Path) -> ModuleType:
    """Run a user's file. An error in its own code keeps its traceback."""
    spec = importlib.util.spec_from_file_location("irslab_driver", path)
    if spec is None or spec.loader is None:
        raise InputError(f"live.driver is {path}; give a Python file, whose name ends in .py.")
    # It may import the files beside it.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (ImportError, SyntaxError) as error:
        raise InputError(f"Cannot load {path}: {error}.") from error
    takes = {"make_board": [None], "make_meters": []}
    try:
        fits = [signature(vars(module)[k]).bind(*takes[k]) for k in takes.keys() & vars(module)]
    except TypeError:
        fits = []
    if not fits:
        raise InputError(f"{path} needs a function make_board(surface), make_meters() or both.")
    return module
