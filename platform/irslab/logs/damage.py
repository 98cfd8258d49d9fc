"""Lines that a logger cut short or spliced, though they still have the right number of cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.tables import Table, TableFile
from irslab.text import listing

# Beyond this share of damaged lines, and more than this many, the columns are probably misread.
_TOLERATED_SHARE, _TOLERATED_LINES = 0.1, 2
# No receiver spans this much.
_MAX_SPAN_DB = 200.0
# What is left of -73.5 or -104.5 after a cut is a small whole number.
_LARGEST_TRUNCATED = 15
_STATUS_CODES = (0, 99, 127, 255, 999, -200, -255)
# What is usual for a column, such as its digits or its labels, is trusted after this many rows.
_ROWS_TO_LEARN_FORM = 30


def are_too_many(faulty: int, total: int) -> bool:
    """Return whether some faulty rows are too many to do without."""
    return faulty == total or faulty > max(_TOLERATED_LINES, _TOLERATED_SHARE * total)


def status_codes(levels_db: FloatArray, gap_db: float) -> list[float]:
    """Return the values such as 0 or 255 that stand `gap_db` or more apart from all readings."""
    coded = np.isin(levels_db, _STATUS_CODES)
    readings = levels_db[~coded & ~np.isnan(levels_db)]
    return [
        code
        for code in np.unique(levels_db[coded])
        # Nulls are deep, so a low value must be further out than a high one.
        if len(readings) and np.abs(readings - code).min() > gap_db * (1 + (code < readings.min()))
    ]


def stray_levels(levels_db: FloatArray, location: IntArray, gap_db: float) -> BoolArray:
    """Return the rows with two numbers run together, or with one that lost digits.

    In linear power, a single -7 among -70s would outweigh all the others at its location.
    """
    impossible = np.abs(levels_db - pd.Series(levels_db.ravel()).median()) > _MAX_SPAN_DB
    short = (np.abs(levels_db) <= _LARGEST_TRUNCATED) & (levels_db % 1 == 0)
    if short.any():
        levels = pd.DataFrame(levels_db)
        top = levels.mask(short | impossible).groupby(location).transform("max")
        middle = levels.groupby(location).transform("median")
        short &= levels_db > np.maximum(top, middle).to_numpy() + gap_db
    return (impossible | short).any(axis=1)


def stray_labels(label: IntArray) -> BoolArray:
    """Return the rows with a label, such as "deskdoor" or "oor", that next to no others have."""
    rows = np.bincount(label)
    return (rows <= _TOLERATED_LINES)[label] & (rows.max(initial=0) >= _ROWS_TO_LEARN_FORM)


def cut_end(table: Table, last: int) -> BoolArray:
    """Return the row in which a file without a final line end stops, if its `last` cell is cut."""
    source = table.file.source
    *others, cell = table.where(np.arange(len(table)) >= len(table) - 2000).texts(last)
    is_shorter = len(others) >= _ROWS_TO_LEARN_FORM and len(cell) < min(map(len, others))
    is_cut = source.is_unended and (is_shorter or cell[-1:] in ("", ".", ","))
    return (table.lines == source.lines) & is_cut


def damage_notes(file: TableFile, damaged: dict[int, str], total: int) -> list[str]:
    """Report the skipped lines by number, or refuse a log of `total` rows that has many."""
    if not damaged:
        return []
    first = min(damaged)
    if are_too_many(len(damaged), total):
        raise file.refusal(
            f"cannot be read: row {first} is damaged ({damaged[first]}), and so are too many to "
            f"skip, {len(damaged):,} of {total:,}",
            "Repair or delete them, or check columns.*, log_format.separator and "
            "log_format.encoding.",
        )
    kind = "line" if len(damaged) == 1 else "lines"
    return [
        f"Skipped {len(damaged):,} damaged {kind} of {file.path.name}: "
        f"{line_numbers(sorted(damaged))} (line {first}: {damaged[first]})."
    ]


def line_numbers(lines: Sequence[int] | IntArray) -> str:
    """Return the first of some line numbers as text for a message."""
    return listing([str(line) for line in lines[:50]], len(lines))
