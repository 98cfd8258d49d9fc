"""What a user can say about a log when the file does not say it."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from irslab.arguments import Checked, check, one_of
from irslab.errors import SettingError

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
_MOST_COLUMNS = {"time": 2, "frequency": 1}


@dataclass(frozen=True)
class LogFormat(Checked, prefix="log_format."):
    """How to read a log. A column is given by its name, or by its number from 1.

    Attributes:
        location_column: Where the location is; several columns make one label, and "none" takes
            all rows as one location.
        pattern_column: Where the pattern's id or string is, or one column for each panel.
        power_columns: Where the reading is, or one column for each receiver.
        sheet: The worksheet with the log, by name or number.
        encoding: The codec of text files, such as "cp1251".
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
    unit: Annotated[str, one_of("db", "lte", "nr", "mw", "w")] = "db"
    separator: str | None = None
    patterns_sheet: str | int | None = None
    first_pattern_id: int | None = None
    time_column: str | int | tuple[str | int, ...] | None = None
    frequency_column: str | int | None = None
    pattern_axis: Annotated[str, one_of("first", "last")] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for setting, columns in self.columns.items():
            if len(columns) > (most := _MOST_COLUMNS.get(setting, len(columns))):
                raise SettingError(f"columns.{setting} has {len(columns)} columns; give {most}.")
        if (character := self.separator_character) and (len(character) > 1 or character in '"\r\n'):
            raise SettingError(
                f"log_format.separator is '{character}'; use one of {', '.join(_SEPARATORS)}."
            )
        try:
            "0".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise SettingError(
                f"log_format.encoding is '{self.encoding}'; use a name such as utf-8 or cp1252."
            ) from None

    @property
    def columns(self) -> dict[str, list[str | int]]:
        """The columns that are given, by the name of their `columns.*` setting. "none" gives []."""
        given: dict[str, Any] = {
            "pattern": self.pattern_column,
            "power": self.power_columns,
            "location": self.location_column,
            "frequency": self.frequency_column,
            "time": self.time_column,
        }
        found: dict[str, list[str | int]] = {}
        for setting, value in given.items():
            items = value if np.iterable(value) and not isinstance(value, str) else [value]
            name = f"columns.{setting}"
            names = [
                k if isinstance(k, str) else check(name, k, int) for k in items if k is not None
            ]
            if [str(k).lower() for k in names] == ["none"] and setting not in ("pattern", "power"):
                found[setting] = []
            elif names:
                found[setting] = names
        return found

    @property
    def separator_character(self) -> str | None:
        """The separator, if one is set."""
        return self.separator and _SEPARATORS.get(self.separator, self.separator)
