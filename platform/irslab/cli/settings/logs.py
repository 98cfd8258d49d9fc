"""The settings that say how to read a field log."""

from dataclasses import asdict, dataclass
from typing import Any

from irslab.logs.format import LogFormat


@dataclass(frozen=True)
class FieldSettings:
    """The `survey.*` settings: what is known about the link that was measured.

    Attributes:
        direct_path: Whether the readings may hold a path that bypasses the surface.
        noise_floor_db: The noise in a reading, on the log's own scale; fitted by default.
        frequency_hz: The one frequency of the log to design for; all of them by default.
    """

    direct_path: bool = True
    noise_floor_db: float | None = None
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Columns:
    """The log's columns by name or number; None leaves each to its known names.

    Attributes:
        location: One column, a list of columns that together make a label, or "none" for one
            location.
        pattern: The column of ids or strings, or a list with one for each panel.
        power: The column of readings, or a list with one for each receiver.
        time: The column of times, `[date,time]`, or "none".
        frequency: The column of carrier frequencies, or "none" to take all rows as one frequency.
    """

    location: Any = None
    pattern: Any = None
    power: Any = None
    time: Any = None
    frequency: Any = None


@dataclass(frozen=True)
class LogFileSettings:
    """The `log_format.*` settings: the fields of `LogFormat` other than the columns.

    Attributes:
        unit: "db" for any decibel scale, "lte" or "nr" for RSRP indices, "mw" or "w" for linear
            power.
        encoding: The codec of the log and the pattern file, such as "cp1251". By default UTF-8,
            that of a byte-order mark, or else cp1252.
        separator: The log's separator: "comma", "semicolon", "tab", "pipe" or "space".
        sheet: The worksheet with the log; by default the only one that fits.
        patterns_sheet: The worksheet, JSON key or MATLAB variable with the patterns.
        first_pattern_id: The log's number for the first pattern of a file without ids. By default 0
            or 1, if the log shows which.
        pattern_axis: Whether the "first" or the "last" axis of a MATLAB array counts the patterns.
    """

    unit: str = "db"
    encoding: str | None = None
    separator: str | None = None
    sheet: Any = None
    patterns_sheet: Any = None
    first_pattern_id: int | None = None
    pattern_axis: str | None = None

    def with_columns(self, columns: Columns) -> LogFormat:
        """Return the `LogFormat` that these settings and the `columns.*` settings describe."""
        return LogFormat(
            location_column=_names(columns.location),
            pattern_column=_names(columns.pattern),
            power_columns=_names(columns.power),
            time_column=_names(columns.time),
            frequency_column=_names(columns.frequency),
            **asdict(self),
        )


def _names(value: Any) -> Any:
    """Return a setting's columns as a tuple. A name that YAML took for a float is text again."""
    values = value if isinstance(value, list) else [] if value is None else [value]
    return tuple(item if type(item) is int else str(item) for item in values)
