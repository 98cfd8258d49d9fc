"""From one file of a log to its single readings. A damaged line is skipped, and reported."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.logs import damage, limits
from irslab.logs.averaging import distinct_rows
from irslab.logs.columns import choose_columns, column_notes
from irslab.logs.format import LogFormat
from irslab.logs.frequencies import carriers, read_frequencies
from irslab.logs.levels import read_levels
from irslab.logs.names import is_known, role_of
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.columns import Patterns
from irslab.logs.patterns.logged import logged_patterns
from irslab.logs.times import read_times
from irslab.radio.hardware.surface import Surface
from irslab.tables import Table, TableFile, is_missing, open_table
from irslab.text import check_limit, label_key, listing, name_key, tidy
from irslab.units import to_db

FEW_READINGS = 4
_MIN_OUTLIER_GAP_DB = 20.0


def read_file(
    path: Path,
    place: str,
    book: Callable[[Surface], Patterns] | None,
    surface: Surface,
    log_format: LogFormat,
    coding: PatternCoding,
) -> tuple[pd.DataFrame, Patterns, list[str]]:
    """Read one file. `place` begins its locations' labels, and is empty if it is the whole log.

    Returns:
        A row for each reading, with its `location` label, its `pattern`, `level_db`, `hz` and the
        columns of `read_times`; the patterns that it indexes; and sentences for the report.
    """
    file, given = _open(path, log_format), log_format.columns
    columns = choose_columns(file, log_format, surface, book is not None, not place)
    power = columns["power"]
    check_limit(path, file.expected_rows * len(power), limits.MAX_READINGS, "readings")
    used = [column for each in columns.values() for column in each]
    unknown = [k for k in file.columns if not role_of(file.names[k]) and k not in used][:20]
    doubtful = [] if columns["location"] or "location" in given else unknown
    # A line may leave out the remarks at its end, but not a cell that most lines have.
    usual = [k for k in file.columns if sum(map(bool, file.sample[k])) > 0.8 * len(file.sample[k])]
    last = max(columns["pattern"] + power + columns["location"] + usual)
    table = Table.read(file, used + doubtful, least_cells=last + 1).without_totals()

    levels_db, unreadable, notes = read_levels(table, power, log_format.unit)
    spots, spot = _locations(table, columns["location"])
    hz = read_frequencies(table, columns["frequency"])
    # No pattern gains more than N times over the mean of the others.
    gap_db = max(_MIN_OUTLIER_GAP_DB, float(to_db(surface.elements)))
    if codes := damage.status_codes(levels_db, gap_db):
        levels_db[np.isin(levels_db, codes)] = np.nan
        named = listing([f"{code:g}" for code in codes])
        notes.append(f"Values far from all readings were taken to mean 'no reading': {named}.")
    cells, which = table.distinct(columns["pattern"])
    unset = np.array([len(tidy(cell)) < 5 and is_missing(cell) for cell in cells], bool)[which]
    has_reading = ~np.isnan(levels_db).all(axis=1)
    is_stray = damage.stray_levels(levels_db, spot, gap_db)
    is_rare = damage.stray_labels(spot) | damage.stray_labels(carriers(hz)[1])
    is_blank = ((spots == "")[spot] & any(spots)) | (np.isnan(hz) & ~np.isnan(hz).all())
    is_unset = unset.all(axis=1) if unset.shape[1] > surface.panels else unset.any(axis=1)
    faults = {
        "its reading is cut short or out of all range": is_stray,
        "its location or frequency is that of next to no other line": has_reading & is_rare,
        "its location or frequency is blank or unreadable": has_reading & is_blank,
        "it names no pattern": has_reading & is_unset,
    }
    if len(table) and last in power + columns["pattern"]:
        faults["the file ends in the middle of it"] = damage.cut_end(table, last)
    damaged = {int(line): fault for fault, rows in faults.items() for line in table.lines[rows]}
    damaged |= unreadable | table.damaged
    notes += damage.damage_notes(file, damaged, len(table) + len(table.damaged))
    intact = ~np.isin(table.lines, list(damaged))
    notes += _gap_notes(table, levels_db, intact, power)

    kept = intact & has_reading
    # The readings' texts take most of the memory.
    table = table.where(kept).only(columns["pattern"] + columns["time"] + doubtful)
    times = read_times(table, columns["time"])
    levels_db, spot, hz = levels_db[kept], spot[kept], hz[kept]
    _refuse_unnamed_locations(table, doubtful)
    table = table.only(columns["pattern"])
    for setting, group in (("location", spot), ("frequency", carriers(hz)[1])):
        if setting not in given:
            _refuse_scattered(file, setting, columns[setting], group)
    patterns, pattern = logged_patterns(
        table, columns["pattern"], surface, coding, book, log_format.first_pattern_id
    )

    limits.check_locations(path, len(spots) * len(power), 1)
    receivers = [file.title(column) for column in power] if len(power) > 1 else [""]
    labels = np.array([[_label(place, at, name) for name in receivers] for at in spots], object)
    row, receiver = np.nonzero(~np.isnan(levels_db))
    readings = {
        "location": pd.Series(labels[spot[row], receiver], dtype=object),
        "pattern": pattern[row],
        "level_db": levels_db[row, receiver],
        "hz": hz[row],
        **{name: seconds[row] for name, seconds in times.items()},
    }
    notes = [*column_notes(file, columns), *file.notes, *patterns.notes, *notes]
    return pd.DataFrame(readings, copy=False), patterns, notes


def _open(path: Path, log_format: LogFormat) -> TableFile:
    given = [name for names in log_format.columns.values() for name in names]
    keys = {name_key(name) for name in given if isinstance(name, str) and not name.isdecimal()}

    def is_name(cell: str) -> bool:
        return is_known(cell) or not keys.isdisjoint(map(name_key, (cell, cell.split("(")[0])))

    def has_readings(file: TableFile) -> bool:
        negative = any(cells and cells[0].startswith("-") for cells in file.sample)
        is_named = any(role_of(name) in ("received", "power") for name in file.names)
        return is_named or (file.known > 0 and negative)

    return open_table(
        path,
        is_name,
        encoding=log_format.encoding,
        separator=log_format.separator_character,
        sheet=log_format.sheet,
        suits=has_readings,
        sheet_remedy="Set log_format.sheet to the one with the readings.",
    )


def _locations(table: Table, columns: list[int]) -> tuple[np.ndarray, IntArray]:
    """Return the labels, and each row's. Case, blanks and a number's spelling do not count."""
    if not columns or not len(table):
        return np.array([""], object), np.zeros(len(table), dtype=int)
    cells, which = table.distinct(columns)
    first, spelling = distinct_rows(which)
    roles = [role_of(table.file.names[column]) for column in columns]
    key_of = [_number_key if role == "coordinate" else label_key for role in roles]
    spot = np.empty(len(first), dtype=int)
    known: dict[tuple[str, ...], tuple[int, list[str]]] = {}
    # Each label goes by its commonest spelling.
    for index in np.argsort(-np.bincount(spelling), kind="stable"):
        texts = [tidy(cell) for cell in cells[which[first[index]]]]
        keys = tuple(key(text) for key, text in zip(key_of, texts, strict=True))
        spot[index], _ = known.setdefault(keys, (len(known), texts))
    # Beside other columns, a device that never changes says nothing about the place.
    telling = [k for k, x in enumerate(roles) if x != "device" or len({y[k] for y in known}) > 1]
    labels = [
        ", ".join(texts[k] for k in telling or range(len(columns)) if keys[k])
        for keys, (_, texts) in known.items()
    ]
    return np.array(labels, object), spot[spelling]


def _number_key(cell: str) -> str:
    """Return the same for 1.5 and 1,50, which as labels would differ."""
    text = re.sub(r"(?<=\d)[.,](\d*?)0*$", r".\1", tidy(cell)).removesuffix(".")
    return "" if is_missing(cell) else label_key(text)


def _label(place: str, spot: str, receiver: str) -> str:
    label = ", ".join(filter(None, (spot, receiver)))
    is_repeated = label_key(label) == label_key(place)
    return label if is_repeated else ", ".join(filter(None, (place, label)))


def _gap_notes(
    table: Table, levels_db: FloatArray, intact: BoolArray, power: list[int]
) -> list[str]:
    """Report the rows and receivers without a reading, or refuse a file that has none."""
    file, missing, notes = table.file, np.isnan(levels_db[intact]), []
    if missing.all():
        remedy = "Set columns.power to the column that has them."
        raise file.refusal(f"has no readings in {file.titles(*power)}", remedy)
    if table.commented:
        rows = damage.line_numbers(table.commented)
        notes.append(f"Comments or totals in {file.path.name}: row {rows}.")
    if missing.any():
        rows = damage.line_numbers(table.lines[intact][missing.any(axis=1)])
        count = f"{missing.sum():,} of {missing.size:,}"
        notes.append(f"Missing readings: {count} in {file.path.name}, at row {rows}.")
    if empty := np.compress(missing.all(axis=0), power).tolist():
        notes.append(f"Left out for lack of readings: {file.titles(*empty)} of {file.path.name}.")
    return notes


def _refuse_unnamed_locations(table: Table, doubtful: list[int]) -> None:
    """Refuse to average over an unknown column that groups the rows, as places would."""
    for column in doubtful:
        values = [value for value in table.texts(column, label_key) if value]
        if 1 < len(set(values)) <= len(values) / 2 and 2 * len(values) > len(table):
            raise table.file.refusal(
                f"names no location, and {table.file.titles(column)} is no name that irslab knows",
                f"Add columns.location={column + 1} if it is the place, columns.frequency="
                f"{column + 1} if it is the carrier, or columns.location=none to ignore it.",
            )


def _refuse_scattered(file: TableFile, setting: str, columns: list[int], group: IntArray) -> None:
    """Refuse columns that leave most groups next to no readings, as a drifting position does."""
    is_label = any(role_of(file.names[column]) == "location" for column in columns)
    if not is_label and group.max() >= FEW_READINGS > np.median(np.bincount(group)):
        raise file.refusal(
            f"would fall into {group.max() + 1:,} small groups by {file.titles(*columns)}",
            f"Set columns.{setting} to the right column, or to none to take all rows together.",
        )
