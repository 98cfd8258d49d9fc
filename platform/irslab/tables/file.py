"""A file as a table: its separator or worksheet, its columns' names and its first rows."""

import re
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from irslab.errors import InputError
from irslab.tables.header import Layout, find_layout, is_comment, keys, shape
from irslab.tables.rows import MAX_COLUMNS, Row, Source, is_workbook, sheet_sources, text_sources
from irslab.text import check_limit, listing, name_key, quoted_listing, tidy

_HEAD_ROWS = 300
_HEAD_CELLS = 100_000
# What empty rows and the rules of plain-text tables are made of.
_BLANK = " \t\xa0-=_+*:|`"
_NOTES_NAME = re.compile(r"\d*(readme.*|notes?|instructions?|info|about|help|legend|metadata)")


@dataclass(frozen=True)
class TableFile(Layout):
    """A text file or a worksheet whose header was looked for, and whose rows are not read yet.

    Attributes:
        path: The file, or what messages call a DataFrame.
        source: Its rows.
        head: The numbers and tidied cells of the first rows that are not blank.
        notes: Sentences on whatever had to be inferred.
    """

    path: Path
    source: Source
    head: list[tuple[int, list[str]]]
    notes: tuple[str, ...] = ()

    @property
    def expected_rows(self) -> int:
        """The lines from the first row of data on, by which a long table is refused unread."""
        return self.source.lines - self.head[self.start][0] + 1

    @cached_property
    def sample(self) -> list[list[str]]:
        """The tidied cells of the first rows of data, column by column."""
        above = [cells for _, cells in self.head[: self.start]]
        rows = [
            cells + [""] * (len(self.names) - len(cells))
            for _, cells in self.head[self.start :]
            if not is_comment(cells[0], self.comment_marks) and cells not in above
        ]
        return [[row[column] for row in rows] for column in range(len(self.names))]

    @cached_property
    def columns(self) -> list[int]:
        """The columns that have a name or any content."""
        return [k for k, name in enumerate(self.names) if name or any(self.sample[k])]

    def at(self, line: int) -> str:
        """Return how a message names a row."""
        sheet = "" if self.source.sheet is None else f", sheet '{self.source.sheet}'"
        return f"{self.path}{sheet}, row {line}"

    def title(self, column: int) -> str:
        """Return a column's name, or its number if it has no name of its own."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"column {column + 1}"

    def titles(self, *columns: int) -> str:
        """Return how a message names some columns."""
        return listing([f"'{self.title(column)[:40]}'" for column in columns[:8]], len(columns))

    def refusal(self, cause: str, remedy: str) -> InputError:
        """Return an error that shows the first rows. `cause` follows the file's name."""
        return InputError(f"{self.path} {cause}. Its first rows are:{self.preview()}\n{remedy}")

    def preview(self) -> str:
        """Return the first rows under their columns' numbers, to end a message with."""
        first = max(self.start - 1, 0) if self.header is None else self.header
        rows = [["column", *map(str, range(1, len(self.names) + 1))]]
        for line, cells in self.head[first : first + 3]:
            rows.append([f"row {line}" if line >= 0 else "name", *cells])
        shown = [[*row[:7], "…", *row[-3:]] if len(rows[0]) > 11 else row for row in rows]
        shown = [[c if len(c) <= 20 else f"{c[:19]}…" for c in row[:11]] for row in shown]
        widths = [max(len(row[k]) for row in shown if k < len(row)) for k in range(len(shown[0]))]
        return "".join(f"\n  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in shown)

    def find(self, wanted: str | int, setting: str) -> int:
        """Return the column with a name, or with a number counted from 1."""
        text = tidy(str(wanted))
        bare = [re.sub(r"[\[(].*", "", name) for name in self.names]
        for names, key in ((self.names, str), (self.names, name_key), (bare, name_key)):
            found = [k for k, name in enumerate(names) if key(name) and key(name) == key(text)]
            if found:
                break
        if len(found) == 1:
            return found[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        cause = f"has {len(found) or 'no'} columns called '{text}'"
        raise self.refusal(cause, f"Set {setting} to one column's name or number.")

    def data_rows(self, commented: list[int]) -> Iterator[Row]:
        """Yield the rows of data. Those that a comment mark hides are added to `commented`."""
        titles = [cells for _, cells in self.head[: self.start]]
        after = max((line for line, _ in self.head[: self.start]), default=0)
        header = [] if self.header is None else keys(titles[self.header])
        names = set(header) - {""}

        @lru_cache(maxsize=_HEAD_CELLS)
        def starts_data(cell: str) -> bool:
            text = tidy(cell)
            is_other = name_key(text) in names or any(text in title for title in titles)
            is_other |= is_comment(text, self.comment_marks) or not text.strip(_BLANK)
            return not is_other

        for line, cells in self.source.rows():
            if line <= after:
                continue
            # Nearly all rows show by their first cell that they are data.
            lead = next(filter(None, cells or ()), "")
            if cells is None or lead.lstrip("-")[:1].isdigit() or starts_data(lead):
                yield line, cells
                continue
            row = [tidy(cell) for cell in cells]
            if not "".join(row).strip(_BLANK) or row in titles or keys(row) == header:
                continue
            if is_comment(row[0], self.comment_marks):
                if len(row) == len(self.names) > 1:
                    commented.append(line)
            elif len(names.intersection(keys(row))) > 1:
                raise InputError(
                    f"{self.at(line)} starts a second table with other columns. Give both the "
                    "same columns in the same order, or keep one table in a file."
                )
            else:
                yield line, cells


def open_table(
    path: Path,
    is_name: Callable[[str], object],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    suits: Callable[[TableFile], bool] = lambda file: file.known > 1,
    sheet_remedy: str = "Keep only one.",
) -> TableFile:
    """Find the table in a text file or an .xlsx workbook; the content tells which it is.

    Args:
        path: The file.
        is_name: Whether a cell is a column's name that the caller knows.
        encoding: The codec of text, if known.
        separator: What separates the cells of text, if known.
        sheet: A worksheet's name, or its number from 1.
        suits: Picks the worksheet when there are several and none is named.
        sheet_remedy: What a message advises when that fails.
    """
    notes = []
    if is_workbook(path):
        files = [_laid_out(path, source, is_name) for source in sheet_sources(path)]
        file = _worksheet(path, files, sheet, suits, sheet_remedy)
        if len(files) > 1:
            notes.append(f"{path.name}: the sheet '{file.source.sheet}' was read.")
    else:
        files = [_laid_out(path, each, is_name) for each in text_sources(path, encoding, separator)]
        file = max(files, key=_merit)
        if not encoding and not str(file.source.encoding).startswith("utf"):
            notes.append(f"{path.name} is not UTF-8 and was read as Western (cp1252), a guess.")
    check_limit(path, len(file.names), MAX_COLUMNS, "columns")
    if file.start >= len(file.head):
        raise InputError(f"{path} has no rows of data. Check that it was saved completely.")
    top = file.start if file.header is None else file.header
    if not all(is_comment(cells[0], file.comment_marks) for _, cells in file.head[:top]):
        notes.append(f"{path.name}: what is above row {file.head[top][0]} was taken as a title.")
    return replace(file, notes=tuple(notes))


def _laid_out(path: Path, source: Source, is_name: Callable[[str], object]) -> TableFile:
    head, size = [], 0
    for line, cells in source.rows():
        if cells and "".join(cells).strip(_BLANK):
            head.append((line, [tidy(cell) for cell in cells[: MAX_COLUMNS + 1]]))
            size += len(cells) + sum(map(len, cells)) // 20
            if len(head) == _HEAD_ROWS or size > _HEAD_CELLS:
                break
    layout = find_layout([cells for _, cells in head], is_name)
    return TableFile(**asdict(layout), path=path, source=source, head=head)


def _merit(file: TableFile) -> tuple[bool, bool, bool]:
    """Rank a separator: by a header that it splits, and else by the rows that it splits."""
    rows = [cells for _, cells in file.head[file.start :]]
    splits = len(file.names) > 1 and 2 * sum(len(cells) > 1 for cells in rows) >= len(rows)
    # Blanks break titles and labels into words, and any of those may be a known name.
    named = file.known > (file.source.separator == " ")
    return splits and named, named, splits


def _worksheet(
    path: Path,
    files: list[TableFile],
    wanted: str | int | None,
    suits: Callable[[TableFile], bool],
    remedy: str,
) -> TableFile:
    sheets = {str(file.source.sheet): file for file in files}
    if not sheets:
        raise InputError(f"{path} has no rows of data. Check that it was saved completely.")
    if wanted is None:
        found = list(sheets)
        tests: list[Callable[[str], bool]] = [
            lambda name: not _NOTES_NAME.fullmatch(name_key(name)),
            lambda name: any(any(shape(cells)) for cells in sheets[name].sample),
            lambda name: suits(sheets[name]),
        ]
        for test in tests:
            found = list(filter(test, found)) or found
        fault = f"has the sheets {quoted_listing(found)}, and any could be meant"
    else:
        found = [name for name in sheets if name_key(name) == name_key(str(wanted))]
        found = found or [name for k, name in enumerate(sheets, 1) if str(k) == str(wanted)]
        fault = f"has no sheet '{wanted}', only {quoted_listing(list(sheets))}"
    if len(found) != 1:
        raise InputError(f"{path} {fault}. {remedy}")
    return sheets[found[0]]
