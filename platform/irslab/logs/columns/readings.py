"""Which columns of a log hold readings, as opposed to settings and other measurements."""

import re
from contextlib import suppress

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.logs.columns.names import (
    STATISTICS,
    SUMMARIES,
    UNITS,
    Role,
    column_choice_error,
    is_summary,
    quantity_of,
    role_of,
)
from irslab.logs.rows.levels import PLACEHOLDERS
from irslab.tabular.cells import is_missing, parse_numbers, words
from irslab.tabular.table import Table

# The levels at a survey's receivers differ by less than this; unrelated quantities seldom do.
_SIMILAR_LEVELS_DB = 60.0
# A mean, an extreme or a total of some levels lies within this of them.
_SUMMARY_DB = 15.0
# A number as accountants, instruments and note-takers mark it: (70), <-100, ~-70, 70-, -70*.
_MARKED_NUMBER = re.compile(r"[(<>≤≥~≈] ?-?\d+([.,]\d+)?\)?( ?dBm?)?|-?\d+([.,]\d+)? ?[-*?]")


def sampled_numbers(table: Table, column: int) -> FloatArray:
    """Return the numbers in the first rows, or none if the column is mostly words."""
    parsed = parse_numbers(table.sample[column], thousands=False)
    values = parsed.values[np.isfinite(parsed.values)]
    if parsed.unreadable.sum() > len(values):
        return values[:0]
    return values[~np.isin(values, PLACEHOLDERS)]


def has_level_values(values: FloatArray) -> bool:
    """Return whether numbers are negative or fractional, which labels and ids are not."""
    return bool(len(values)) and bool(np.median(values) < 0 or (values % 1).any())


def _counts_up(values: FloatArray) -> bool:
    """Return whether numbers rise as a counter or a clock does."""
    return len(values) > 4 and bool(0 <= values[0] < values[-1] and (np.diff(values) >= 0).all())


def _varies_like_readings(values: FloatArray) -> bool:
    return len(np.unique(values)) > 1 and abs(float(np.median(values))) < 1e4


def _looks_like_setting(values: FloatArray) -> bool:
    return len(np.unique(values)) <= 4 or np.mean(np.diff(values) != 0) < 0.1


def reading_columns(table: Table, free: dict[int, Role], wide: bool) -> list[int]:
    """Return the one column of readings, or, if the log may be `wide`, one for each receiver."""
    summaries = [column for column in free if is_summary(table.names[column])]
    others = {column: role for column, role in free.items() if column not in summaries}
    if wide and not any(role in (Role.RECEIVED, Role.POWER) for role in others.values()):
        _refuse_marked_numbers(table, [k for k in others if free[k] in (Role.UNKNOWN, Role.DEVICE)])
    if wide and summaries:
        with suppress(InputError):
            receivers = _reading_columns(table, others, wide)
            named = [k for k in summaries if free[k] in (Role.RECEIVED, Role.POWER)]
            if len(receivers) > 1 and all(_is_among(table, k, receivers) for k in named):
                return receivers
    found = _reading_columns(table, free, wide)
    # "hall min" and "hall max" are not two places.
    places = {tuple(w for w in words(table.names[k]) if w not in SUMMARIES) for k in found}
    summed = [column for column in found if SUMMARIES.intersection(words(table.names[column]))]
    if len(found) > 1 and summed and (len(places) < len(found) or set(found) & set(summaries)):
        raise column_choice_error(table, "reading", found)
    return found


def _refuse_marked_numbers(table: Table, columns: list[int]) -> None:
    """Refuse a column that would be a receiver, were its numbers written plainly."""
    for column in columns:
        marked = [cell for cell in table.sample[column] if _MARKED_NUMBER.fullmatch(cell)]
        if 2 * len(marked) > len(table.sample[column]):
            line = next(line for line, row in table.head if row[column : column + 1] == marked[:1])
            raise InputError(
                f"{table.at(line)}: the reading '{marked[0]}' in {table.title(column)} is not a "
                "number. Write plain numbers such as -70, or leave it out of columns.power."
            )


def _is_among(table: Table, column: int, receivers: list[int]) -> bool:
    """Return whether a column's level is near the receivers', as a summary of them would be."""
    own = sampled_numbers(table, column)
    theirs = np.concatenate([sampled_numbers(table, k) for k in receivers])
    if not len(own) or not len(theirs):
        return bool(len(theirs))
    return bool(theirs.min() - _SUMMARY_DB < np.median(own) < theirs.max() + _SUMMARY_DB)


def _reading_columns(table: Table, free: dict[int, Role], wide: bool) -> list[int]:
    numbers = {column: sampled_numbers(table, column) for column in free}

    def numeric(*roles: Role) -> list[int]:
        return [
            column
            for column in free
            if free[column] in roles
            and (
                len(numbers[column])
                or free[column] is Role.RECEIVED
                or (table.names[column] and all(map(is_missing, table.sample[column])))
            )
        ]

    unknown = [
        column
        for column in numeric(Role.UNKNOWN, Role.DEVICE)
        if _has_unit(table.names[column]) or not _counts_up(numbers[column])
    ]
    varying = [column for column in unknown if _varies_like_readings(numbers[column])]
    named = numeric(Role.RECEIVED, Role.POWER) or numeric(Role.VALUE)
    if len(named) > 1:
        if wide and _are_receiver_names([table.names[column] for column in named]):
            return named
        raise column_choice_error(table, "reading", named)
    if named:
        if free[named[0]] is Role.RECEIVED:
            return named
        setting = _looks_like_setting(numbers[named[0]])
        rivals = [
            column
            for column in varying + numeric(Role.VALUE)
            if column != named[0]
            and _varies_like_readings(numbers[column])
            and (setting or np.median(numbers[column]) < 0 or _has_unit(table.names[column]))
        ]
        if rivals:
            raise column_choice_error(table, "reading", named + rivals)
        return named
    if wide and len(unknown) > 1:
        with_unit = [column for column in unknown if _has_unit(table.names[column])]
        receivers = with_unit if len(with_unit) > 1 else [k for k in unknown if table.names[k]]
        with_numbers = [column for column in receivers if len(numbers[column])]
        levels = [np.median(numbers[column]) for column in with_numbers]
        alike = len({re.sub(r"\d+", "", table.names[column]) for column in with_numbers}) == 1
        if with_numbers and (
            alike or (set(with_numbers) <= set(varying) and np.ptp(levels) < _SIMILAR_LEVELS_DB)
        ):
            return receivers
        varying = with_numbers
    if len(varying) != 1:
        raise column_choice_error(table, "reading", varying)
    return varying


def _has_unit(name: str) -> bool:
    return not UNITS.isdisjoint(words(name))


def _are_receiver_names(names: list[str]) -> bool:
    """Return whether names like "RSRP hall" and "RSRP desk" are one quantity at several places."""
    quantities = {quantity_of(name) for name in names}
    places = [tuple(w for w in words(name) if w not in quantity_of(name) | UNITS) for name in names]
    variants = STATISTICS | {"ss", "csi", "nr", "lte", "serving", "neighbour", "neighbor", "index"}
    return (
        len(quantities) == 1
        and len(set(places)) == len(places)
        and len({role_of(name) for name in names}) == 1
        and all(set(place) - variants for place in places)
        and len({tuple(w for w in place if w not in variants) for place in places}) == len(places)
    )


def unnamed_reading(table: Table, columns: list[int]) -> int:
    """Return the column of readings in a log that has no header."""
    numeric = [column for column in columns if len(sampled_numbers(table, column))]
    found = [column for column in numeric if has_level_values(sampled_numbers(table, column))]
    # Report indices look like labels, so they must stand last, as in a clean log.
    if not found and len(columns) <= 2 and numeric[-1:] == table.columns[-1:]:
        found = numeric[-1:]
    if len(found) != 1:
        raise column_choice_error(table, "reading", found or numeric)
    return found[0]
