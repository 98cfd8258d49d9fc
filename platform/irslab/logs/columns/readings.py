"""Which columns of a log hold readings, as opposed to settings and other measurements."""

import re

import numpy as np

from irslab.arrays import FloatArray
from irslab.logs.columns.names import (
    STATISTICS,
    UNITS,
    Role,
    column_choice_error,
    quantity_of,
    role_of,
)
from irslab.logs.rows.levels import PLACEHOLDERS
from irslab.tabular.cells import is_missing, parse_numbers, words
from irslab.tabular.table import Table

# The levels at a survey's receivers differ by less than this; unrelated quantities seldom do.
_SIMILAR_LEVELS_DB = 60.0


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
