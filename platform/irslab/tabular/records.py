"""Tables with fixed column names, in which any fault is an error that names its cell."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.tabular.cells import Numbers, name_key, parse_numbers, tidy, words
from irslab.tabular.opening import open_table
from irslab.tabular.table import Table

logger = logging.getLogger(__name__)

_DEGREES = re.compile(r"°|(?<![a-z])degrees?\b", re.IGNORECASE)
# One wrong letter in five.
_NEAR_MISS = 0.8


@dataclass(frozen=True)
class Records:
    """Some rows of a table.

    Attributes:
        table: Where they come from.
        columns: The names of the columns that the table has.
        lines: Each row's number in the file.
        codes: Index into `texts` of each cell, shape (rows, columns).
        texts: The distinct cells.
        parsed: The distinct cells as numbers.
    """

    table: Table
    columns: list[str]
    lines: IntArray
    codes: IntArray
    texts: list[str]
    parsed: Numbers

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, chosen: BoolArray) -> Self:
        """Return some of the rows."""
        return replace(self, lines=self.lines[chosen], codes=self.codes[chosen])

    def keys(self, column: str, key: Callable[[str], str]) -> NDArray[np.object_]:
        """Return `key` of each cell of a column."""
        distinct, index = np.unique(self._codes(column), return_inverse=True)
        return np.array([key(self.texts[code]) for code in distinct], dtype=object)[index]

    def numbers(
        self, columns: Sequence[str], default: float | None = None, unit: str | tuple[str, ...] = ""
    ) -> FloatArray:
        """Return shape (rows, columns); without a `default`, every cell must hold a number.

        A cell may repeat its unit, which is one in `unit` or else the end of the column's name.
        """
        values = np.full((len(self), len(columns)), np.nan if default is None else default)
        for index, column in enumerate(columns):
            if not len(self) or (default is not None and column not in self.columns):
                continue
            codes = self._codes(column)
            remedy = "Write it without thousands separators, and with one kind of decimal mark."
            self.require(~self.parsed.ambiguous[codes], column, remedy)
            found = self.parsed.values[codes]
            absent = ~self.parsed.unreadable[codes] & (default is not None)
            self.require(np.isfinite(found) | absent, column, "Write a number there.")
            units = (self.parsed.units[code] for code in codes.tolist())
            stated = unit or column.partition("_")[2].rpartition("_")[2]
            own, *others = (stated,) if isinstance(stated, str) else stated
            others += ["°", "degree", "degrees"] if own == "deg" else []
            spellings = [spelling.casefold() for spelling in ("", own, *others)]
            agrees = np.array([written in spellings for written in units])
            self.require(agrees, column, f"Write a bare number{own and f', in {own}'}.")
            np.copyto(values[:, index], found, where=np.isfinite(found))
        return values

    def require(self, holds: BoolArray, column: str, remedy: str) -> None:
        """Refuse the first row for which something does not hold."""
        if not holds.all():
            row = int(np.argmin(holds))
            text = tidy(self.texts[self._codes(column)[row]])[:40]
            cell = f"'{text}'" if text else "empty"
            raise InputError(f"{self.table.at(self.lines[row])}: {column} is {cell}. {remedy}")

    def _codes(self, column: str) -> IntArray:
        if column not in self.columns:
            raise InputError(f"{self.table.path} has no column '{column}'. Add it to the header.")
        return self.codes[:, self.columns.index(column)]


def read_records(path: Path, columns: Sequence[str], required: Sequence[str]) -> Records:
    """Read those of `columns` that a file has, in any order, case and spacing.

    A name in `columns` that has several words ends in its unit.
    """
    known = {name_key(column) for column in columns}
    with open_table(path, lambda name: _key(name) in known) as table:
        keys = [_key(name) for name in table.names]
        present = [column for column in columns if name_key(column) in keys]
        unknown = [k for k, key in enumerate(keys) if key and key not in known]
        lacking = [column for column in columns if column not in present]
        if lacking:
            refuse_near_misses(table, unknown, columns, lacking)
        for column in columns:
            times = keys.count(name_key(column))
            if times > 1 or (not times and column in required):
                raise InputError(
                    f"{path} has {times or 'no'} columns called '{column}'. "
                    "Check that it is the right file and that its header names each column once."
                )
        if unknown and lacking:
            message = "%s: ignoring %s. If one is meant as %s, rename it."
            logger.warning(message, path, table.titles(unknown), " or ".join(lacking))
        return records_of(table, {column: keys.index(name_key(column)) for column in present})


def records_of(table: Table, columns: Mapping[str, int], thousands: bool = True) -> Records:
    """Read some columns of an open table, under the names given, and refuse a damaged row.

    Without `thousands`, every mark in a number is a decimal mark.
    """
    rows = table.read([list(columns.values())])
    for line, fault in rows.damaged.items():
        raise InputError(f"{table.at(line)} is damaged: {fault}. Repair or delete it.")
    (block,) = rows.blocks
    parsed = parse_numbers(block.texts, thousands=thousands)
    return Records(table, list(columns), rows.lines, block.codes, block.texts, parsed)


def _key(name: str) -> str:
    return name_key(_DEGREES.sub(" deg", name))


def refuse_near_misses(
    table: Table, unknown: list[int], columns: Sequence[str], lacking: list[str]
) -> None:
    """Refuse an unknown column whose name is nearest to one that the table lacks."""
    for index in unknown[:200]:
        name = table.names[index][:80]
        nearness, column = max((_nearness(name, column), column) for column in columns)
        if nearness >= _NEAR_MISS and column in lacking:
            unit = f", with its values in {column.rpartition('_')[2]}" if "_" in column else ""
            raise InputError(
                f"{table.path} has the column {table.title(index)} but no '{column}'. "
                f"Rename it to {column}{unit}, or delete it if it holds something else."
            )


def _nearness(name: str, column: str) -> float:
    """Return from 0 to 1 how like a column's name another is, whatever its unit."""
    stem, parts = words(column)[:-1] or words(column), words(name)
    pairs = ((parts, words(column)), (parts, stem), (parts[:-1], stem))
    spelling = max(SequenceMatcher(None, "".join(a), "".join(b)).ratio() for a, b in pairs)
    # "downtilt" and "pos_x" hold a whole name, but "index" does not hold "x".
    held = all(word in parts or (len(word) > 3 and word in "".join(parts)) for word in stem)
    return max(spelling, _NEAR_MISS * held)
