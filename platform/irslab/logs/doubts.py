"""Signs that a log was misunderstood although it could be read, as notes or as refusals."""

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs.averaging import repeat_spread_db
from irslab.logs.columns.choice import LogColumns
from irslab.logs.columns.names import Role, role_of
from irslab.tabular.cells import parse_numbers
from irslab.tabular.table import Table, listing

# Repeats at one place agree better than this; readings at different places do not.
_WIDE_SPREAD_DB = 2.5
_FEW_READINGS = 4


def column_notes(table: Table, columns: LogColumns, levels_db: FloatArray) -> list[str]:
    """Say which columns were used, and what looks odd about them."""
    where = f"the location from {table.titles(columns.location)}"
    if not columns.location:
        where = "each a location" if len(columns.power) > 1 else "all at one location"
    notes = [
        f"Columns used: the pattern from {table.titles(columns.pattern)}; the readings from "
        f"{table.titles(columns.power)}; {where}."
    ]
    unused = sorted(set(table.columns) - set(columns.used))
    if unused:
        notes.append(f"Columns not used: {table.titles(unused)}.")
    if len(levels_db) > 1 and np.ptp(levels_db) == 0:
        notes.append("All readings are equal. If that column is a setting, set columns.power.")
    for column in unused:
        if role_of(table.names[column]) is Role.TRANSMITTED:
            values = parse_numbers(table.sample[column], thousands=False).values
            if len(np.unique(values[np.isfinite(values)])) > 1:
                notes.append(
                    f"{table.title(column)} varies; the readings are not corrected for it."
                )
    return notes


def location_notes(labels: list[str], location: IntArray, jitter_db: float | None) -> list[str]:
    """Remark on signs of a mistyped label, or of several places under one."""
    notes = []
    counts = np.bincount(location)
    rare = np.flatnonzero((counts < _FEW_READINGS) & (counts < counts.max() / _FEW_READINGS))
    if len(rare):
        names = listing([f"'{labels[k]}'" for k in rare[:8]], len(rare))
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
    pattern: IntArray,
    levels_db: FloatArray,
) -> None:
    """Refuse a guessed location column that seems to split the real locations, or to merge them."""
    places = int(location.max()) + 1
    if places > _FEW_READINGS and np.median(np.bincount(location)) < _FEW_READINGS:
        roles = {role_of(table.names[column]) for column in columns.location}
        if Role.LOCATION not in roles:
            raise InputError(
                f"{table.path}: {table.titles(columns.location)} would make {places:,} locations "
                f"of {len(lines):,} readings, as a drifting position or a counter does. Set "
                "columns.location to a column of labels, or to none for one location."
            )
    cell = location.astype(np.int64) * (int(pattern.max()) + 1) + pattern
    unknown = [
        column
        for column in table.columns
        if column not in columns.used
        and role_of(table.names[column]) in (Role.UNKNOWN, Role.COUNTER)
    ]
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
                    f"the values of {table.title(column)}, which may be locations. Set "
                    "columns.location to it, or to none to average them."
                )
