"""The rows of a table, in which any fault is an error that names its cell."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.errors import InputError
from irslab.tables.file import TableFile
from irslab.tables.numbers import Numbers, parse_numbers
from irslab.tables.rows import MAX_ROWS
from irslab.text import check_limit, tidy

MAX_CELLS = 70_000_000

_TOTAL = re.compile(r"(?i)\W*((grand|sub)\W?)?(totals?|sum|summe|gesamt)\W*")


@dataclass(frozen=True)
class Table:
    """Some columns of a file. Each distinct cell is kept once, so that long logs stay small.

    Attributes:
        file: Where they come from.
        columns: What the caller calls each of them.
        lines: Each row's number in the file, shape (rows,).
        codes: Index into `cells` of each cell, shape (rows, columns).
        cells: The distinct cells, as they were written.
        damaged: What is wrong with each line that could not be read, by its number.
        commented: The lines that have the form of a row, but are comments or totals.
        parsed: Returns `cells` as numbers. All are read at once, since any may show the file's
            decimal mark.
    """

    file: TableFile
    columns: list[Hashable]
    lines: IntArray
    codes: IntArray
    cells: NDArray[np.object_]
    damaged: dict[int, str]
    commented: list[int]
    parsed: Callable[..., Numbers]

    @classmethod
    def read(
        cls,
        file: TableFile,
        columns: Mapping[Any, int] | Sequence[int],
        least_cells: int = 0,
        max_rows: int = MAX_ROWS,
    ) -> Self:
        """Read some columns of an open table.

        Args:
            file: The table.
            columns: Their places from 0; a mapping gives them names.
            least_cells: A line with fewer cells is damaged; other short ones are padded.
            max_rows: A longer table is refused, and not read to its end.
        """
        places = list(columns.values() if isinstance(columns, Mapping) else columns)
        check_limit(file.path, file.expected_rows * len(places), MAX_CELLS, "cells in use")
        width = len(file.names)
        code_of: dict[str, int] = defaultdict(count().__next__)
        lines, codes = array("i"), array("i")
        damaged: dict[int, str] = {}
        commented: list[int] = []
        for line, cells in file.data_rows(commented):
            if cells is None:
                damaged[line] = "it holds broken characters or an unclosed quote"
                continue
            if len(cells) != width:
                if len(cells) < least_cells or "".join(cells[width:]).strip():
                    damaged[line] = f"it has {len(cells)} cells, not {width}"
                    continue
                cells += [""] * (width - len(cells))
            lines.append(line)
            if len(lines) > max_rows:
                check_limit(file.path, len(lines), max_rows, "rows")
            for place in places:
                codes.append(code_of[cells[place]])
        distinct = np.fromiter(code_of, dtype=object, count=len(code_of))
        parsed = cache(partial(parse_numbers, distinct))
        body = np.asarray(lines), np.asarray(codes).reshape(len(lines), len(places)), distinct
        return cls(file, list(columns), *body, damaged, commented, parsed)

    @property
    def path(self) -> Path:
        """The file."""
        return self.file.path

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, chosen: BoolArray) -> Self:
        """Return some of the rows."""
        return replace(self, lines=self.lines[chosen], codes=self.codes[chosen])

    def only(self, columns: Sequence[Hashable]) -> Self:
        """Return some of the columns, without the cells of the others."""
        cells, codes = self.distinct(columns)
        parsed = cache(partial(parse_numbers, cells))
        return replace(self, columns=list(columns), codes=codes, cells=cells, parsed=parsed)

    def without_totals(self) -> Self:
        """Return the rows in which no cell is just "Total", "Sum" or the like."""
        cells = enumerate(self.cells)
        totals = [k for k, cell in cells if not cell[-1:].isdigit() and _TOTAL.fullmatch(cell)]
        if not totals:
            return self
        summed = np.isin(self.codes, totals).sum(axis=1) > 0
        commented = sorted(self.commented + self.lines[summed].tolist())
        return replace(self.where(~summed), commented=commented)

    def distinct(self, columns: Sequence[Hashable]) -> tuple[NDArray[np.object_], IntArray]:
        """Return some columns' distinct cells, and which of them each is, shape (rows, columns)."""
        codes = self._codes(columns)
        used = np.zeros(len(self.cells), dtype=bool)
        used[codes] = True
        return self.cells[used], (np.cumsum(used, dtype=np.int32) - 1)[codes]

    def texts(self, column: Hashable, key: Callable[[str], str] = tidy) -> NDArray[np.object_]:
        """Return `key` of each cell of a column."""
        cells, which = self.distinct([column])
        return np.array([key(cell) for cell in cells], dtype=object)[which[:, 0]]

    def numbers(
        self,
        columns: Sequence[str],
        default: float | None = None,
        unit: str | tuple[str, ...] = "",
        thousands: bool = True,
    ) -> FloatArray:
        """Return shape (rows, columns); without a `default`, every cell must hold a number.

        A cell may repeat its unit, which is one in `unit` or else the end of the column's name.
        Without `thousands`, every mark in a number is a decimal mark.
        """
        values = np.full((len(self), len(columns)), np.nan if default is None else default)
        for index, column in enumerate(columns):
            if not len(self) or (default is not None and column not in self.columns):
                continue
            codes, parsed = self._codes([column])[:, 0], self.parsed(thousands=thousands)
            remedy = "Write it without thousands separators, and with one kind of decimal mark."
            self.require(~parsed.ambiguous[codes], column, remedy)
            found = parsed.values[codes]
            absent = ~parsed.unreadable[codes] & (default is not None)
            self.require(np.isfinite(found) | absent, column, "Write a number there.")
            stated = unit or column.partition("_")[2].rpartition("_")[2]
            own, *others = (stated,) if isinstance(stated, str) else stated
            others += ["°", "degree", "degrees"] if own == "deg" else []
            agrees = np.isin(parsed.units[codes], [u.casefold() for u in ("", own, *others)])
            self.require(agrees, column, f"Write a bare number{own and f', in {own}'}.")
            np.copyto(values[:, index], found, where=np.isfinite(found))
        return values

    def require(self, holds: BoolArray, column: Hashable, remedy: str) -> None:
        """Refuse the first row for which something does not hold."""
        if not holds.all():
            row = int(np.argmin(holds))
            cell = f"'{text[:40]}'" if (text := self.texts(column)[row]) else "empty"
            raise InputError(f"{self.file.at(self.lines[row])}: {column} is {cell}. {remedy}")

    def refuse_damage(self) -> None:
        """Refuse the first line that could not be read."""
        for line, fault in self.damaged.items():
            raise InputError(f"{self.file.at(line)} is damaged: {fault}. Repair or delete it.")

    def _codes(self, columns: Sequence[Hashable]) -> IntArray:
        places = {column: place for place, column in enumerate(self.columns)}
        if lacking := [column for column in columns if column not in places]:
            raise InputError(f"{self.path} has no column '{lacking[0]}'. Add it to the header.")
        return self.codes[:, [places[column] for column in columns]]
