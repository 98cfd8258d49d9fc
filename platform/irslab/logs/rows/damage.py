"""Lines that a logger cut short or spliced, though they still have the right number of cells."""

import re

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.tabular.table import Table, listing

MAX_DAMAGED_SHARE = 0.1
# This many damaged lines are skipped however short the log is.
_ALWAYS_TOLERATED = 2
# No receiver spans this much.
_MAX_SPAN_DB = 200.0
# What is left of -73.5 or -104.5 after a cut is a small whole number.
_LARGEST_TRUNCATED = 15
_STATUS_CODES = (0, 99, 127, 255, 999, -200, -255)
_SHORTEST_SPLICED_PIECE = 9
# A column's usual form, such as its digits or its labels, is trusted after this many rows.
_ROWS_TO_LEARN_FORM = 30


def impossible_levels(levels_db: FloatArray) -> BoolArray:
    """Return the levels that are out of all proportion, such as two numbers run together."""
    present = levels_db[~np.isnan(levels_db) & ~np.isin(levels_db, _STATUS_CODES)]
    if not len(present):
        return np.zeros(levels_db.shape, dtype=bool)
    return np.abs(levels_db - np.median(present)) > _MAX_SPAN_DB


def status_codes(levels_db: FloatArray, gap_db: float) -> BoolArray:
    """Return the values such as 0 or 255 that stand `gap_db` or more apart from all readings."""
    coded = np.isin(levels_db, _STATUS_CODES)
    readings = levels_db[~coded & ~np.isnan(levels_db)]
    apart = [
        code
        for code in np.unique(levels_db[coded])
        # Nulls are deep, so a low value must be further out than a high one.
        if len(readings) and np.abs(readings - code).min() > gap_db * (1 + (code < readings.min()))
    ]
    return np.isin(levels_db, apart)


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
    rare = np.bincount(location[short], minlength=size) < np.bincount(
        location[whole], minlength=size
    )
    return short & (rare & (bottom > top + gap_db))[location]


def lacks_last_digits(last: str, others: list[str]) -> bool:
    """Return whether a number lacks digits that all the other numbers in its column have."""

    def digits(text: str) -> tuple[int, int]:
        """Count the decimals, then a whole number's digits. A word counts as longer than any."""
        found = re.search(r"(\d+)[.,]?(\d*)", text)
        return (len(found[2]), len(found[1]) * (not found[2])) if found else (99, 99)

    shortest = min(map(digits, set(others)), default=(0, 0))
    shorter_than_usual = len(others) >= _ROWS_TO_LEARN_FORM and digits(last) < shortest
    return shorter_than_usual or last.rstrip().endswith((".", ","))


def spliced_labels(labels: list[str], rows: IntArray) -> BoolArray:
    """Return the stray labels like "deskdoor" or "oor" that are pieces of well-used ones.

    Args:
        labels: The distinct labels.
        rows: How many rows have each.
    """
    usual = {label for label, n in zip(labels, rows, strict=True) if n >= _ROWS_TO_LEARN_FORM}
    heads = {label[:end] for label in usual for end in range(1, min(len(label), 100) + 1)}
    tails = {label[-end:] for label in usual for end in range(1, min(len(label), 100) + 1)}

    def pieced(label: str) -> bool:
        cuts = range(1, min(len(label), 100))
        joined = any(label[:cut] in heads and label[cut:] in usual for cut in cuts)
        return joined or label in heads or label in tails

    return np.array([n <= 2 and pieced(x) for x, n in zip(labels, rows, strict=True)], dtype=bool)


def spliced_strings(texts: list[str]) -> BoolArray:
    """Return the pattern strings that are the start of one joined to the whole of another.

    A string that is only a few digits too long is more likely a mistake, and stays an error.
    """
    lengths = np.array([len(text) if text.isalnum() else 0 for text in texts], dtype=int)
    usual = np.bincount(lengths, minlength=1).argmax()
    return (lengths >= usual + _SHORTEST_SPLICED_PIECE) & (lengths < 2 * usual)


def damage_notes(table: Table, damaged: dict[int, str], total: int) -> list[str]:
    """Report the skipped lines by number, or refuse a log of `total` rows that has many."""
    if not damaged:
        return []
    first = min(damaged)
    if len(damaged) > max(_ALWAYS_TOLERATED, MAX_DAMAGED_SHARE * total) or len(damaged) == total:
        raise InputError(
            f"{table.at(first)} is damaged ({damaged[first]}), and so are too many to skip: "
            f"{len(damaged):,} of {total:,} rows. Repair or delete them, or check the separator "
            "and the columns."
        )
    kind = "line" if len(damaged) == 1 else "lines"
    return [
        f"Skipped {len(damaged):,} damaged {kind} of {table.path.name}: "
        f"{line_numbers(sorted(damaged))} (line {first}: {damaged[first]})."
    ]


def line_numbers(lines: list[int]) -> str:
    """Return the first of some line numbers as text for a message."""
    return listing([str(line) for line in lines[:50]], len(lines))
