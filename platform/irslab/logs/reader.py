"""From a power log to a Survey. See docs/log-formats.md."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from irslab.arguments import as_instance, as_number, as_path
from irslab.arrays import IntArray
from irslab.errors import SettingError
from irslab.hardware.surface import Surface
from irslab.logs import averaging
from irslab.logs.columns.choice import LogColumns, choose_columns, looks_like_log
from irslab.logs.columns.names import is_column_name
from irslab.logs.doubts import check_grouping, column_notes, location_notes
from irslab.logs.format import LogFormat
from irslab.logs.limits import check_locations
from irslab.logs.patterns.files import read_patterns
from irslab.logs.patterns.strings import PatternCoding
from irslab.logs.readings import Readings
from irslab.logs.rows.patterns import resolve_patterns
from irslab.logs.rows.reading import LogRows, read_rows
from irslab.survey.readings import Survey
from irslab.tabular.opening import open_table
from irslab.tabular.table import Table, listing
from irslab.units import from_db


@dataclass(frozen=True)
class FieldLog:
    """A log as a survey, with what a report should say about it.

    Attributes:
        survey: Mean linear power, NaN where missing. It is the same, bit for bit, however the
            readings were ordered, labelled, laid out, saved or offset in dB.
        reference_db: The level at which `survey.power` is 1, that of the strongest reading.
        locations: The label of each row of `survey.power`.
        pattern_ids: An id of each of `survey.patterns`; an inline pattern's is its string.
        rows: The number of readings used.
        repeat_jitter_db: The standard deviation of repeated readings, if there are any.
        notes: Sentences on the columns used and on everything inferred or left out.
        readings: The single readings in the log's order, which is where drift shows.
    """

    survey: Survey
    reference_db: float
    locations: tuple[str, ...]
    pattern_ids: tuple[str, ...]
    rows: int
    repeat_jitter_db: float | None
    notes: tuple[str, ...]
    readings: Readings | None = None


def read_log(
    log: str | Path,
    patterns: str | Path | None,
    surface: Surface,
    *,
    log_format: LogFormat = LogFormat(),  # noqa: B008 (frozen)
    coding: PatternCoding = PatternCoding(),  # noqa: B008 (frozen)
    direct_path: bool = True,
    noise_floor_db: float | None = None,
) -> FieldLog:
    """Read a power log from real hardware.

    Args:
        log: Text or .xlsx, with a reading in each row or a column for each receiver.
        patterns: The file that defines the log's pattern ids, unless the log spells them out.
        surface: The surface that was measured.
        log_format: The columns, the unit and the like, where the file does not show them.
        coding: How pattern strings are spelt.
        direct_path: Whether the readings may hold a path that bypasses the surface.
        noise_floor_db: The noise in a reading, on the log's dB scale (dBm for report indices and
            linear units), or None if unknown.
    """
    log = as_path("log", log)
    patterns = None if patterns is None else as_path("patterns", patterns)
    as_instance("surface", surface, Surface)
    as_instance("log_format", log_format, LogFormat)
    as_instance("coding", coding, PatternCoding)
    # −inf dB says that there is no noise.
    if noise_floor_db is not None and not np.array_equal(noise_floor_db, -np.inf):
        noise_floor_db = as_number("noise_floor_db", noise_floor_db)
    with open_table(
        log,
        is_column_name,
        encoding=log_format.encoding,
        separator=log_format.separator_character,
        sheet=log_format.sheet,
        suits=looks_like_log,
        sheet_remedy="Set log_format.sheet to the one with the readings.",
    ) as table:
        file = None
        if patterns is not None:
            sheet, encoding = log_format.patterns_sheet, log_format.encoding
            file = read_patterns(patterns, surface, coding, sheet=sheet, encoding=encoding)
        columns = choose_columns(table, log_format, surface, file)
        rows = read_rows(table, columns, surface, log_format.unit)
        logged = resolve_patterns(
            table,
            columns.pattern,
            rows.patterns,
            rows.lines,
            surface,
            coding,
            file,
            log_format.first_pattern_id,
        )
        first, merged = averaging.distinct_rows(logged.states.astype(np.uint8))
        row, receiver = np.nonzero(~np.isnan(rows.levels_db))
        labels, location, empty = _receivers(table, columns, rows, row, receiver)
        check_locations(log, len(labels), len(first))
        pattern, levels_db = merged[logged.of_row][row], rows.levels_db[row, receiver]
        if log_format.location_column is None and len(columns.power) == 1:
            check_grouping(table, columns, rows.lines, location, pattern, levels_db)
    means = averaging.average(location, pattern, levels_db)
    states = logged.states[first]
    notes = [
        *column_notes(table, columns, levels_db),
        *table.notes,
        *(file.notes if file else ()),
        *logged.notes,
        *rows.notes,
        *rows.locations.notes,
        *location_notes(labels, location, means.jitter_db),
    ]
    if empty:
        notes.append(f"Left out for lack of readings: {listing(empty[:8], len(empty))}.")
    noise_floor = _noise_floor(noise_floor_db, means.reference_db)
    return FieldLog(
        survey=Survey(surface, states, means.power, noise_floor, direct_path),
        reference_db=means.reference_db,
        locations=tuple(labels[k] for k in means.locations),
        pattern_ids=tuple(logged.ids[k] for k in first),
        rows=len(levels_db),
        repeat_jitter_db=means.jitter_db,
        notes=tuple(notes),
        readings=Readings(
            np.argsort(means.locations)[location],
            pattern,
            from_db(averaging.relative_db(levels_db, means.reference_db)),
        ),
    )


def _receivers(
    table: Table, columns: LogColumns, rows: LogRows, row: IntArray, receiver: IntArray
) -> tuple[list[str], IntArray, list[str]]:
    """Return the locations' labels, each reading's location, and the columns with no reading."""
    width = len(columns.power)
    used, location = np.unique(rows.locations.of_row[row] * width + receiver, return_inverse=True)
    names = [table.names[column] or f"column {column + 1}" for column in columns.power]
    labels = []
    for place, column in zip(*np.divmod(used, width), strict=True):
        parts = [rows.locations.labels[place]] if columns.location or width == 1 else []
        labels.append(", ".join(parts + [names[column]] * (width > 1)))
    empty = np.setdiff1d(np.arange(width), used % width)
    return labels, location, [table.title(columns.power[column]) for column in empty]


def _noise_floor(noise_floor_db: float | None, reference_db: float) -> float | None:
    if noise_floor_db is None:
        return None
    if not noise_floor_db < reference_db:
        raise SettingError(
            f"The noise floor of {noise_floor_db:g} dB is not below the strongest reading, "
            f"{reference_db:g} dB. Give it on the log's scale, or leave it unknown."
        )
    return float(from_db(averaging.relative_db(noise_floor_db, reference_db)))
