"""What `design_live` needs of a board and of a meter. Any object with the one method will do."""

import importlib
from types import ModuleType
from typing import Annotated, Protocol, runtime_checkable

from annotated_types import Interval

from irslab.arrays import IntArray
from irslab.errors import InstrumentError, SettingError, UnavailableError

# No receiver reads beyond this on any dB scale, so such a value is a code for something else.
MAX_LEVEL_DB = 200.0
MAX_WAIT_S = 3600
Timeout = Annotated[float, Interval(gt=0, le=MAX_WAIT_S)]


@runtime_checkable
class Board(Protocol):
    """A surface's controller.

    It may also have `holds(states)`, which says whether it still has a pattern. A reading then
    counts only if the pattern is still there afterwards.
    """

    def load(self, states: IntArray) -> None:
        """Set each element's state, and return only once the board has confirmed that.

        The states count from 0, and the elements row by row from the top left, seen from the
        front. After an `InstrumentError` or an `OSError` the pattern is sent again.
        """


@runtime_checkable
class Meter(Protocol):
    """A receiver at one location."""

    def read(self) -> float:
        """Measure afresh, and return the power on any dB scale, or NaN if there is none to tell.

        After an `InstrumentError` or an `OSError` it is asked again.
        """


class NoReadingError(InstrumentError):
    """A meter answered that it has no reading, so asking again may not help."""


class NotAskedError(InstrumentError):
    """A meter failed before it was asked for a reading, so none was spent."""


def import_extra(name: str) -> ModuleType:
    """Return a library of the extra `live`, or say how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise UnavailableError(
            "Driving instruments needs pyserial, PyVISA and pyvisa-py. Install the extra with "
            '`pip install ".[live]"` in the checkout.'
        ) from error


def check_line(name: str, text: str) -> None:
    """Refuse text that an instrument could not take as one line."""
    if not (text.isascii() and text.replace("\t", " ").isprintable()):
        raise SettingError(f"{name} is {text!a}; give one line of ASCII text, without its end.")


def quoted(reply: str) -> str:
    """Return as much of an instrument's reply as a message shows, on one line."""
    return ascii(reply if len(reply) <= 80 else f"{reply[:77]}...")
