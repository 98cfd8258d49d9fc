"""Which columns of a log hold the location, the pattern and the reading."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from irslab.errors import InputError, SettingError
from irslab.logs.columns.conditions import frequency_column, holds_times, time_columns
from irslab.logs.columns.names import Role, column_choice_error, numbered_columns, role_of
from irslab.logs.columns.readings import (
    has_level_values,
    reading_columns,
    sampled_numbers,
    unnamed_reading,
)
from irslab.logs.columns.remarks import cells_in_whole_line
from irslab.logs.format import LogFormat
from irslab.logs.patterns.book import PatternFile
from irslab.logs.patterns.cells import element_columns
from irslab.logs.patterns.strings import are_mostly_patterns
from irslab.logs.rows.locations import read_locations
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import label_key
from irslab.tabular.table import Table


@dataclass(frozen=True)
class LogColumns:
    """The columns of a log that are read, by their indices.

    Attributes:
        location: The columns that together label a location; none if there is only one.
        pattern: One column of ids or strings, one for each panel, or one for each element.
        power: One column of readings, or a column for each receiver.
        frequency: The column of carrier frequencies, if there is one.
        time: The column of times, after that of dates if they have their own; or none.
    """

    location: list[int]
    pattern: list[int]
    power: list[int]
    frequency: list[int]
    time: list[int]

    @property
    def used(self) -> list[int]:
        """All of them together."""
        return [*self.location, *self.pattern, *self.power, *self.frequency, *self.time]


def choose_columns(
    table: Table, log_format: LogFormat, surface: Surface, patterns: PatternFile | None
) -> LogColumns:
    """Return the columns that the user named, find the others, and refuse if that is ambiguous."""
    location = _named(table, log_format.location_column, "columns.location")
    frequency = _named(table, log_format.frequency_column, "columns.frequency")
    time = _named(table, log_format.time_column, "columns.time")
    power = [table.find(name, "columns.power") for name in log_format.power_columns]
    pattern = [table.find(name, "columns.pattern") for name in log_format.pattern_columns]
    if len(pattern) not in (0, 1, surface.panels):
        raise SettingError(
            f"columns.pattern has {len(pattern)} columns, but irs.panels is {surface.panels}. "
            f"Name one column, or set irs.panels={len(pattern)} if each is for a panel."
        )
    taken = [*(location or []), *pattern, *power, *(frequency or []), *(time or [])]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise InputError(
            f"{table.path}: {table.title(twice[0])} is named twice. "
            "Give each of the columns.* settings different columns."
        )
    free = {k: role_of(table.names[k]) for k in table.columns if k not in taken}

    def take(columns: list[int]) -> list[int]:
        for column in columns:
            free.pop(column, None)
        return columns

    pattern = pattern or take(
        _panel_columns(table, free, surface, patterns)
        or _pattern_columns(table, free, surface, patterns)
    )
    if frequency is None:
        frequency = take(frequency_column(table, list(free)))
    if time is None:
        time = take(time_columns(table, list(free)))
    if not table.has_header:
        free = {k: role for k, role in free.items() if not holds_times(table.sample[k])}
        power = power or take([unnamed_reading(table, list(free))])
        if location is None:
            location = [] if len(power) > 1 else _unnamed_location(table, list(free), power[0])
    if location is None:
        location = take(_location_columns(table, free))
    power = power or reading_columns(table, free, wide=not location)
    return LogColumns(location, pattern, power, frequency, time)


def looks_like_log(table: Table) -> bool:
    """Return whether a worksheet could be a log, as opposed to notes or a list of patterns."""
    roles = {role_of(name) for name in table.names}
    if table.has_header and not roles & {Role.PATTERN, Role.PATTERN_STRING, Role.COUNTER}:
        return False
    levels = any(has_level_values(sampled_numbers(table, column)) for column in table.columns[-50:])
    return bool(roles & {Role.RECEIVED, Role.POWER}) or (levels and len(table.sample[0]) > 10)


def _named(
    table: Table, named: str | int | tuple[str | int, ...] | None, setting: str
) -> list[int] | None:
    """Return the columns that a setting names, none for "none", or None if it is not set."""
    if named is None:
        return None
    names = [named] if isinstance(named, str | int) else list(named)
    if [str(name).lower() for name in names] == ["none"]:
        return []
    return [table.find(name, setting) for name in names]


def _columns_with_role(free: dict[int, Role], *roles: Role) -> list[int]:
    return [column for column, role in free.items() if role in roles]


def _is_spelt(table: Table, column: int, surface: Surface) -> bool:
    """Return whether a column holds whole patterns as strings, and not their ids."""
    return are_mostly_patterns(table.sample[column][:50], surface)


def _panel_columns(
    table: Table, free: dict[int, Role], surface: Surface, patterns: PatternFile | None
) -> list[int]:
    """Return a column of ids or strings for each panel, or none if one column is for them all."""
    if surface.panels == 1 or (patterns and patterns.states.shape[1] == surface.elements):
        return []
    possible = _columns_with_role(free, Role.PATTERN, Role.PATTERN_STRING, Role.UNKNOWN)
    if patterns is None:
        panel = replace(surface, panels=1)
        found = [column for column in possible if _is_spelt(table, column, panel)]
        if len(found) != surface.panels or element_columns(table, surface):
            return []
    else:
        found = id_columns(table, possible, patterns, margin=np.inf)
        if len(found) < surface.panels:
            counters = _columns_with_role(free, Role.COUNTER)
            found = id_columns(table, sorted(possible + counters), patterns, margin=np.inf)
        if len(found) != surface.panels:
            raise InputError(
                f"{patterns.path.name} holds patterns of one panel, so {table.path} needs "
                f"{surface.panels} columns of their ids; it has {table.titles(found) or 'none'}. "
                "Set columns.pattern=[a,b] to the column of each panel, or check irs.panels."
            )
    for family in numbered_columns(table.names):
        if sorted(family.values()) == found:
            return [family[number] for number in sorted(family)]
    return found


def _pattern_columns(
    table: Table, free: dict[int, Role], surface: Surface, patterns: PatternFile | None
) -> list[int]:
    def spelt(column: int) -> bool:
        return _is_spelt(table, column, surface)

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
        found = named or id_columns(
            table, _columns_with_role(free, Role.COUNTER, Role.UNKNOWN), patterns
        )
        if len(named) > 1:
            found = id_columns(table, named, patterns, margin=np.inf) or named
        if not named and table.has_header and strings:
            found = id_columns(table, strings, patterns) or list(filter(spelt, strings)) or found
        found = found or list(filter(spelt, unknown))
    if len(found) != 1:
        raise column_choice_error(table, "pattern", found)
    return found


def id_columns(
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
        least_cells = cells_in_whole_line(table, found)
        blocks = table.read([[column] for column in found], least_cells).blocks
        codes = {
            k: read_locations(table, [k], block).of_row.astype(np.int64)
            for k, block in zip(found, blocks, strict=True)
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
