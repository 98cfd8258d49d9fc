"""Which columns of a log say when a reading was taken, and at which frequency."""

import re
from collections.abc import Sequence
from itertools import pairwise

from irslab.logs.columns.names import column_choice_error
from irslab.tabular.cells import name_key, parse_numbers
from irslab.tabular.table import Table

_CLOCK = re.compile(r".*\d:\d\d.*")
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_EPOCH = re.compile(r"\d{9,}([.,]\d+)?")

_DATE_NAME = re.compile(r"(date|datum|day|fecha)(utc|[dmy]+)?")
# "Sweep time" and "dwell time" are settings, so the words before "time" are listed too.
_TIME_NAME = re.compile(
    r"(unix|posix|utc|iso|gps|local|system|pc|host|wall|log|measurement|meas|rel|relative|total)?"
    r"(date|datum|time|stamp|ts|epoch|elapsed|uptime|clock|utc|zeit|uhrzeit|zeitstempel|heure|hora)+"
    r"(iso\d*|unix|local|ofday|[hms]+f*|in)?([mμun]?s|[a-z]*sec(ond)?s?|min(utes)?|h|hours)?"
)
# These may as well be a temperature or a receiver, so their values must rise.
_SHORT_TIME_NAME = re.compile(r"t?([mμun]?s|m?sec|(milli)?seconds|millis|micros|min)?")
_FREQUENCY_NAME = re.compile(
    r"(carrier|center|centre|rf|tx|rx|cw|dl|signal|test)?"
    r"((freq|frequency|frequenz|fréquence|frecuencia|carrier|fc)(in)?([kmg]?hz)?|f?[kmg]?hz)"
)


def holds_times(cells: Sequence[str]) -> bool:
    """Return whether the cells of a column without a name are clock times, dates or epochs."""
    return any(_mostly(cells, form) for form in (_CLOCK, _DATE, _EPOCH))


def time_columns(table: Table, free: Sequence[int]) -> list[int]:
    """Return the column of times, after that of dates if they have their own, or none."""
    sample = table.sample
    if table.has_header:
        keys = {column: name_key(table.names[column]) for column in free if table.names[column]}
        dates = [column for column, key in keys.items() if _DATE_NAME.fullmatch(key)]
        times = [
            column
            for column, key in keys.items()
            if (_TIME_NAME.fullmatch(key) and column not in dates)
            or (key and _SHORT_TIME_NAME.fullmatch(key) and _rises(sample[column]))
        ]
    else:
        dates = [column for column in free if _mostly(sample[column], _DATE)]
        # A long number that keeps recurring is a frequency or a serial number.
        times = [
            column
            for column in free
            if _mostly(sample[column], _CLOCK)
            or (_mostly(sample[column], _EPOCH) and 2 * _distinct(sample[column]) > len(sample[0]))
        ]
    if not times:
        return [column for column in dates[:1] if _mostly(sample[column], _CLOCK)]
    return [*dates[:1], max(times, key=lambda column: _distinct(sample[column]))]


def frequency_column(table: Table, free: Sequence[int]) -> list[int]:
    """Return the column of carrier frequencies, or none."""
    found = [k for k in free if _FREQUENCY_NAME.fullmatch(name_key(table.names[k]))]
    if len(found) < 2:
        return found
    varying = [column for column in found if _distinct(table.sample[column]) > 1]
    # The same frequencies in two units group the rows alike.
    together = _distinct(list(zip(*(table.sample[column] for column in varying), strict=True)))
    if any(_distinct(table.sample[column]) != together for column in varying):
        raise column_choice_error(table, "frequency", varying)
    return (varying or found)[:1]


def _mostly(cells: Sequence[str], form: re.Pattern[str]) -> bool:
    return 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)


def _distinct(cells: Sequence[object]) -> int:
    return len(set(cells))


def _rises(cells: Sequence[str]) -> bool:
    values = parse_numbers(cells, thousands=False).values
    falls = sum(not later >= earlier for earlier, later in pairwise(values))
    return _mostly(cells, _CLOCK) or bool(20 * falls < len(cells) and 0 <= values[0] < values[-1])
