"""From the cells of a log's time column to seconds."""

import re
import sys
import warnings
from collections.abc import Sequence

import numpy as np

from irslab.arrays import FloatArray
from irslab.logs.damage import are_too_many
from irslab.tables import Table, parse_numbers
from irslab.text import name_key, tidy

_DAY_S = 86_400.0
_UNIT_S = {
    r"ms|msec|milli(s|secs?|seconds?)": 1e-3,
    r"[uμ]s|usec|micro(s|seconds?)": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"s|secs?|seconds?": 1.0,
    r"min|minutes": 60.0,
    r"h|hours": 3600.0,
}
_BEFORE_UNIT = re.compile(r"^(.*(time|stamp|epoch|elapsed|zeit|ts)|t)?(in)?")
# The years 2000 to 2100 as spreadsheets, MATLAB and Unix count them.
_SERIAL_DAYS = ((36_526, 73_051), (730_486, 767_011))
_EPOCH_S = (9.4e8, 4.1e9)

_PACKED = re.compile(r"^(20\d\d)-?([01]\d)-?([0-3]\d)[T_ -]?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_SHORT_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)")
_DATE_AND_CLOCK = re.compile(r"(.*?)[T ,]*(\d\d?:\d\d(?![.,\d]).*|)$")
_FRACTION_MARK = re.compile(r"[,:](?<=:\d\d.)(?=\d{3}|(?<=,)\d)")
_ZONE_NAME = re.compile(r" [A-Z]{2,4}T\b")
_DATE_ORDERS = ("dmy", "mdy", "ymd")
# The first two are quick, and the last reads nearly anything.
_FORMATS = ("ISO8601", "%Y-%m-%d %I:%M:%S %p", "mixed")


def read_times(table: Table, columns: list[int]) -> FloatArray:
    """Return each row's time in seconds, NaN where it is none.

    The shape is (1, rows), or (3, rows) for dates that may be in any of `_DATE_ORDERS`.

    Args:
        table: The log.
        columns: The column of times, after that of dates if they have their own.
    """
    cells, which = table.distinct(columns[-1:])
    example = tidy(cells[len(cells) // 2])
    if ":" not in example and not _PACKED.match(example):
        parsed = parse_numbers(cells)
        parsed = parse_numbers(cells, thousands=False) if parsed.ambiguous.any() else parsed
        unit = parsed.units[len(cells) // 2]
        values = np.where(parsed.units == unit, parsed.values, np.nan)[which[:, 0]]
        if len(columns) > 1 and (values < 1).all():
            values += parse_numbers(table.texts(columns[0])).values
        unit = unit or _BEFORE_UNIT.sub("", name_key(table.file.names[columns[-1]]))
        return values[None] * _unit_s(unit, values)
    # Dates are few, so they are read apart from the clock, once in each order.
    dates, clocks = np.empty(len(cells), dtype=object), []
    for index, cell in enumerate(cells):
        date, clock = _DATE_AND_CLOCK.findall(_plain(cell))[0]
        dates[index] = sys.intern(date)
        clocks.append(f"1970-01-01 {clock}" if clock else "")
    dates = dates[which[:, 0]]
    if len(columns) > 1 and not any(dates):
        dates = table.texts(columns[0], lambda cell: tidy(cell).split(" 00:")[0])
    seconds = _on_calendar(clocks)[which[:, 0]]
    if np.mean(dates == "") > 0.5:
        # A clock alone starts again, as at midnight. It may also skip most of its period.
        known = ~np.isnan(seconds) & (dates == "")
        if (np.diff(seconds[known]) < 0).any():
            seconds[known] = np.unwrap(seconds[known], period=_DAY_S)
        return np.where(known, seconds, np.nan)[None]
    days, day = np.unique(dates, return_inverse=True)
    orders = _DATE_ORDERS if any(map(_SHORT_DATE.fullmatch, days)) else _DATE_ORDERS[:1]
    return np.array(
        [_on_calendar([_year_first(d, o) for d in days])[day] + seconds for o in orders]
    )


def settle_times(files: Sequence[FloatArray | None]) -> tuple[FloatArray | None, list[str]]:
    """Join what `read_times` gave for each file, as seconds from the earliest reading."""

    def unused(cause: str) -> tuple[None, list[str]]:
        return None, [
            f"The times were not used, because {cause}; the order of the rows stands in for them. "
            "Write them as seconds or as 2026-05-31 14:05:09, or set columns.time."
        ]

    parts = [part for part in files if part is not None]
    if len(parts) < len(files):
        return unused("some files have none") if parts else (None, [])
    orders = max(map(len, parts))
    seconds = np.hstack([np.broadcast_to(part, (orders, part.shape[1])) for part in parts])
    faults = np.isnan(seconds).sum(axis=1)
    if are_too_many(faults.min(), seconds.shape[1]):
        return unused(f"{faults.min():,} of them are not a time")
    seconds = seconds[faults == faults.min()]
    seconds -= np.nanmin(seconds, axis=1, keepdims=True)
    if not np.allclose(seconds, seconds[0], rtol=0, atol=1e-3, equal_nan=True):
        return unused("the dates do not show whether the day or the month comes first")
    if not np.nanmax(seconds):
        return unused("they are all equal")
    known = np.flatnonzero(~np.isnan(seconds[0]))
    note = f"Readings without a readable time, placed between their neighbours: {faults.min():,}."
    filled = np.interp(np.arange(seconds.shape[1]), known, seconds[0, known])
    return filled, [note] if faults.min() else []


def _unit_s(unit: str, values: FloatArray) -> float:
    """Return the unit of numeric times, from its name or else from their size."""
    for spellings, unit_s in _UNIT_S.items():
        if re.fullmatch(spellings, unit):
            return unit_s
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 2:
        return 1.0
    middle = np.median(distinct)
    # Seconds since midnight can be as large as serial days, but do not come in such small steps.
    if any(a < middle < b for a, b in _SERIAL_DAYS) and np.median(np.diff(distinct)) < 0.005:
        return _DAY_S
    return next((u for u in (1e-3, 1e-6, 1e-9) if _EPOCH_S[0] < middle * u < _EPOCH_S[1]), 1.0)


def _plain(cell: str) -> str:
    """Return a time as pandas reads it. A zone's name goes, since few mean one offset."""
    text = tidy(cell[:60]).strip("[]")
    if ":" not in text:
        text = _PACKED.sub(r"\1-\2-\3 \4:\5:\6", text)
    return _ZONE_NAME.sub("", _FRACTION_MARK.sub(".", text.replace("_", " ")))


def _year_first(text: str, order: str) -> str:
    """Return a date that is in `order` with its year first, or "" if it cannot be one."""
    if not (date := _SHORT_DATE.fullmatch(text)):
        return text
    parts = dict(zip(order, date.group(1, 3, 4), strict=True))
    # Dates with dots always begin with the day.
    if (date[2] == "." and order != "dmy") or int(parts["m"]) > 12 or len(parts["d"]) > 2:
        return ""
    year = parts["y"] if len(parts["y"]) == 4 else 2000 + int(parts["y"])
    return f"{year}-{parts['m']:0>2}-{parts['d']:0>2}"


def _on_calendar(texts: list[str]) -> FloatArray:
    import pandas as pd

    unread, seconds = pd.Series(texts, dtype=object), np.full(len(texts), np.nan)
    for form in _FORMATS:
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(unread, format=form, utc=True, errors="coerce")
        moments = times.dt.tz_localize(None).to_numpy("datetime64[us]")
        seconds[unread.index] = (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        unread = unread[times.isna()]
    # A year that lost a digit is still a year.
    return np.where(np.abs(seconds) < _EPOCH_S[1], seconds, np.nan)
