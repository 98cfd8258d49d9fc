"""The settings that say how to read a field log."""

from dataclasses import asdict, dataclass
from typing import Any

from irslab.logs.format import LogFormat


@dataclass(frozen=True)
class FieldSettings:
    """The `survey.*` settings: what is known about the link that was measured."""

    direct_path: bool = True
    noise_floor_db: float | None = None
    frequency_hz: float | None = None


@dataclass(frozen=True)
class Columns:
    """The log's columns by name or number; None leaves each to be recognised."""

    location: Any = None
    pattern: Any = None
    power: Any = None
    time: Any = None
    frequency: Any = None


@dataclass(frozen=True)
class LogFileSettings:
    """The `log_format.*` settings: the fields of `LogFormat` other than the columns."""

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
            location_column=_names(columns.location) or None,
            pattern_column=_names(columns.pattern) or None,
            power_columns=_names(columns.power),
            time_column=_names(columns.time) or None,
            frequency_column=_names(columns.frequency) or None,
            **asdict(self),
        )


def _names(value: Any) -> Any:
    """Return a setting's columns as a tuple. A name that YAML took for a float is text again."""
    values = value if isinstance(value, list) else [] if value is None else [value]
    return tuple(item if type(item) is int else str(item) for item in values)
