"""From the cells of a log's time column to seconds."""

import re
import sys
import warnings

import numpy as np
import pandas as pd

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
_DATE_AND_CLOCK = re.compile(r"(.*?)[T ,]*(\d\d?:\d\d(?![.,\d]).*|)$")
_FRACTION_MARK = re.compile(r"[,:](?<=:\d\d.)(?=\d{3}|(?<=,)\d)")
_ZONE_NAME = re.compile(r" [A-Z]{2,4}T\b")
# The first two are quick, and the last reads nearly anything.
_CLOCKS = ("ISO8601", "%Y/%m/%d %I:%M:%S %p", "mixed")
_PLAIN_DATES = ("%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y")
# The ways to read a date such as 03/04/26. A log's times are used if the ways that fit agree.
_DATE_ORDERS = {
    "day_first_s": ("%d/%m/%Y", "%d/%m/%y"),
    "month_first_s": ("%m/%d/%Y", "%m/%d/%y"),
    "year_first_s": ("%y/%m/%d",),
}


def read_times(table: Table, columns: list[int]) -> dict[str, FloatArray]:
    """Return each row's time in seconds, or NaN, under each of `_DATE_ORDERS`.

    Args:
        table: The log.
        columns: The column of times, after that of dates if they have their own; or none.
    """
    if not columns:
        return {}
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
        return dict.fromkeys(_DATE_ORDERS, values * _unit_s(unit, values))
    # Dates are few, so they are read apart from the clock, once in each order.
    dates, clocks = np.empty(len(cells), dtype=object), []
    for index, cell in enumerate(cells):
        date, clock = _DATE_AND_CLOCK.findall(_plain(cell))[0]
        dates[index] = sys.intern(date)
        clocks.append(f"1970/01/01 {clock}" if clock else "")
    seconds, dates = _on_calendar(clocks, _CLOCKS)[which[:, 0]], dates[which[:, 0]]
    if len(columns) > 1 and not any(dates):
        dates = table.texts(columns[0], lambda cell: tidy(cell).split(" 00:")[0])
    if np.mean(dates == "") > 0.5:
        # A clock alone starts again, as at midnight. It may also skip most of its period.
        known = ~np.isnan(seconds) & (dates == "")
        if (np.diff(seconds[known]) < 0).any():
            seconds[known] = np.unwrap(seconds[known], period=_DAY_S)
        return dict.fromkeys(_DATE_ORDERS, np.where(known, seconds, np.nan))
    day, days = pd.factorize(dates)
    texts = [text.replace("-", "/") for text in days]
    spelt = _on_calendar([text if re.search("[A-Za-z]", text) else "" for text in days], ("mixed",))
    return {
        order: np.fmax(spelt, _on_calendar(texts, _PLAIN_DATES + forms))[day] + seconds
        for order, forms in _DATE_ORDERS.items()
    }


def settle_times(readings: pd.DataFrame) -> tuple[FloatArray | None, list[str]]:
    """Return seconds from the earliest reading, given the columns of `read_times`, and notes."""
    times = readings.filter(_DATE_ORDERS)
    if times.empty:
        return None, []
    faults = times.isna().sum()
    times = times.loc[:, faults == faults.min()]
    times -= times.min()
    if are_too_many(faults.min(), len(times)):
        cause = f"{faults.min():,} of them are missing or not a time"
    elif not np.allclose(times, times.iloc[:, :1], rtol=0, atol=1e-3, equal_nan=True):
        cause = "the dates do not show whether the day or the month comes first"
    elif not times.iloc[:, 0].max():
        cause = "they are all equal"
    else:
        note = f"Readings without a time, placed between their neighbours: {faults.min():,}."
        seconds = times.iloc[:, 0].reset_index(drop=True).interpolate(limit_direction="both")
        return seconds.to_numpy(copy=True), [note] if faults.min() else []
    return None, [
        f"The times were not used, because {cause}; the order of the rows stands in for them. "
        "Write them as seconds or as 2026-05-31 14:05:09, or set columns.time."
    ]


def _unit_s(unit: str, values: FloatArray) -> float:
    """Return the unit of numeric times, from its name or else from their size."""
    for spellings, unit_s in _UNIT_S.items():
        if re.fullmatch(spellings, unit):
            return unit_s
    distinct = pd.Series(np.unique(values))
    middle = distinct.median()
    # Seconds since midnight can be as large as serial days, but do not come in such small steps.
    if any(a < middle < b for a, b in _SERIAL_DAYS) and distinct.diff().median() < 0.005:
        return _DAY_S
    return next((u for u in (1e-3, 1e-6, 1e-9) if _EPOCH_S[0] < middle * u < _EPOCH_S[1]), 1.0)


def _plain(cell: str) -> str:
    """Return a time as pandas reads it. A zone's name goes, since few mean one offset."""
    text = tidy(cell[:60]).strip("[]")
    if ":" not in text:
        text = _PACKED.sub(r"\1-\2-\3 \4:\5:\6", text)
    return _ZONE_NAME.sub("", _FRACTION_MARK.sub(".", text.replace("_", " ")))


def _on_calendar(texts: list[str], forms: tuple[str, ...]) -> FloatArray:
    """Return the Unix time of each text in the first form that fits it, or NaN."""
    unread, seconds = pd.Series(texts, dtype=object), np.full(len(texts), np.nan)
    for form in forms:
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(unread, format=form, utc=True, errors="coerce")
        moments = times.dt.tz_localize(None).to_numpy("datetime64[us]")
        seconds[unread.index] = (moments - np.datetime64(0, "us")) / np.timedelta64(1, "s")
        unread = unread[times.isna()]
    # A year that lost a digit is still a year.
    return np.where(np.abs(seconds) < _EPOCH_S[1], seconds, np.nan)
