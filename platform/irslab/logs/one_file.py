"""From one file of a log to its single readings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.logs import doubts
from irslab.logs.averaging import distinct_rows
from irslab.logs.columns.choice import LogColumns, choose_columns, looks_like_log
from irslab.logs.columns.names import is_column_name
from irslab.logs.format import LogFormat
from irslab.logs.limits import check_locations
from irslab.logs.patterns.book import PatternFile
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.rows.frequencies import carriers
from irslab.logs.rows.patterns import LoggedPatterns, resolve_patterns
from irslab.logs.rows.reading import LogRows, read_rows
from irslab.logs.rows.times import TimeError, read_times
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import label_key
from irslab.tabular.opening import open_table
from irslab.tabular.table import Table, listing


@dataclass(frozen=True)
class FileReadings:
    """The readings of one file, in its order. The arrays end in the shape (readings,).

    Attributes:
        path: The file.
        labels: The labels of its locations; empty for the only one of a log.
        patterns: Its patterns.
        location: Index into `labels`.
        pattern: Index into `patterns.states`.
        levels_db: The readings.
        frequency_hz: NaN where the file gives none.
        times_s: As `read_times` returns them, or why they cannot be used, or None without any.
        notes: Sentences on the columns used and on everything inferred or left out.
    """

    path: Path
    labels: list[str]
    patterns: LoggedPatterns
    location: IntArray
    pattern: IntArray
    levels_db: FloatArray
    frequency_hz: FloatArray
    times_s: FloatArray | TimeError | None
    notes: list[str]


def read_file(
    path: Path,
    place: str,
    book: PatternFile | None,
    surface: Surface,
    log_format: LogFormat,
    coding: PatternCoding,
) -> FileReadings:
    """Read one file. `place` begins the labels of its locations, and may be empty."""
    with open_table(
        path,
        is_column_name,
        encoding=log_format.encoding,
        separator=log_format.separator_character,
        sheet=log_format.sheet,
        suits=looks_like_log,
        sheet_remedy="Set log_format.sheet to the one with the readings.",
    ) as table:
        columns = choose_columns(table, log_format, surface, book)
        rows = read_rows(table, columns, surface, log_format.unit)
        logged = resolve_patterns(
            table,
            columns.pattern,
            rows.patterns,
            rows.lines,
            surface,
            coding,
            book,
            log_format.first_pattern_id,
        )
        first, merged = distinct_rows(logged.states.astype(np.uint8))
        row, receiver = np.nonzero(~np.isnan(rows.levels_db))
        labels, location, empty = _receivers(table, place, columns, rows, row, receiver)
        check_locations(path, len(labels), len(first))
        pattern, levels_db = logged.of_row[row], rows.levels_db[row, receiver]
        carrier = np.maximum(carriers(rows.frequency_hz)[1], 0)[row]
        if columns.frequency and log_format.frequency_column is None:
            doubts.check_frequencies(table, columns.frequency[0], carrier)
        hint = doubts.second_panel_hint(table, columns, book)
        if log_format.location_column is None and len(columns.power) == 1:
            condition = carrier * len(first) + merged[pattern]
            doubts.check_grouping(table, columns, rows.lines, location, condition, levels_db, hint)
    times_s: FloatArray | TimeError | None = None
    if columns.time:
        try:
            times_s = read_times(table, columns.time, rows.times, rows.lines)[:, row]
        except TimeError as error:
            times_s = error.with_traceback(None)
    notes = [
        *doubts.column_notes(table, columns, levels_db, alone=not place),
        *([hint] if hint else []),
        *table.notes,
        *logged.notes,
        *rows.notes,
        *rows.locations.notes,
    ]
    if empty:
        notes.append(f"Left out for lack of readings: {listing(empty[:8], len(empty))}.")
    return FileReadings(
        path, labels, logged, location, pattern, levels_db, rows.frequency_hz[row], times_s, notes
    )


def _receivers(
    table: Table, place: str, columns: LogColumns, rows: LogRows, row: IntArray, receiver: IntArray
) -> tuple[list[str], IntArray, list[str]]:
    """Return the locations' labels, each reading's location, and the columns with no reading."""
    width = len(columns.power)
    used, location = np.unique(rows.locations.of_row[row] * width + receiver, return_inverse=True)
    names = [table.names[column] or f"column {column + 1}" for column in columns.power]
    labels = []
    for spot, column in zip(*np.divmod(used, width), strict=True):
        parts = [rows.locations.labels[spot]] if columns.location else []
        parts += [names[column]] * (width > 1)
        if place and [label_key(place)] != [label_key(part) for part in parts]:
            parts.insert(0, place)
        labels.append(", ".join(parts))
    empty = np.setdiff1d(np.arange(width), used % width)
    return labels, location, [table.title(columns.power[column]) for column in empty]
