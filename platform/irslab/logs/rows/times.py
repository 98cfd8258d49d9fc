"""From the cells of a log's time column to seconds."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.tabular.cells import name_key, parse_numbers, tidy
from irslab.tabular.table import Block, Table

_DAY_S = 86_400.0
_UNIT_S = {
    r"ms|msec|milli(s|secs?|seconds?)": 1e-3,
    r"[uμ]s|usec|micro(s|seconds?)": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"s|secs?|seconds?": 1.0,
    r"min|minutes": 60.0,
    r"h|hours": 3600.0,
}
_NAMED_UNIT = re.compile(r"(?:.*(?:time|stamp|epoch|elapsed|zeit|ts)|t)?(?:in)?(.*)")
# The years 2000 to 2100 as spreadsheets, MATLAB and Unix count them.
_SERIAL_DAYS = ((36_526, 73_051), (730_486, 767_011))
_EPOCH_S = (9.4e8, 4.1e9)

_CLOCK = re.compile(r"^(?:(.*?\d):(\d\d?)(?::(\d\d?(?:[.,]\d+|:\d{3})?))?(?![\d:]))?(.*)$", re.M)
_PACKED = re.compile(r"^(20\d\d)-?([01]\d)-?([0-3]\d)[Tt_ -]?(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_SHORT_DATE = re.compile(r"(?<![\d:])(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?![\d:])")
_DATE_ORDERS = ("dmy", "mdy", "ymd")
_ZONE_NAME = re.compile(r" [A-Z]{1,3}[A-Z]T\b")
_TEXTS_AT_ONCE = 50_000
_MAX_DISTINCT_HOURS = 10_000


class TimeError(InputError):
    """The times cannot be used, though the readings can."""


def read_times(table: Table, columns: list[int], block: Block, lines: IntArray) -> FloatArray:
    """Return each row's time in seconds.

    Args:
        table: The log.
        columns: The column of times, after that of dates if they have their own.
        block: Their cells.
        lines: Each row's line number.

    Returns:
        Shape (1, rows), or (3, rows) for dates that may be in any of `_DATE_ORDERS`, with NaN
        where a date is impossible in that order. `settle_times` chooses among them.
    """
    used, of_row = np.unique(block.codes[:, -1], return_inverse=True)
    texts = [block.texts[code] for code in used.tolist()]
    middle = tidy(texts[len(texts) // 2])
    if _PACKED.match(middle):
        texts = [_PACKED.sub(r"\1-\2-\3 \4:\5:\6", tidy(text)) for text in texts]
    dates = block.codes[:, 0] if len(columns) > 1 else None
    if ":" in texts[len(texts) // 2]:
        seconds = _clock_seconds(texts, of_row, block.texts, dates)
    else:
        values, unit = _numbers(texts)
        values = values[of_row]
        if dates is not None and np.all(values < 1) and np.all(days := _days(block, dates)):
            values = values + days
        unit_s = _unit_s(unit or name_key(table.names[columns[-1]]), values)
        seconds = values[None] * unit_s
    if not np.isfinite(seconds).all(axis=1).any():
        row = int(np.isfinite(seconds).argmin(axis=1).max())
        text = " ".join(tidy(block.texts[code]) for code in block.codes[row])[:40]
        raise TimeError(f"'{text}' on row {lines[row]} of {table.path.name} is not a time")
    return seconds


def settle_times(files: Sequence[FloatArray]) -> FloatArray:
    """Join what `read_times` gave for each file, as seconds from the earliest reading."""
    orders = max(map(len, files))
    seconds = np.hstack([np.broadcast_to(part, (orders, part.shape[1])) for part in files])
    seconds = seconds[np.isfinite(seconds).all(axis=1)]
    seconds -= seconds.min(axis=1, keepdims=True)
    if not len(seconds) or np.ptp(seconds, axis=0).max() > 1e-3:
        raise TimeError("the dates do not show whether the day or the month comes first")
    if not seconds.any():
        raise TimeError("they are all equal")
    return seconds[0]


def _numbers(texts: list[str]) -> tuple[FloatArray, str]:
    """Return the numbers in some cells, NaN for the others, and the unit written after them."""
    try:
        return np.array([float(text.replace(",", ".")) for text in texts]), ""
    except ValueError:
        parsed = parse_numbers(texts)
        if parsed.ambiguous.any():
            parsed = parse_numbers(texts, thousands=False)
        unit = max(parsed.units)
        return np.where([other == unit for other in parsed.units], parsed.values, np.nan), unit


def _days(block: Block, dates: IntArray) -> FloatArray:
    """Return dates that are a spreadsheet's serial numbers, and 0 for those that are not."""
    used, of_row = np.unique(dates, return_inverse=True)
    return np.nan_to_num(_numbers([block.texts[code] for code in used.tolist()])[0])[of_row]


def _unit_s(name: str, values: FloatArray) -> float:
    """Return the unit of numeric times, from the end of a name or else from their size."""
    ending = _NAMED_UNIT.sub(r"\1", name, count=1)
    for spellings, unit_s in _UNIT_S.items():
        if re.fullmatch(spellings, ending):
            return unit_s
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 2:
        return 1.0
    # Seconds since midnight can be as large as serial days, but do not come in such small steps.
    in_days = any(low < distinct[0] < high for low, high in _SERIAL_DAYS)
    if in_days and np.median(np.diff(distinct)) < 0.005:
        return _DAY_S
    units_s = (1e-3, 1e-6, 1e-9)
    return next((u for u in units_s if _EPOCH_S[0] < distinct[0] * u < _EPOCH_S[1]), 1.0)


def _clock_seconds(
    texts: list[str], of_row: IntArray, date_texts: list[str], dates: IntArray | None
) -> FloatArray:
    """Read times with colons. Only the distinct hours need a calendar, so long logs are quick."""
    hours, hour, within_s = _split_at_hour(texts)
    hour, within_s = hour[of_row], within_s[of_row]
    bare = [re.fullmatch(r"\d{1,5}", head) is not None for head, _ in hours]
    if np.mean(np.array(bare)[hour]) < 0.5:
        return _on_calendar(hours)[:, hour] + within_s
    if dates is not None:
        pairs, hour = np.unique(dates.astype(np.int64) * len(hours) + hour, return_inverse=True)
        days = [tidy(date_texts[k]).removesuffix(" 00:00:00") for k in pairs // len(hours)]
        times = [hours[k] for k in pairs % len(hours)]
        dated = [(f"{day} {head}", tail) for day, (head, tail) in zip(days, times, strict=True)]
        return _on_calendar(dated)[:, hour] + within_s
    numbers = np.array([float(h) if ok else np.nan for (h, _), ok in zip(hours, bare, strict=True)])
    tails = [tail for _, tail in hours]
    if any(re.fullmatch(r"[.,]\d+", tail) for tail in tails):
        # Spreadsheets save a time with fractions as minutes and seconds, as in 59:58.5.
        fractions = _numbers([f"0{tail}" for tail in tails])[0]
        return _unwrapped((60 * numbers + fractions)[hour] + within_s / 60, 3600.0)[None]
    if not any(tails):
        return _unwrapped(3600 * numbers[hour] + within_s, _DAY_S)[None]
    start_s = _on_calendar([(f"1970-01-01 {head}", tail) for head, tail in hours])[0]
    return _unwrapped(start_s[hour] + within_s, _DAY_S)[None]


def _split_at_hour(texts: list[str]) -> tuple[list[tuple[str, str]], IntArray, FloatArray]:
    """Cut the minutes and seconds out of each text.

    Returns:
        The distinct remainders, as what stood before and after; which of them each text has; and
        its minutes and seconds in seconds, NaN if it has none.
    """
    hours: dict[tuple[str, str], int] = defaultdict(count().__next__)
    hour, within_s = [], []
    for start in range(0, len(texts), _TEXTS_AT_ONCE):
        chunk = texts[start : start + _TEXTS_AT_ONCE]
        found = _CLOCK.findall("\n".join(text[:60].replace("\n", " ") for text in chunk))
        hour.append(np.array([hours[head, tail] for head, _, _, tail in found]))
        minutes = np.array([float(parts[1] or "nan") for parts in found])
        seconds = _numbers([parts[2].replace(":", ".") or "0" for parts in found])[0]
        within_s.append(np.where((minutes < 60) & (seconds < 61), 60 * minutes + seconds, np.nan))
        if len(hours) > _MAX_DISTINCT_HOURS:
            raise TimeError(f"they fall in more than {_MAX_DISTINCT_HOURS:,} different hours")
    tidied = [(tidy(head).lstrip("["), tidy(tail).rstrip("]")) for head, tail in hours]
    return tidied, np.concatenate(hour), np.concatenate(within_s)


def _on_calendar(hours: list[tuple[str, str]]) -> FloatArray:
    """Return the start of each hour in seconds, for each order that its date could be in."""
    texts = [f"{head}:00:00 {tail}" for head, tail in hours]
    # A zone's name matters only if it changes, and few names are known to mean one offset.
    if len({name for text in texts for name in _ZONE_NAME.findall(text)}) == 1:
        texts = [_ZONE_NAME.sub("", text) for text in texts]
    orders = _DATE_ORDERS if any(map(_SHORT_DATE.search, texts)) else _DATE_ORDERS[:1]
    return np.array([[_timestamp_s(text, order) for text in texts] for order in orders])


def _timestamp_s(text: str, order: str) -> float:
    import pandas as pd

    if date := _SHORT_DATE.search(text):
        parts = dict(zip(order, date.group(1, 3, 4), strict=True))
        # Dates with dots always begin with the day.
        if (date[2] == "." and order != "dmy") or int(parts["m"]) > 12 or len(parts["d"]) > 2:
            return np.nan
        year = parts["y"] if len(parts["y"]) == 4 else 2000 + int(parts["y"])
        text = text.replace(date[0], f"{year}-{parts['m']:0>2}-{parts['d']:0>2}")
    try:
        with warnings.catch_warnings(action="error"):
            return float(pd.Timestamp(text.replace("_", " ").strip()).timestamp())
    except (ValueError, OverflowError, Warning):
        return np.nan


def _unwrapped(seconds: FloatArray, period_s: float) -> FloatArray:
    """Return the times of a clock that starts again after each period, as at midnight."""
    if not np.isfinite(seconds).all() or (np.diff(seconds) >= 0).all() or seconds.max() > period_s:
        return seconds
    seconds = np.unwrap(seconds, period=period_s)
    if (np.diff(seconds) < -period_s / 24).any() and np.ptp(seconds) > period_s:
        raise TimeError("they have no dates and are out of order")
    return seconds
