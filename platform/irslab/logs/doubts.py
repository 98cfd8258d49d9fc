"""Signs that a log was misunderstood although it could be read, as notes or as refusals."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs.averaging import repeat_spread_db
from irslab.logs.columns.choice import LogColumns, id_columns
from irslab.logs.columns.names import Role, is_summary, role_of
from irslab.logs.patterns.book import PatternFile
from irslab.tabular.cells import parse_numbers
from irslab.tabular.table import Table, quoted_listing

# Repeats at one place agree better than this; readings at different places do not.
_WIDE_SPREAD_DB = 2.5
_FEW_READINGS = 4


def column_notes(
    table: Table, columns: LogColumns, levels_db: FloatArray, alone: bool
) -> list[str]:
    """Say which columns were used, and what looks odd; `alone` is for a log of one file."""
    where = f"the location from {table.titles(columns.location)}"
    if not columns.location:
        where = "all at one location" if alone else "the location from the file's name"
        where = "each a location" if len(columns.power) > 1 else where
    conditions = "".join(
        f"; the {name} from {table.titles(used)}"
        for name, used in (("frequency", columns.frequency), ("time", columns.time))
        if used
    )
    notes = [
        f"Columns used: the pattern from {table.titles(columns.pattern)}; the readings from "
        f"{table.titles(columns.power)}; {where}{conditions}."
    ]
    unused = _unused_columns(table, columns)
    if unused:
        notes.append(f"Columns not used: {table.titles(unused)}.")
    summaries = [column for column in unused if is_summary(table.names[column])]
    if summaries and len(columns.power) > 1:
        notes.append(
            f"Not a location, but a summary of the other columns: {table.titles(summaries)}. "
            "To use such a column, list it in columns.power."
        )
    if len(levels_db) > 1 and np.ptp(levels_db) == 0:
        notes.append("All readings are equal. If that column is a setting, set columns.power.")
    for column in _unused_columns(table, columns, Role.TRANSMITTED):
        values = parse_numbers(table.sample[column], thousands=False).values
        if len(np.unique(values[np.isfinite(values)])) > 1:
            notes.append(f"{table.title(column)} varies; the readings are not corrected for it.")
    return notes


def second_panel_hint(table: Table, columns: LogColumns, book: PatternFile | None) -> str:
    """Return a sentence on unused columns that hold pattern ids too, or nothing."""
    if book is None or len(columns.pattern) > 1:
        return ""
    own = table.sample[columns.pattern[0]]

    def varies_freely(cells: list[str]) -> bool:
        # A counter rises, and a copy of the ids is the same whenever an id recurs.
        rising = (np.diff(parse_numbers(cells).values) >= 0).all() and len(set(cells)) == len(cells)
        copied = cells == own or len(set(zip(own, cells, strict=True))) == len(set(own)) < len(own)
        return not rising and not copied and len(set(cells)) > _FEW_READINGS

    unused = _unused_columns(table, columns, Role.UNKNOWN, Role.PATTERN)
    varying = [column for column in unused if varies_freely(table.sample[column])]
    if not (found := id_columns(table, varying, book, margin=np.inf)):
        return ""
    return (
        f"There are pattern ids in {table.titles(found)} too. If each column drives a panel of its "
        f"own, set irs.panels={len(found) + 1}."
    )


def location_notes(labels: list[str], location: IntArray, jitter_db: float | None) -> list[str]:
    """Remark on signs of a mistyped label, or of several places under one."""
    notes = []
    counts = np.bincount(location)
    rare = np.flatnonzero((counts < _FEW_READINGS) & (counts < counts.max() / _FEW_READINGS))
    if len(rare):
        names = quoted_listing([labels[k] for k in rare])
        notes.append(f"Very few readings are from {names}; check for mistyped labels.")
    if jitter_db is not None and jitter_db > _WIDE_SPREAD_DB:
        notes.append(
            f"Repeats of a pattern differ by {jitter_db:.1f} dB. If they were taken at different "
            "places, set columns.location."
        )
    return notes


def check_grouping(
    table: Table,
    columns: LogColumns,
    lines: IntArray,
    location: IntArray,
    condition: IntArray,
    levels_db: FloatArray,
    hint: str,
) -> None:
    """Refuse a guessed location column that seems to split the real locations, or to merge them.

    Args:
        table: The log.
        columns: The columns that were chosen.
        lines: Each reading's line number.
        location: Each reading's location.
        condition: A number for each reading's pattern and frequency.
        levels_db: The readings.
        hint: Another explanation, to put before the remedy.
    """
    places = int(location.max()) + 1
    if _is_scattered(location):
        roles = {role_of(table.names[column]) for column in columns.location}
        if Role.LOCATION not in roles:
            raise InputError(
                f"{table.path}: {table.titles(columns.location)} would make {places:,} locations "
                f"of {len(lines):,} readings, as a drifting position or a counter does. Set "
                "columns.location to a column of labels, or to none for one location."
            )
    cell = location.astype(np.int64) * (int(condition.max()) + 1) + condition
    unknown = _unused_columns(table, columns, Role.UNKNOWN, Role.COUNTER)
    if columns.location or not unknown:
        return
    spread_db = repeat_spread_db(cell, levels_db)
    if spread_db is None or spread_db < _WIDE_SPREAD_DB:
        return
    repeats = len(cell) / len(np.unique(cell))
    for column in unknown[:10]:
        rows = table.read([[column]])
        codes = rows.blocks[0].codes[np.searchsorted(rows.lines, lines), 0]
        values = len(np.unique(codes))
        if 1 < values <= min(len(lines) / _FEW_READINGS, 4 * repeats):
            within_db = repeat_spread_db(cell * (codes.max() + 1) + codes, levels_db)
            if within_db is None or within_db < spread_db / 2:
                raise InputError(
                    f"{table.path}: readings of one pattern differ by {spread_db:.1f} dB between "
                    f"the values of {table.title(column)}, which may be locations. "
                    f"{f'{hint} Otherwise set' if hint else 'Set'} columns.location to it, or to "
                    "none to average them."
                )


def check_frequencies(table: Table, column: int, carrier: IntArray) -> None:
    """Refuse a guessed frequency column that leaves each frequency next to no readings."""
    if _is_scattered(carrier):
        raise InputError(
            f"{table.path}: {table.title(column)} would make {carrier.max() + 1:,} frequencies of "
            f"{len(carrier):,} readings. Set columns.frequency=none to take them as one."
        )


def _unused_columns(table: Table, columns: LogColumns, *roles: Role) -> list[int]:
    """Return the columns that are not read; with `roles`, only those whose names suggest one."""
    unused = sorted(set(table.columns) - set(columns.used))
    return [column for column in unused if not roles or role_of(table.names[column]) in roles]


def _is_scattered(group: IntArray) -> bool:
    """Return whether the readings fall into many groups, most of which have very few."""
    return bool(group.max() >= _FEW_READINGS and np.median(np.bincount(group)) < _FEW_READINGS)
