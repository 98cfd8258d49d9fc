"""Which columns of a log hold the location, the pattern and the reading."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from irslab.errors import InputError
from irslab.hardware.surface import Surface
from irslab.logs.columns.names import Role, column_choice_error, role_of
from irslab.logs.columns.readings import (
    has_level_values,
    reading_columns,
    sampled_numbers,
    unnamed_reading,
)
from irslab.logs.format import LogFormat
from irslab.logs.patterns.cells import element_columns
from irslab.logs.patterns.files import PatternFile
from irslab.logs.patterns.strings import could_be_pattern
from irslab.tabular.cells import label_key
from irslab.tabular.table import Table

_CLOCK = re.compile(r".*\d:\d\d.*|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{9,}([.,]\d+)?")


@dataclass(frozen=True)
class LogColumns:
    """The columns of a log that are read, by their indices.

    Attributes:
        location: The columns that together label a location; none if there is only one.
        pattern: One column of ids or strings, or a column for each element.
        power: One column of readings, or a column for each receiver.
    """

    location: list[int]
    pattern: list[int]
    power: list[int]

    @property
    def used(self) -> list[int]:
        """The location, pattern and power columns together."""
        return [*self.location, *self.pattern, *self.power]


def choose_columns(
    table: Table, log_format: LogFormat, surface: Surface, patterns: PatternFile | None
) -> LogColumns:
    """Return the columns that the user named, find the others, and refuse if that is ambiguous."""
    location = _named_location(table, log_format)
    power = [table.find(name, "columns.power") for name in log_format.power_columns]
    named = log_format.pattern_column
    pattern = [] if named is None else [table.find(named, "columns.pattern")]
    taken = [*(location or []), *pattern, *power]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise InputError(
            f"{table.path}: {table.title(twice[0])} is named twice. "
            "Give columns.location, columns.pattern and columns.power different columns."
        )
    free = {k: role_of(table.names[k]) for k in table.columns if k not in taken}

    def take(columns: list[int]) -> list[int]:
        for column in columns:
            free.pop(column, None)
        return columns

    pattern = pattern or take(_pattern_columns(table, free, surface, patterns))
    if not table.has_header:
        free = {k: role for k, role in free.items() if not _mostly_matches(table.sample[k], _CLOCK)}
        power = power or take([unnamed_reading(table, list(free))])
        if location is None:
            location = [] if len(power) > 1 else _unnamed_location(table, list(free), power[0])
    if location is None:
        location = take(_location_columns(table, free))
    power = power or reading_columns(table, free, wide=not location)
    return LogColumns(location, pattern, power)


def looks_like_log(table: Table) -> bool:
    """Return whether a worksheet could be a log, as opposed to notes or a list of patterns."""
    roles = {role_of(name) for name in table.names}
    if table.has_header and not roles & {Role.PATTERN, Role.PATTERN_STRING, Role.COUNTER}:
        return False
    levels = any(has_level_values(sampled_numbers(table, column)) for column in table.columns[-50:])
    return bool(roles & {Role.RECEIVED, Role.POWER}) or (levels and len(table.sample[0]) > 10)


def _named_location(table: Table, log_format: LogFormat) -> list[int] | None:
    named = log_format.location_column
    if named is None:
        return None
    names = [named] if isinstance(named, str | int) else list(named)
    if [str(name).lower() for name in names] == ["none"]:
        return []
    return [table.find(name, "columns.location") for name in names]


def _columns_with_role(free: dict[int, Role], *roles: Role) -> list[int]:
    return [column for column, role in free.items() if role in roles]


def _mostly_matches(cells: Sequence[str], form: re.Pattern[str]) -> bool:
    return 2 * sum(bool(form.fullmatch(cell)) for cell in cells) > len(cells)


def _pattern_columns(
    table: Table, free: dict[int, Role], surface: Surface, patterns: PatternFile | None
) -> list[int]:
    def spelt(column: int) -> bool:
        cells = table.sample[column][:50]
        return 2 * sum(could_be_pattern(cell, surface) for cell in cells) > len(cells)

    named = _columns_with_role(free, Role.PATTERN)
    strings = _columns_with_role(free, Role.PATTERN_STRING)
    unknown = _columns_with_role(free, Role.UNKNOWN)
    if patterns is None:
        if elements := element_columns(table, surface):
            return elements
        fitting = [column for column in named + strings if spelt(column)]
        # "bits" beside "hex" spell the same pattern.
        if len(fitting) > 1 and set(fitting) <= set(strings) and _group_rows_alike(table, fitting):
            fitting = fitting[:1]
        found = fitting or list(filter(spelt, unknown)) or strings or named
    else:
        found = named or _id_columns(
            table, _columns_with_role(free, Role.COUNTER, Role.UNKNOWN), patterns
        )
        if len(named) > 1:
            found = _id_columns(table, named, patterns, margin=np.inf) or named
        if not named and table.has_header and strings:
            found = _id_columns(table, strings, patterns) or list(filter(spelt, strings)) or found
        found = found or list(filter(spelt, unknown))
    if len(found) != 1:
        raise column_choice_error(table, "pattern", found)
    return found


def _id_columns(
    table: Table, columns: list[int], patterns: PatternFile, margin: float = 2.0
) -> list[int]:
    """Return the columns of pattern ids, except those with `margin` times fewer distinct ones."""
    ids = {label_key(label) for label in patterns.ids}
    if not patterns.has_ids:
        ids.add(str(len(ids)))
    columns = [
        column
        for column in columns[:50]
        if sum(label_key(cell) in ids for cell in table.sample[column])
        >= 0.7 * len(table.sample[column])
    ]
    if len(columns) < 2:
        return columns
    # Locations numbered 1, 2, 3 are valid ids too, but they are few.
    blocks = table.read([[column] for column in columns]).blocks
    counts = [len(ids.intersection(map(label_key, block.texts))) for block in blocks]
    return [k for k, count in zip(columns, counts, strict=True) if count * margin > max(counts)]


def _group_rows_alike(table: Table, columns: list[int]) -> bool:
    """Return whether columns group the first rows in the same way."""
    samples = [table.sample[column] for column in columns]
    return {len(set(sample)) for sample in samples} == {len(set(zip(*samples, strict=True)))}


def _location_columns(table: Table, free: dict[int, Role]) -> list[int]:
    found = _columns_with_role(free, Role.LOCATION, Role.DEVICE)
    # In a log with a column for each receiver, "UE" or "Rx" holds levels, not labels.
    found = [
        column
        for column in found
        if free[column] is Role.LOCATION or not has_level_values(sampled_numbers(table, column))
    ]
    if len(found) > 1:
        blocks = table.read([[column] for column in found], len(table.names)).blocks
        codes = {
            k: block.codes[:, 0].astype(np.int64) for k, block in zip(found, blocks, strict=True)
        }
        varying = [k for k in found if len(np.unique(codes[k])) > 1] or found[:1]
        for one, other in combinations(varying, 2):
            pairs = len(np.unique(codes[one] << 32 | codes[other]))
            if pairs > max(codes[one].max(), codes[other].max()) + 1:
                raise column_choice_error(table, "location", varying)
        # Where one column refines the other, as seats do rooms, the finer is the location.
        found = [max(varying, key=lambda k: (codes[k].max(), free[k] is Role.LOCATION))]
    coordinates = _columns_with_role(free, Role.COORDINATE)
    if coordinates and found and free[found[0]] is Role.DEVICE:
        # One phone may have been carried from point to point.
        return found + coordinates
    return found or coordinates


def _unnamed_location(table: Table, columns: list[int], reading: int) -> list[int]:
    # A number after the reading is more likely another measurement than a label.
    if len(columns) > 1 or any(k > reading and len(sampled_numbers(table, k)) for k in columns):
        raise column_choice_error(table, "location", columns)
    return columns
