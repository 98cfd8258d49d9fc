"""What SCPI lines mean: the level in a reply, and whether a query measures afresh."""

import math
import re
from collections.abc import Iterator, Sequence
from statistics import median

from irslab.errors import InstrumentError, SettingError
from irslab.field.instruments.interfaces import MAX_LEVEL_DB, NoReadingError, quoted

UNITS = ("db", "w", "mw")
_DBM_OF_ONE = {"w": 30.0, "mw": 0.0}
_VALUE = re.compile(
    r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))\s*(dbm|db|w|mw)?", re.IGNORECASE
)
# SCPI sends 9.91E37 for not-a-number, and ±9.9E37 for a level beyond its range.
_NOT_A_NUMBER, _OVERFLOW = 9.905e37, 9.8e37
# More values than this are a trace, and no one of them is the power.
_MOST_VALUES = 16
# Linear power from a surface is mostly below the first, and a zeroed sensor's noise always is,
# with either sign. Levels in dB may pass through both, but a few of them do not stay there.
_TINY, _SMALL, _FEW = 1e-3, 0.1, 6

# These match commands as `_commands` spells them. The first letters of a node stand for its short
# form, its long form and any numeric suffix.
_MEASURES = re.compile(r":(READ|MEAS)\S*\?")
_INITIATES = re.compile(r":INIT\w*(:(?!CONT)\w+)*( |$)")
_TRIGGERS = re.compile(
    r"(\*TRG|:TRIG\w*(:SEQ\w*)?(:IMM\w*|:SING\w*)?|(:SENS\w*)?:SWE\w*:MODE (SING|GRO)\w*)$"
)
_WAITS = re.compile(r"\*WAI|\*OPC\?|:FETC\S*\?")
_SETS_CONTINUOUS = re.compile(r":INIT\w*:CONT[\w:]*( |$)")


def values_of(reply: str) -> list[tuple[float, str]]:
    """Return each number of a reply with its unit, or none unless it has only numbers.

    An error such as -113,"Undefined header" starts like a level, so all of it must be numbers.
    Where one line asked several things, as in "INIT;*OPC?;FETC?", the last answer counts.
    """
    found = [_VALUE.fullmatch(part.strip()) for part in reply.rpartition(";")[2].split(",")]
    return [(float(each[1]), (each[2] or "").lower()) for each in found if each] * all(found)


def level_db(reply: str, unit: str, position: int | None) -> float:
    """Return the level in a reply, in dBm if it is linear.

    Args:
        reply: Without its line end.
        unit: One of `UNITS`, for a number that has none of its own.
        position: Which of the reply's values is the power, counted from 1; None takes the first.
    """
    said, values = f"It replied {quoted(reply)}", values_of(reply)
    if len(values) < (position or 1):
        raise InstrumentError(f"{said}, which is not a reading. Check live.query and live.value.")
    if position is None and len(values) > _MOST_VALUES:
        raise InstrumentError(
            f"{said}, a trace of {len(values):,} values. Give a live.query that returns the power."
        )
    value, own_unit = values[(position or 1) - 1]
    if not abs(value) < _OVERFLOW:
        is_overload = _OVERFLOW < value < _NOT_A_NUMBER or value == math.inf
        meaning = (
            "an overload; add attenuation"
            if is_overload
            else "no reading, as from a marker that live.setup has not turned on"
        )
        raise NoReadingError(f"{said}, which means {meaning}.")
    if (unit := own_unit or unit) in _DBM_OF_ONE:
        if value <= 0:
            raise NoReadingError(f"{said}, which is no power in {unit}. Check live.unit.")
        value = 10 * math.log10(value) + _DBM_OF_ONE[unit]
    if not abs(value) < MAX_LEVEL_DB:
        raise NoReadingError(f"{said}, which is no level. Check live.query and live.value.")
    return value


def may_be_linear(numbers: Sequence[float]) -> bool:
    """Return whether a meter has given a positive number, and none too negative for a power."""
    return max(numbers) > 0 and min(numbers) > -_TINY


def check_decibels(numbers: Sequence[float]) -> None:
    """Refuse all that a meter has given as dB so far, if it looks like linear power.

    A zero is no evidence: it is a level in dB, and also what a meter in watts says of no signal.
    """
    if not (telling := [number for number in numbers if number]):
        return
    latest = telling[-_FEW:]
    if median(map(abs, latest)) < _TINY or (
        len(telling) >= _FEW and may_be_linear(telling) and median(telling) < _SMALL
    ):
        raise SettingError(
            f"The meter replied {', '.join(f'{number:g}' for number in latest)}, which looks "
            "linear, not like dB. Set live.unit=w or live.unit=mw, or set the meter to dBm, "
            "without a relative mode, in live.setup."
        )


def measures_afresh(query: str, setup: Sequence[str] = ()) -> bool:
    """Return whether the last answer to a line is of a measurement that the line began.

    It is if the line starts a measurement, waits for the end of that, and only then asks. READ? and
    MEASure? do all three. Any other query may return what was measured under the pattern before.

    Args:
        query: The line.
        setup: The lines before it. INITiate starts nothing if they leave continuous sweeps on.
    """
    is_continuous = False
    for line in (*setup, query):
        is_started = is_measured = is_fresh = False
        for command in _commands(line):
            if _SETS_CONTINUOUS.match(command):
                is_continuous = not command.endswith((" OFF", " 0"))
            elif _TRIGGERS.match(command) or (_INITIATES.match(command) and not is_continuous):
                is_started = True
            elif _MEASURES.match(command) or (is_started and _WAITS.match(command)):
                is_measured = True
            elif command.startswith(":ABOR"):
                is_started = False
            if "?" in command:
                is_fresh = is_measured and not command.startswith("*")
    return is_fresh


def _commands(line: str) -> Iterator[str]:
    """Yield a line's commands in capitals, each with its whole path.

    A header that begins with neither : nor * goes on from the branch of the one before it.
    """
    branch = ""
    for words in filter(None, map(str.split, line.upper().split(";"))):
        if not words[0].startswith((":", "*")):
            words[0] = f"{branch}:{words[0]}"
        if words[0].startswith(":"):
            branch = words[0].rpartition(":")[0]
        yield " ".join(words)
