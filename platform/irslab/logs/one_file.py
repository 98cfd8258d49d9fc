"""From one file of a log to its single readings. A damaged line is skipped, and reported."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs import damage, limits
from irslab.logs.averaging import distinct_rows
from irslab.logs.columns import LogColumns, choose_columns, column_notes
from irslab.logs.format import LogFormat
from irslab.logs.frequencies import carriers, read_frequencies
from irslab.logs.levels import read_levels
from irslab.logs.names import Role, is_known, role_of
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.columns import Patterns
from irslab.logs.patterns.logged import logged_patterns
from irslab.logs.times import read_times
from irslab.radio.hardware.surface import Surface
from irslab.tables import Table, TableFile, is_missing, open_table, parse_numbers
from irslab.text import check_limit, label_key, listing, name_key, tidy
from irslab.units import to_db

FEW_READINGS = 4
_MIN_OUTLIER_GAP_DB = 20.0


@dataclass(frozen=True)
class SingleReadings:
    """The readings of a file or a whole log, in its order. The arrays end in the shape (readings,).

    Attributes:
        labels: The labels of its locations; empty for the only one of a log.
        patterns: Its patterns.
        location: Index into `labels`.
        pattern: Index into `patterns.states`.
        levels_db: The readings.
        times_s: A file's as `read_times` returns them, a log's in one row, or None without any.
        notes: Sentences on the columns used and on everything inferred or left out.
        frequency_hz: A file's, NaN if it gives none. A log has them in its labels.
    """

    labels: list[str]
    patterns: Patterns
    location: IntArray
    pattern: IntArray
    levels_db: FloatArray
    times_s: FloatArray | None
    notes: list[str]
    frequency_hz: FloatArray = field(default_factory=lambda: np.empty(0))


def read_file(
    path: Path,
    place: str,
    book: Callable[[Surface], Patterns] | None,
    surface: Surface,
    log_format: LogFormat,
    coding: PatternCoding,
) -> SingleReadings:
    """Read one file. `place` begins its locations' labels, and is empty if it is the whole log."""
    file = _open(path, log_format)
    columns = choose_columns(file, log_format, surface, book is not None, not place)
    check_limit(path, file.expected_rows * len(columns.power), limits.MAX_READINGS, "readings")
    # A line may leave out the remarks at its end, but not a cell that most lines have.
    usual = [k for k in file.columns if sum(map(bool, file.sample[k])) > 0.8 * len(file.sample[k])]
    last = max(columns.pattern + columns.power + columns.location + usual)
    table = Table.read(file, columns.used + columns.doubtful, least_cells=last + 1)
    table = table.without_totals()
    table, levels_db, hz, notes = _sound_rows(table, columns, last, surface, log_format.unit)
    # The readings' texts take most of the memory.
    table = table.only(columns.pattern + columns.location + columns.time + columns.doubtful)
    _refuse_unnamed_locations(table, columns.doubtful)
    patterns, pattern = logged_patterns(
        table, columns.pattern, surface, coding, book, log_format.first_pattern_id
    )
    spots, spot = _locations(table, columns.location)
    if columns.location and "location" not in log_format.columns:
        _refuse_scattered(file, "location", columns.location, spot)
    if columns.frequency and "frequency" not in log_format.columns:
        _refuse_scattered(file, "frequency", columns.frequency, carriers(hz)[1])

    row, receiver = np.nonzero(~np.isnan(levels_db))
    width = len(columns.power)
    used, location = np.unique(spot[row] * width + receiver, return_inverse=True)
    limits.check_locations(path, len(used), 1)
    receivers = [file.names[k] or f"column {k + 1}" for k in columns.power] if width > 1 else [""]
    labels = [_joined([spots[k // width], receivers[k % width]]) for k in used]
    labels = [x if label_key(x) == label_key(place) else _joined([place, x]) for x in labels]
    if empty := [columns.power[k] for k in np.setdiff1d(range(width), used % width)]:
        notes.append(f"Left out for lack of readings: {file.titles(*empty)} of {path.name}.")
    opening = [*column_notes(file, columns, not place), *file.notes, *patterns.notes]
    return SingleReadings(
        labels,
        patterns,
        location,
        pattern[row],
        levels_db[row, receiver],
        read_times(table, columns.time)[:, row] if columns.time else None,
        [*opening, *notes],
        hz[row],
    )


def _open(path: Path, log_format: LogFormat) -> TableFile:
    given = [name for names in log_format.columns.values() for name in names]
    keys = {name_key(name) for name in given if isinstance(name, str) and not name.isdecimal()}

    def has_readings(file: TableFile) -> bool:
        roles = set(map(role_of, file.names))
        negative = any(cells and cells[0].startswith("-") for cells in file.sample)
        return bool(roles & {Role.RECEIVED, Role.POWER} or (file.known and negative))

    return open_table(
        path,
        lambda name: (
            is_known(name) or not keys.isdisjoint(map(name_key, (name, name.split("(")[0])))
        ),
        encoding=log_format.encoding,
        separator=log_format.separator_character,
        sheet=log_format.sheet,
        suits=has_readings,
        sheet_remedy="Set log_format.sheet to the one with the readings.",
    )


def _sound_rows(
    table: Table, columns: LogColumns, last: int, surface: Surface, unit: str
) -> tuple[Table, FloatArray, FloatArray, list[str]]:
    """Return the intact rows that have a reading, their levels and frequencies, and notes.

    `last` is the last column of a whole line, where a cut shows.
    """
    file, damaged, intact = table.file, dict(table.damaged), np.ones(len(table), dtype=bool)

    def skip(faulty: BoolArray | np.bool_, fault: str) -> None:
        damaged.update(dict.fromkeys(table.lines[faulty & intact].tolist(), fault))
        intact[faulty] = False

    levels_db, unreadable, notes = read_levels(table, columns.power, unit)
    for row, k in np.argwhere(unreadable)[::-1]:
        cell = tidy(table.cells[table.codes[row, len(columns.pattern) + k]])[:24]
        where = file.titles(columns.power[k])
        damaged[int(table.lines[row])] = f"its reading '{cell}' in {where} is not a number"
        intact[row] = False
    # No pattern gains more than N times over the mean of the others.
    gap_db = max(_MIN_OUTLIER_GAP_DB, float(to_db(surface.elements)))
    if codes := damage.status_codes(levels_db, gap_db):
        levels_db[np.isin(levels_db, codes)] = np.nan
        named = listing([f"{code:g}" for code in codes])
        notes.append(f"Values far from all readings were taken to mean 'no reading': {named}.")
    has_reading = ~np.isnan(levels_db).all(axis=1)
    skip(damage.impossible_levels(levels_db).any(axis=1), "its reading is out of all range")
    cells, which = table.distinct(columns.pattern)
    unset = np.array([len(tidy(cell)) < 5 and is_missing(cell) for cell in cells], bool)[which]
    per_element = len(columns.pattern) > surface.panels
    skip(has_reading & (unset.all if per_element else unset.any)(axis=1), "it names no pattern")
    labels, location = _locations(table, columns.location)
    if any(labels):
        blank = np.array([not label for label in labels])[location]
        skip(has_reading & blank, "its location is blank or a merged cell")
    hz = np.full(len(table), np.nan)
    if columns.frequency:
        hz, faulty = read_frequencies(table, columns.frequency[0])
        skip(has_reading & faulty, f"its {file.titles(*columns.frequency)} is no frequency")
    # Only text can be cut short or spliced.
    if file.source.sheet is None and len(table):
        if last in columns.power:
            final = np.where(intact, levels_db[:, columns.power.index(last)], np.nan)
            skip(damage.truncated_readings(final, location, gap_db), "its reading is cut short")
        if len(columns.location) == 1:
            skip(damage.spliced_labels(labels, location), "its location is cut or spliced")
        if file.source.is_unended and last in columns.power + columns.pattern:
            cut = damage.ends_short(table.cells[table.codes[-2000:, table.columns.index(last)]])
            skip((table.lines == file.source.lines) & cut, "the file ends in the middle of it")

    notes += damage.damage_notes(file, damaged, len(table) + len(table.damaged))
    if table.commented:
        notes.append(
            f"Comments or totals in {file.path.name}: row {damage.line_numbers(table.commented)}."
        )
    if missing := int(np.isnan(levels_db[intact]).sum()):
        gaps = table.lines[intact & np.isnan(levels_db).any(axis=1)]
        notes.append(
            f"Missing readings: {missing:,} of {levels_db[intact].size:,} in {file.path.name}, at "
            f"row {damage.line_numbers(gaps)}."
        )
    if not (kept := intact & has_reading).any():
        raise InputError(
            f"{table.path} has no readings in {file.titles(*columns.power)}. "
            f"Set columns.power to the column that has them.{file.preview()}"
        )
    return table.where(kept), levels_db[kept], hz[kept], notes


def _locations(table: Table, columns: list[int]) -> tuple[list[str], IntArray]:
    """Return the labels, and each row's. Case, blanks and a number's spelling do not count."""
    if not columns or not len(table):
        return [""], np.zeros(len(table), dtype=int)
    cells, which = table.distinct(columns)
    texts, keys = [tidy(cell) for cell in cells], [label_key(cell) for cell in cells]
    if any(role_of(table.file.names[column]) is Role.COORDINATE for column in columns):
        values = parse_numbers(cells, thousands=False).values + 0.0
        texts = ["" if is_missing(text) else text for text in texts]
        keys = [text if np.isnan(v) else str(v) for text, v in zip(texts, values, strict=True)]
    # Each label goes by its commonest spelling.
    code_of = {keys[code]: code for code in np.argsort(np.bincount(which.ravel()), kind="stable")}
    codes = np.array([code_of[key] for key in keys])[which]
    # Beside other columns, a device that never changes says nothing about the place.
    is_device = [role_of(table.file.names[column]) is Role.DEVICE for column in columns]
    telling = np.ptp(codes, axis=0).astype(bool) | np.logical_not(is_device)
    codes = codes[:, telling] if telling.any() else codes
    first, of_row = distinct_rows(codes)
    limits.check_locations(table.path, len(first), 1)
    return [_joined([texts[code] for code in codes[row]]) for row in first], of_row


def _joined(parts: list[str]) -> str:
    return ", ".join(filter(None, parts))


def _refuse_unnamed_locations(table: Table, doubtful: list[int]) -> None:
    """Refuse to average over an unknown column that groups the rows, as places would."""
    for column in doubtful:
        values = [value for value in table.texts(column, label_key) if value]
        if 1 < len(set(values)) <= len(values) / 2 and 2 * len(values) > len(table):
            raise InputError(
                f"{table.path} names no location, and irslab does not know what "
                f"{table.file.titles(column)} holds. Its first rows are:{table.file.preview()}\n"
                f"Add columns.location={column + 1} if it is the place, columns.frequency="
                f"{column + 1} if it is the carrier, or columns.location=none to ignore it."
            )


def _refuse_scattered(file: TableFile, setting: str, columns: list[int], group: IntArray) -> None:
    """Refuse columns that leave most groups next to no readings, as a drifting position does."""
    is_label = any(role_of(file.names[column]) is Role.LOCATION for column in columns)
    if not is_label and group.max() >= FEW_READINGS > np.median(np.bincount(group)):
        raise InputError(
            f"{file.path}: {file.titles(*columns)} would split {len(group):,} rows into "
            f"{group.max() + 1:,} groups. Set columns.{setting} to the right column, or to none "
            f"to take all rows together.{file.preview()}"
        )
