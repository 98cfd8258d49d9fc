"""Where a table starts in its file. A row is the header if it holds names that the caller knows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from irslab.errors import InputError
from irslab.tables.numbers import is_missing
from irslab.tables.rows import MAX_COLUMNS, Row, Source, is_workbook, sheet_sources, text_sources
from irslab.text import check_limit, listing, name_key, quoted_listing, tidy, words

_HEAD_ROWS = 300
_HEAD_CELLS = 100_000
_COMMENT_MARKS = ("#", "%", "//")
# What empty rows and the rules of plain-text tables are made of.
_BLANK = " \t\xa0-=_+*:|`"
_VALUE = re.compile(r"[\[({ ]*[+-]? ?[.,]?\d.*|\S*\d\S*|[0-9A-F]{2,}|[0-9a-f]{2,}")
_UNIT = re.compile(r"(?i)[\[(]?(db\w*|[munpμ]?w|[kmg]?hz|[mn]?s|m|deg|°c?|%|-|)[\])]?")
_NOTES_NAME = re.compile(r"\d*(readme.*|notes?|instructions?|info|about|help|legend|metadata)")


@dataclass(frozen=True)
class TableFile:
    """A text file or a worksheet whose header was looked for, and whose rows are not read yet.

    Attributes:
        path: The file.
        source: Its rows.
        head: The numbers and tidied cells of the first rows that are not blank.
        header: Index into `head` of the row of names, if there is one.
        start: Index into `head` of the first row of data.
        names: The columns' names, all empty without a header.
        known: How many of them the caller knows.
        comment_marks: What a comment starts with.
        notes: Sentences on whatever had to be inferred.
    """

    path: Path
    source: Source
    head: list[tuple[int, list[str]]]
    header: int | None
    start: int
    names: tuple[str, ...]
    known: int
    comment_marks: tuple[str, ...]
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
            if not _is_comment(cells[0], self.comment_marks) and cells not in above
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

    def titles(self, *columns: int) -> str:
        """Return how a message names some columns."""
        names = [
            f"'{name[:40]}'" if name and self.names.count(name) == 1 else f"column {k + 1}"
            for k in columns[:8]
            for name in [self.names[k]]
        ]
        return listing(names, len(columns))

    def preview(self) -> str:
        """Return the first rows under their columns' numbers, to end a message with."""
        first = max(self.start - 1, 0) if self.header is None else self.header
        rows = [["column", *map(str, range(1, len(self.names) + 1))]]
        rows += [[f"row {line}", *cells] for line, cells in self.head[first : first + 3]]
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
            if len(found) == 1:
                return found[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        raise InputError(
            f"{self.path} has {len(found) or 'no'} columns called '{text}'. Set {setting} to one "
            f"column's name or number.{self.preview()}"
        )

    def data_rows(self, commented: list[int]) -> Iterator[Row]:
        """Yield the rows of data. Those that a comment mark hides are added to `commented`."""
        titles = [cells for _, cells in self.head[: self.start]]
        after = max((line for line, _ in self.head[: self.start]), default=0)
        header = [] if self.header is None else _keys(titles[self.header])
        named = set(header) - {""}
        labels: set[str] = set()
        for line, cells in self.source.rows():
            if line <= after:
                continue
            # Most rows begin with a number, or with a label that was seen before.
            if cells is None or cells[0][:1].isdigit() or cells[0] in labels:
                yield line, cells
            elif "".join(cells).strip(_BLANK) and (row := list(map(tidy, cells))) not in titles:
                lead = next(filter(None, row), "")
                if _is_comment(lead, self.comment_marks):
                    commented += [line] * (len(cells) == len(self.names) > 1)
                elif name_key(lead) not in named or len(named & {*_keys(row)}) < min(2, len(named)):
                    if row[0] and name_key(lead) not in named and len(labels) < _HEAD_CELLS:
                        labels.update([cells[0]] * all(lead not in title for title in titles))
                    yield line, cells
                elif _keys(row) != header:
                    raise InputError(
                        f"{self.at(line)} starts a second table with other columns. Give both "
                        "the same columns in the same order, or keep one table in a file."
                    )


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
        notes += [f"{path.name}: the sheet '{file.source.sheet}' was read."] * (len(files) > 1)
    else:
        files = [_laid_out(path, each, is_name) for each in text_sources(path, encoding, separator)]
        file = max(files, key=_merit)
        if not encoding and not str(file.source.encoding).startswith("utf"):
            notes.append(f"{path.name} is not UTF-8 and was read as Western (cp1252), a guess.")
    check_limit(path, len(file.names), MAX_COLUMNS, "columns")
    if file.start >= len(file.head):
        raise InputError(f"{path} has no rows of data. Check that it was saved completely.")
    if above := file.start if file.header is None else file.header:
        notes.append(f"{path.name}: what is above row {file.head[above][0]} was taken as a title.")
    return replace(file, notes=tuple(notes))


def _laid_out(path: Path, source: Source, is_name: Callable[[str], object]) -> TableFile:
    head = _head(source)
    rows = [cells for _, cells in head]
    # A mark that begins all the later rows is part of a label, such as "#1".
    late = rows[len(rows) // 2 :]
    marks = tuple(m for m in _COMMENT_MARKS if not all(row[0].startswith(m) for row in late))
    body = [row for row in rows if not _is_comment(row[0], marks)]
    shapes = Counter(_shape(row) for row in reversed(body[len(body) // 3 :]))
    usual = max(shapes, key=lambda shape: (any(shape), shapes[shape]), default=())
    header, known, names = _header(rows, usual, marks, is_name)
    if header is None:
        data = (k for k, row in enumerate(rows) if row in body and not _is_title(row, usual))
        start, names = next(data, 0), [""] * len(usual)
        # Names that nobody knows are still what a user calls the columns.
        if start and len(above := rows[start - 1]) == len(usual) > 2 and all(above[1:]):
            header, names = (
                (None, names) if _is_comment(above[0], marks) else (start - 1, list(above))
            )
    else:
        start = header + 1
        if start < len(rows) and _is_unit_row(rows[start]):
            for column, unit in enumerate(rows[start][: len(names)]):
                if words(unit) and words(unit) != words(names[column])[-1:]:
                    names[column] += f" ({unit.strip('[]()')})"
            start += 1
    return TableFile(path, source, head, header, start, tuple(names), known, marks)


def _head(source: Source) -> list[tuple[int, list[str]]]:
    head, size = [], 0
    for line, cells in source.rows():
        if cells and "".join(cells).strip(_BLANK):
            head.append((line, [tidy(cell) for cell in cells[: MAX_COLUMNS + 1]]))
            size += len(cells) + sum(map(len, cells)) // 20
            if len(head) == _HEAD_ROWS or size > _HEAD_CELLS:
                break
    return head


def _header(
    rows: list[list[str]],
    usual: tuple[bool, ...],
    marks: tuple[str, ...],
    is_name: Callable[[str], object],
) -> tuple[int | None, int, list[str]]:
    """Return the row with the most known names: its index, how many they are, and its cells.

    Args:
        rows: The first rows of the file.
        usual: The `_shape` of a row of data.
        marks: What a comment starts with. NumPy writes its header as one.
        is_name: Whether a cell is a known name.
    """
    found: tuple[int | None, int, list[str]] = None, 0, []
    best, data_rows = (1, 0), 0
    for index, row in enumerate(rows):
        if commented := _is_comment(row[0], marks):
            row = [tidy(row[0].lstrip("#%/")), *row[1:]]
            row = row[1:] if len(row) > len(usual) and not row[0] else row
        names = {cell for cell in row[:200] if 0 < len(cell) <= 60 and is_name(cell)}
        score = len(names), sum(map(bool, row))
        # One known word makes no header of a title, nor of a label such as "room" beside a level.
        fits = len(row) == len(usual) or (not commented and (len(names) > 1 or len(usual) == 1))
        if len(names) == 1:
            fits &= len({*row} - {""}) == score[1] and (_shape(row) != usual or not any(usual))
        fits &= not any(re.match(r"- ?\d", cell) for cell in row)
        # A title may hold more known words than the header right below it.
        follows = names and found[0] == index - 1 and not any(_shape(row)) and all(row)
        better = score >= best or (follows and not any(map(is_missing, row)))
        if fits and better and not _is_unit_row(row) and {*_keys(row)} != {*_keys(found[2])}:
            found, best, data_rows = (index, len(names), list(row)), score, 0
        elif found[0] is not None and _shape(row) == usual and (data_rows := data_rows + 1) == 3:
            break
    return found


def _shape(row: Sequence[str]) -> tuple[bool, ...]:
    """Return which cells hold a number or a pattern."""
    return tuple(_VALUE.fullmatch(cell[:200]) is not None for cell in row)


def _is_title(row: Sequence[str], usual: tuple[bool, ...]) -> bool:
    """Return whether a row above data without a header is words, and not data that was cut."""
    values = sum(_shape(row)) + sum(is_missing(cell) for cell in row if cell)
    return values < sum(usual) and 2 * values <= sum(map(bool, row))


def _is_comment(cell: str, marks: tuple[str, ...]) -> bool:
    # A spreadsheet's #N/A is a cell.
    return cell.startswith(marks) and not is_missing(cell)


def _is_unit_row(row: Sequence[str]) -> bool:
    return all(map(_UNIT.fullmatch, row)) and any(row[1:])


def _keys(cells: Sequence[str]) -> list[str]:
    return "\n".join(map(name_key, cells)).rstrip("\n").split("\n")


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
            lambda name: any(any(_shape(cells)) for cells in sheets[name].sample),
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
