"""A table with its header found, whose columns are read on demand."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.tabular import limits
from irslab.tabular.cells import name_key, tidy
from irslab.tabular.header import Layout
from irslab.tabular.splitting import Record

_CELLS_AT_ONCE = 100_000
_RULE = re.compile(r"[-=_+:*`\s\0]*")


@dataclass(frozen=True)
class Block:
    """Some columns, with each distinct text kept once so that long logs stay small.

    Attributes:
        texts: The distinct texts.
        codes: Index into `texts` of each cell, shape (rows, columns).
    """

    texts: list[str]
    codes: IntArray


@dataclass(frozen=True)
class Rows:
    """The body of a table.

    Attributes:
        lines: The line on which each sound row starts, shape (rows,).
        blocks: Their cells, one block for each group of columns that was asked for.
        damaged: What is wrong with each of the other lines, by number.
        commented: The comment lines that have the shape of a row.
    """

    lines: IntArray
    blocks: list[Block]
    damaged: dict[int, str]
    commented: list[int]


@dataclass(frozen=True)
class Table:
    """A text file or a worksheet.

    Attributes:
        path: The file.
        records: Starts a new pass over all lines.
        head: The numbers and tidied cells of the first rows that are not blank.
        layout: How those rows are arranged.
        sheet: The worksheet's name, or None for text.
        notes: Sentences on whatever had to be inferred to open the table.
        line_ends: The number of lines, without a worksheet's empty ones below the header.
        open_line: Returns the number of the last line if it has no line end.
    """

    path: Path
    records: Callable[[], Iterator[Record]]
    head: list[tuple[int, list[str]]]
    layout: Layout
    sheet: str | None = None
    notes: tuple[str, ...] = ()
    line_ends: int = 0
    open_line: Callable[[], int | None] = lambda: None

    @property
    def names(self) -> tuple[str, ...]:
        """The columns' names, all empty without a header."""
        return self.layout.names

    @property
    def has_header(self) -> bool:
        """Whether the columns are named."""
        return self.layout.header is not None

    @property
    def expected_rows(self) -> int:
        """The lines below the header, by which a table past a limit is refused unread."""
        return max(0, self.line_ends - self.head[self.layout.start][0] + 1)

    @property
    def _first_line(self) -> int:
        """The line after the titles and the header. It may be too garbled to be in `head`."""
        layout = self.layout
        above = [
            number
            for index, (number, cells) in enumerate(self.head[: layout.start])
            if index == layout.header or not cells[0].startswith(layout.comment_marks)
        ]
        return max(above, default=0) + 1

    @cached_property
    def sample(self) -> list[list[str]]:
        """The tidied cells of the first rows, column by column."""
        width, marks = len(self.names), self.layout.comment_marks
        header = self.head[self.layout.header][1] if self.layout.header is not None else None
        rows = [
            cells + [""] * (width - len(cells))
            for _, cells in self.head[self.layout.start :]
            if cells != header and not cells[0].startswith(marks) and not any(cells[width:])
        ]
        return [[row[column] for row in rows] for column in range(width)]

    @cached_property
    def columns(self) -> list[int]:
        """The columns that have a name or any content."""
        return [k for k, name in enumerate(self.names) if name or any(self.sample[k])]

    def title(self, column: int) -> str:
        """Return how a message names a column."""
        name = self.names[column]
        return f"'{name[:40]}'" if name and self.names.count(name) == 1 else f"column {column + 1}"

    def titles(self, columns: Sequence[int]) -> str:
        """Return how a message names several columns."""
        return listing([self.title(column) for column in columns[:8]], len(columns))

    def at(self, line: int) -> str:
        """Return how a message names a row; it is the number that an editor shows."""
        sheet = "" if self.sheet is None else f", sheet '{self.sheet}'"
        return f"{self.path}{sheet}, row {line}"

    def find(self, wanted: str | int, setting: str) -> int:
        """Return the column with a name, or with a number counted from 1."""
        text = tidy(str(wanted))
        bare = [re.sub(r"[\[(].*", "", name) for name in self.names]
        for names, key in ((self.names, str), (self.names, name_key), (bare, name_key)):
            found = [k for k, name in enumerate(names) if key(name) and key(name) == key(text)]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = listing([str(k + 1) for k in found[:8]], len(found))
                raise InputError(
                    f"{self.path} has '{text}' as columns {numbers}. Set {setting} to the number."
                )
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        raise InputError(
            f"{self.path} has no column '{text}'; it has {self.titles(self.columns)}. "
            f"Set {setting} to one of these, by name or by number."
        )

    def read(
        self,
        groups: Sequence[Sequence[int]],
        least_cells: int = 0,
        watch: Callable[[list[int]], None] = lambda counts: None,
    ) -> Rows:
        """Read groups of columns.

        Args:
            groups: The columns of each block.
            least_cells: A line of text with fewer cells is damaged; other short ones are padded.
            watch: Is told how many distinct texts each block has so far, so it can refuse early.
        """
        numbering: list[dict[str, int]] = [defaultdict(count().__next__) for _ in groups]
        parts: list[list[IntArray]] = [[] for _ in groups]
        lines: list[IntArray] = []
        damaged: dict[int, str] = {}
        commented: list[int] = []
        total = 0
        for numbers, rows in self._batches(least_cells, damaged, commented):
            total += len(rows)
            cells = max(total, self.expected_rows) * sum(map(len, groups))
            limits.check_limit(self.path, cells, limits.MAX_CELLS, "cells in use")
            lines.append(np.array(numbers, dtype=np.int32))
            for group, known, part in zip(groups, numbering, parts, strict=True):
                codes = [known[row[column]] for row in rows for column in group]
                part.append(np.array(codes, dtype=np.int32).reshape(len(rows), len(group)))
            watch([len(known) for known in numbering])
        blocks = [
            Block(list(known), np.concatenate(part))
            for known, part in zip(numbering, parts, strict=True)
        ]
        return Rows(np.concatenate(lines), blocks, damaged, commented)

    def _batches(
        self, least_cells: int, damaged: dict[int, str], commented: list[int]
    ) -> Iterator[tuple[list[int], list[list[str]]]]:
        """Yield the sound rows, and file the others under `damaged` and `commented`."""
        layout, width = self.layout, len(self.names)
        first = self._first_line
        above = [cells for _, cells in self.head[: layout.start]]
        header = [] if layout.header is None else [name_key(c) for c in above[layout.header]]
        names = set(header) - {""}
        order: list[int] | None = None
        ordinary: set[str] = set()
        numbers: list[int] = []
        rows: list[list[str]] = []
        for number, cells in self.records():
            if number < first:
                continue
            if cells is None:
                damaged[number] = "it holds broken characters or an unclosed quote"
                continue
            # Most rows are told from titles, comments and headers by their start alone.
            if len(cells) != width or (start := cells[0][:6]) not in ordinary:
                if _RULE.fullmatch("".join(cells)):
                    continue
                lead = tidy(cells[0])
                if lead.startswith(layout.comment_marks):
                    if len(cells) == width > 1 and [tidy(cell) for cell in cells] not in above:
                        commented.append(number)
                    continue
                telling = tidy(next(cell for cell in cells if cell.strip()))
                if not telling[:1].isdigit() and name_key(telling) in names:
                    keys = [name_key(cell) for cell in cells]
                    if len(names.intersection(keys)) >= min(2, len(names)):
                        order = self._new_order(number, header, keys)
                        continue
                if any(row[0] == lead and row == list(map(tidy, cells)) for row in above):
                    continue
                if len(cells) != width:
                    if "".join(cells[width:]).strip() and not (self.sheet and header):
                        damaged[number] = f"it has {len(cells)} cells, not {width}"
                        continue
                    if len(cells) < least_cells and self.sheet is None:
                        damaged[number] = f"it has {len(cells)} of {width} cells"
                        continue
                    cells = cells + [""] * (width - len(cells))
                elif self._is_ordinary(start, names, above):
                    ordinary.add(start)
            numbers.append(number)
            rows.append(cells if order is None else [cells[column] for column in order])
            if len(rows) * width >= _CELLS_AT_ONCE:
                yield numbers, rows
                numbers, rows = [], []
        yield numbers, rows

    @staticmethod
    def _is_ordinary(start: str, names: set[str], above: list[list[str]]) -> bool:
        """Return whether a row that starts like this can only be data."""
        if start.lstrip("-")[:1].isdigit():
            return True
        key = name_key(start)
        whole = len(start) < 6
        return bool(key) and not (
            any(name == key if whole else name.startswith(key) for name in names)
            or any(row[0][:6] == start for row in above)
        )

    def _new_order(self, line: int, header: list[str], keys: list[str]) -> list[int] | None:
        """Return where the columns are after the header of an appended table, if they moved."""
        if keys == header[: len(keys)] or (
            keys[: len(header)] == header and not any(keys[len(header) :])
        ):
            return None
        if sorted(keys) == sorted(header) and len(set(keys)) == len(keys):
            return [keys.index(key) for key in header]
        raise InputError(
            f"{self.at(line)} starts a second table with other columns. "
            "Give both the same columns, or keep one table in a file."
        )


def listing(items: Sequence[str], total: int = 0) -> str:
    """Return "a, b and c", ending in "and 5 more" if the items are the first of `total`."""
    if total > len(items):
        items = [*items, f"{total - len(items):,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_listing(names: Sequence[str]) -> str:
    """Return the `listing` of the first eight names, each in quotes."""
    return listing([f"'{name}'" for name in names[:8]], len(names))
