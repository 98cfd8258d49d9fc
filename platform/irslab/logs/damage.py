"""Lines that a logger cut short or spliced, though they still have the right number of cells."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.tables import TableFile
from irslab.text import listing

# Beyond this share of damaged lines, and more than this many, the columns are probably misread.
_TOLERATED_SHARE, _TOLERATED_LINES = 0.1, 2
# No receiver spans this much.
_MAX_SPAN_DB = 200.0
# What is left of -73.5 or -104.5 after a cut is a small whole number.
_LARGEST_TRUNCATED = 15
_STATUS_CODES = (0, 99, 127, 255, 999, -200, -255)
# A column's usual form, such as its digits or its labels, is trusted after this many rows.
_ROWS_TO_LEARN_FORM = 30


def are_too_many(faulty: int, total: int) -> bool:
    """Return whether some faulty rows are too many to do without."""
    return faulty == total or faulty > max(_TOLERATED_LINES, _TOLERATED_SHARE * total)


def impossible_levels(levels_db: FloatArray) -> BoolArray:
    """Return the levels that are out of all proportion, such as two numbers run together."""
    present = levels_db[~np.isnan(levels_db) & ~np.isin(levels_db, _STATUS_CODES)]
    return np.abs(levels_db - (np.median(present) if len(present) else np.nan)) > _MAX_SPAN_DB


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


def truncated_readings(levels_db: FloatArray, location: IntArray, gap_db: float) -> BoolArray:
    """Return the readings that lost digits, such as -7 among -70s.

    In linear power, a single one would outweigh all the others at its location.

    Args:
        levels_db: The last cell of each line.
        location: The location of each line.
        gap_db: How far above the rest a reading must be; more than any pattern could gain.
    """
    short = (np.abs(levels_db) <= _LARGEST_TRUNCATED) & (levels_db % 1 == 0)
    whole = ~short & ~np.isnan(levels_db)
    size = location.max(initial=0) + 1
    top, bottom = np.full(size, -np.inf), np.full(size, np.inf)
    np.maximum.at(top, location[whole], levels_db[whole])
    np.minimum.at(bottom, location[short], levels_db[short])
    rare = np.bincount(location, short, size) < np.bincount(location, whole, size)
    return short & (rare & (bottom > top + gap_db))[location]


def ends_short(cells: NDArray[np.object_]) -> bool:
    """Return whether the last of a column's cells was cut, in a file without a final line end."""
    *others, last = (cell.strip() for cell in cells)
    shorter = len(others) >= _ROWS_TO_LEARN_FORM and len(last) < min(map(len, others))
    return shorter or last[-1:] in ("", ".", ",")


def spliced_labels(labels: Sequence[str], of_row: IntArray) -> BoolArray:
    """Return the rows with stray labels like "deskdoor" or "oor", pieces of well-used ones."""
    rows = np.bincount(of_row, minlength=len(labels))
    usual = {label for label, n in zip(labels, rows, strict=True) if n >= _ROWS_TO_LEARN_FORM}
    heads = {label[:end] for label in usual for end in range(1, min(len(label), 100) + 1)}
    tails = {label[-end:] for label in usual for end in range(1, min(len(label), 100) + 1)}

    def pieced(label: str) -> bool:
        cuts = range(1, min(len(label), 100))
        joined = any(label[:cut] in heads and label[cut:] in usual for cut in cuts)
        return joined or label in heads or label in tails

    return np.array([n <= 2 and pieced(x) for x, n in zip(labels, rows, strict=True)], bool)[of_row]


def damage_notes(file: TableFile, damaged: dict[int, str], total: int) -> list[str]:
    """Report the skipped lines by number, or refuse a log of `total` rows that has many."""
    if not damaged:
        return []
    first = min(damaged)
    if are_too_many(len(damaged), total):
        raise InputError(
            f"{file.at(first)} is damaged ({damaged[first]}), and so are too many to skip: "
            f"{len(damaged):,} of {total:,} rows. Repair or delete them, or check columns.*, "
            f"log_format.separator and log_format.encoding.{file.preview()}"
        )
    kind = "line" if len(damaged) == 1 else "lines"
    return [
        f"Skipped {len(damaged):,} damaged {kind} of {file.path.name}: "
        f"{line_numbers(sorted(damaged))} (line {first}: {damaged[first]})."
    ]


def line_numbers(lines: Sequence[int] | IntArray) -> str:
    """Return the first of some line numbers as text for a message."""
    return listing([str(line) for line in lines[:50]], len(lines))
