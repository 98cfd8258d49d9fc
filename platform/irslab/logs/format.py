"""What a user can say about a log when the file does not say it."""

import codecs
from dataclasses import dataclass
from typing import Any

import numpy as np

from irslab.arguments import as_whole_number, check_choice, check_fields
from irslab.errors import SettingError

UNITS = ("db", "lte", "nr", "mw", "w")
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
_TAKES = {
    "pattern": "one column, or one for each panel",
    "time": "one column, or the date's and the time's",
    "frequency": "one column",
}


@dataclass(frozen=True)
class LogFormat:
    """How to read a log. A column is given by its name, or by its number from 1.

    Attributes:
        location_column: Where the location is; several columns make one label, and "none" takes
            all rows as one location.
        pattern_column: Where the pattern's id or string is, or one column for each panel.
        power_columns: Where the reading is, or one column for each receiver.
        sheet: The worksheet with the log, by name or number.
        encoding: The code page of text that has no byte-order mark.
        unit: "db" for any decibel scale, "lte" or "nr" for RSRP report indices, "mw" or "w" for
            linear power. A unit in the header or in a cell overrides "db".
        separator: comma, semicolon, tab, pipe or space, or the character itself.
        patterns_sheet: The worksheet, JSON key or MATLAB variable with the patterns.
        first_pattern_id: The number by which the log calls the first pattern of a file without ids.
        time_column: Where the time is, or the date and then the time; "none" to use no times.
        frequency_column: Where the carrier frequency is; "none" takes all rows as one frequency.
        pattern_axis: Whether the "first" or the "last" axis of a MATLAB array counts the patterns.
    """

    location_column: str | int | tuple[str | int, ...] | None = None
    pattern_column: str | int | tuple[str | int, ...] | None = None
    power_columns: tuple[str | int, ...] = ()
    sheet: str | int | None = None
    encoding: str | None = None
    unit: str = "db"
    separator: str | None = None
    patterns_sheet: str | int | None = None
    first_pattern_id: int | None = None
    time_column: str | int | tuple[str | int, ...] | None = None
    frequency_column: str | int | None = None
    pattern_axis: str | None = None

    def __post_init__(self) -> None:
        check_fields(self, "log_format.")
        check_choice("log_format.unit", self.unit, UNITS)
        power = () if self.power_columns is None else self.power_columns
        object.__setattr__(self, "power_columns", _as_columns("power", power))
        if not isinstance(self.location_column, str | int | None):
            columns = _as_columns("location", self.location_column)
            object.__setattr__(self, "location_column", columns)
        for role, most in (("pattern", None), ("time", 2), ("frequency", 1)):
            if (value := getattr(self, f"{role}_column")) is not None:
                columns = _as_columns(role, value)
                if not columns or len(columns) > (most or len(columns)):
                    raise SettingError(f"columns.{role} takes {_TAKES[role]}, by name or number.")
                object.__setattr__(self, f"{role}_column", columns if columns[1:] else columns[0])
        check_choice("log_format.pattern_axis", self.pattern_axis, (None, "first", "last"))
        if (character := self.separator_character) and (len(character) > 1 or character in '"\r\n'):
            raise SettingError(
                f"log_format.separator is '{character}'; use one of {', '.join(_SEPARATORS)}."
            )
        try:
            "0".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise SettingError(
                f"log_format.encoding is '{self.encoding}'; use a name such as utf-8 or cp1252."
            ) from None

    @property
    def pattern_columns(self) -> tuple[str | int, ...]:
        """The columns that `pattern_column` names, if any."""
        return () if self.pattern_column is None else _as_columns("pattern", self.pattern_column)

    @property
    def separator_character(self) -> str | None:
        """The separator, if one is set."""
        return self.separator and _SEPARATORS.get(self.separator, self.separator)


def _as_columns(role: str, value: Any) -> tuple[str | int, ...]:
    """Return a column, or any list of columns, as a tuple of names and numbers."""
    several = np.iterable(value) and not isinstance(value, str)
    return tuple(
        str(item) if isinstance(item, str) else as_whole_number(f"columns.{role}", item)
        for item in (value if several else [value])
    )
