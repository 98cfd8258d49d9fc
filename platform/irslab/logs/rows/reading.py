"""Reading a log's rows: the intact ones are kept, and the others are reported by line number."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.logs import limits
from irslab.logs.columns.choice import LogColumns
from irslab.logs.columns.remarks import cells_in_whole_line
from irslab.logs.patterns.strings import could_be_pattern
from irslab.logs.rows import damage
from irslab.logs.rows.frequencies import read_frequencies
from irslab.logs.rows.levels import read_levels
from irslab.logs.rows.locations import Locations, read_locations
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import is_missing, tidy
from irslab.tabular.limits import check_limit
from irslab.tabular.table import Block, Rows, Table
from irslab.units import to_db

_MIN_OUTLIER_GAP_DB = 20.0


@dataclass(frozen=True)
class LogRows:
    """The rows that hold at least one reading.

    Attributes:
        lines: Each row's line number in the file.
        levels_db: The readings, NaN where missing, shape (rows, columns of readings).
        locations: Each row's location.
        patterns: Each row's cells that name or spell its pattern.
        frequency_hz: Each row's frequency, NaN if the log gives none.
        times: Each row's cells that give its time.
        notes: Sentences on the scale and on what was left out.
    """

    lines: IntArray
    levels_db: FloatArray
    locations: Locations
    patterns: Block
    frequency_hz: FloatArray
    times: Block
    notes: list[str]


def read_rows(table: Table, columns: LogColumns, surface: Surface, unit: str) -> LogRows:
    """Read a log's rows, skipping the damaged ones unless they are many."""
    expected = table.expected_rows * len(columns.power)
    check_limit(table.path, expected, limits.MAX_READINGS, "readings")

    def check_distinct_counts(distinct: list[int]) -> None:
        # A location may be spelt in a few ways, and in several columns.
        limits.check_locations(table.path, distinct[0] // (4 * len(columns.location) or 1), 1)
        check_limit(table.path, distinct[1], limits.MAX_PATTERNS, "patterns")

    groups = [columns.location, columns.pattern, columns.power, columns.frequency, columns.time]
    least_cells = cells_in_whole_line(table, [*columns.location, *columns.pattern, *columns.power])
    rows = table.read(groups, least_cells, check_distinct_counts)
    places, patterns, cells, frequencies, times = rows.blocks
    check_limit(table.path, cells.codes.size, limits.MAX_READINGS, "readings")
    locations = read_locations(table, columns.location, places)
    limits.check_locations(table.path, len(locations.labels), 1)
    levels = read_levels(table, columns.power, cells, rows.lines, unit)
    # No pattern gains more than N times over the mean of the others.
    gap_db = max(_MIN_OUTLIER_GAP_DB, float(to_db(surface.elements)))
    coded = damage.status_codes(levels.db, gap_db)
    levels_db = np.where(coded, np.nan, levels.db)
    has_reading = ~np.isnan(levels_db).all(axis=1)

    damaged = dict(rows.damaged)
    intact = np.ones(len(rows.lines), dtype=bool)

    def skip(faulty: BoolArray | np.bool_, fault: str) -> None:
        damaged.update(dict.fromkeys(rows.lines[faulty & intact].tolist(), fault))
        intact[faulty] = False

    for row, column in np.argwhere(levels.unreadable)[::-1]:
        text = tidy(cells.texts[cells.codes[row, column]])[:24]
        where = f" in {table.title(columns.power[column])}" * (len(columns.power) > 1)
        damaged[int(rows.lines[row])] = f"its reading '{text}'{where} is not a number"
        intact[row] = False
    skip(damage.impossible_levels(levels_db).any(axis=1), "its reading is out of all range")
    blank = np.array(
        [not tidy(text) or (len(text) < 5 and is_missing(text)) for text in patterns.texts],
        dtype=bool,
    )
    unset = blank[patterns.codes]
    per_element = len(columns.pattern) == surface.elements
    skip(has_reading & (unset.all if per_element else unset.any)(axis=1), "it names no pattern")
    unnamed = np.array([not label for label in locations.labels], dtype=bool)
    skip(has_reading & unnamed[locations.of_row], "its location is blank or a merged cell")
    frequency_hz = np.full(len(rows.lines), np.nan)
    if columns.frequency:
        frequency_hz, unreadable = read_frequencies(table, columns.frequency[0], frequencies)
        skip(has_reading & unreadable, f"its {table.title(columns.frequency[0])} is no frequency")
    if table.sheet is None:
        # Only text can be cut short or spliced, and a cut shows in the last cell of a line.
        last = least_cells - 1
        if last in columns.power:
            final = np.where(intact, levels_db[:, columns.power.index(last)], np.nan)
            skip(
                damage.truncated_readings(final, locations.of_row, gap_db),
                "its reading is cut short",
            )
        if len(columns.location) == 1:
            uses = np.bincount(locations.of_row, minlength=len(locations.labels))
            spliced = damage.spliced_labels(locations.labels, uses)
            skip(spliced[locations.of_row], "its location is cut or spliced")
        if columns.pattern == [0] and _holds_strings(patterns, surface):
            spliced = damage.spliced_strings(patterns.texts)
            skip(spliced[patterns.codes[:, 0]], "its pattern is spliced")
        if _last_line_is_cut(table, columns, rows, last):
            skip(rows.lines == rows.lines[-1], "the file ends in the middle of it")

    notes = levels.notes + damage.damage_notes(table, damaged, len(rows.lines) + len(rows.damaged))
    if rows.commented:
        notes.append(f"Lines taken as comments: {damage.line_numbers(rows.commented)}.")
    if missing := int(np.isnan(levels_db[intact]).sum()):
        gaps = rows.lines[intact & np.isnan(levels_db).any(axis=1)].tolist()
        notes.append(
            f"Missing readings: {missing:,} of {levels_db[intact].size:,}, on "
            f"{'line' if len(gaps) == 1 else 'lines'} {damage.line_numbers(gaps)}."
        )
    if coded.any():
        codes = ", ".join(f"{code:g}" for code in np.unique(levels.db[coded]))
        notes.append(f"Values far from all readings were taken to mean 'no reading': {codes}.")
    kept = intact & has_reading
    if not kept.any():
        raise InputError(
            f"{table.path} has no readings in {table.titles(columns.power)}. "
            "Set columns.power to the column that has them."
        )
    return LogRows(
        rows.lines[kept],
        levels_db[kept],
        Locations(locations.labels, locations.of_row[kept], locations.notes),
        Block(patterns.texts, patterns.codes[kept]),
        frequency_hz[kept],
        Block(times.texts, times.codes[kept]),
        notes,
    )


def _holds_strings(block: Block, surface: Surface) -> bool:
    return any(could_be_pattern(text, surface) for text in block.texts[:10])


def _last_line_is_cut(table: Table, columns: LogColumns, rows: Rows, last: int) -> bool:
    """Return whether the file stops inside a cell of `last`, the last column of a whole line.

    Many whole files lack a final line end too, so the cell must also be shorter than the others.
    """
    groups = (columns.location, columns.pattern, columns.power)
    for group, block in zip(groups, rows.blocks, strict=False):
        if last in group and len(rows.lines) > 1:
            codes = block.codes[:, group.index(last)]
            text, others = block.texts[codes[-1]], [block.texts[code] for code in codes[-2000:-1]]
            if group is columns.power:
                short = damage.lacks_last_digits(text, others)
            else:
                lengths = {len(other) for other in others}
                short = group is columns.pattern and len(lengths) == 1 and len(text) < min(lengths)
            return bool(short and table.open_line() == rows.lines[-1])
    return False
