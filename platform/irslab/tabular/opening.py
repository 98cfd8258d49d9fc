"""Open a file as a table, whatever saved it."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from irslab.errors import InputError
from irslab.tabular import limits
from irslab.tabular.cells import name_key, tidy
from irslab.tabular.header import Layout, NameTest, find_layout
from irslab.tabular.likeness import has_values, is_mostly_data
from irslab.tabular.splitting import SEPARATORS, Record, split_lines
from irslab.tabular.table import Table, quoted_listing
from irslab.tabular.text import TextFile, first_bytes, open_text
from irslab.tabular.workbook import count_filled_rows, open_sheets, sheet_records

_HEAD_ROWS = 1000
_HEAD_CELLS = 200_000
_NOTES_NAME = re.compile(r"\d*(readme.*|notes?|instructions?|info|about|help|legend|metadata)")


@contextmanager
def open_table(
    path: Path,
    is_name: NameTest,
    *,
    encoding: str | None = None,
    separator: str | None = None,
    sheet: str | int | None = None,
    suits: Callable[[Table], bool] = lambda table: table.layout.known > 1,
    sheet_remedy: str = "Keep only one.",
) -> Iterator[Table]:
    """Yield the table in a text file or an .xlsx workbook; the content tells which it is.

    Args:
        path: The file.
        is_name: Whether a cell is a column name that the caller knows; it finds the header.
        encoding: The codec of text without a byte-order mark, if known.
        separator: What separates the cells of text, if known.
        sheet: A worksheet's name, or its number from 1.
        suits: Picks the worksheet when there are several and none is named.
        sheet_remedy: What a message advises when that fails.
    """
    if first_bytes(path).startswith(b"PK\x03\x04"):
        with open_sheets(path) as sheets:
            if sheet is not None:
                sheets = _named_sheet(path, sheets, str(sheet), sheet_remedy)
            yield _checked(_sheet_table(path, sheets, is_name, suits, sheet_remedy))
    else:
        yield _checked(_text_table(open_text(path, encoding), is_name, separator))


def _checked(table: Table) -> Table:
    limits.check_limit(table.path, len(table.names), limits.MAX_COLUMNS, "columns")
    if table.layout.start >= len(table.head):
        raise InputError(f"{table.path} has no rows of data. Check that it was saved completely.")
    if not (above := table.layout.header if table.has_header else table.layout.start):
        return table
    note = f"{table.path.name}: what stands above row {table.head[above][0]} was taken as a title."
    return replace(table, notes=(*table.notes, note))


def _head(records: Iterable[Record]) -> list[tuple[int, list[str]]]:
    head: list[tuple[int, list[str]]] = []
    size = 0
    for number, cells in records:
        if cells and "".join(cells).strip(" \t\xa0-=_+:|`"):
            head.append((number, [tidy(cell) for cell in cells[: limits.MAX_COLUMNS + 1]]))
            size += len(cells) + sum(map(len, cells)) // 20
            if len(head) == _HEAD_ROWS or size > _HEAD_CELLS:
                break
    return head


def _text_table(text: TextFile, is_name: NameTest, separator: str | None) -> Table:
    _, first = next(text.lines(), (1, ""))
    if re.match(r'\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*")', first, re.IGNORECASE):
        raise InputError(f"{text.path} is JSON, XML or HTML. Save it as plain CSV or .xlsx.")
    declared = re.match(r'"?sep=(.)', first, re.IGNORECASE)

    def records(separator: str) -> Iterator[Record]:
        lines = text.lines()
        if declared:
            next(lines)
        return split_lines(lines, separator)

    def open_line() -> int | None:
        number, line = deque(text.lines(), maxlen=1)[0]
        return None if line.endswith("\n") else number

    tables = {}
    for choice in [separator] if separator else [declared[1]] if declared else SEPARATORS:
        head = _head(records(choice))
        layout = find_layout([cells for _, cells in head], is_name)
        tables[choice] = Table(text.path, partial(records, choice), head, layout)
    best = max(tables, key=lambda choice: _merit(tables[choice].layout, choice))
    table = replace(tables[best], line_ends=text.line_ends, open_line=open_line)
    if text.guessed:
        note = f"{text.path.name} is not UTF-8 and was read as {text.encoding}, which is a guess."
        return replace(table, notes=(note,))
    return table


def _merit(layout: Layout, separator: str) -> tuple[bool, bool, int, bool]:
    """Rank a way to split a file: first by a header that agrees with the rows below it."""
    columnar = layout.regular and layout.width > 1
    # Splitting at blanks breaks labels and titles into words that are known names. So it needs two
    # known names where other separators need one, and gets no credit for having more.
    marked = separator != " "
    named = layout.known >= (1 if marked else 2)
    agrees = columnar and named and len(layout.names) >= layout.width
    telling = marked and (agrees or (layout.known > 1 and (columnar or not layout.regular)))
    return agrees, agrees and marked, layout.known * telling, columnar


def _named_sheet(path: Path, sheets: dict[str, Any], wanted: str, remedy: str) -> dict[str, Any]:
    names = list(sheets)
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if name_key(name) == name_key(wanted)]
    if not found and wanted.isdecimal() and int(wanted) > 0:
        found = names[int(wanted) - 1 : int(wanted)]
    if len(found) != 1:
        raise InputError(f"{path} has no sheet '{wanted}', only {quoted_listing(names)}. {remedy}")
    return {found[0]: sheets[found[0]]}


def _sheet_table(
    path: Path,
    sheets: dict[str, Any],
    is_name: NameTest,
    suits: Callable[[Table], bool],
    remedy: str,
) -> Table:
    tables = []
    for name, sheet in sheets.items():
        filled_rows = count_filled_rows(path, sheet)
        if head := _head(sheet_records(path, sheet)):
            # A worksheet does not store the empty cells that end a row.
            width = max(len(cells) for _, cells in head)
            head = [(number, cells + [""] * (width - len(cells))) for number, cells in head]
            layout = find_layout([cells for _, cells in head], is_name)
            above = head[: layout.start + 1]
            lines = filled_rows + above[-1][0] - len(above)
            records = partial(sheet_records, path, sheet)
            tables.append(Table(path, records, head, layout, name, line_ends=lines))
    if not tables:
        raise InputError(f"{path} has no rows of data. Check that it was saved completely.")
    if len(tables) == 1:
        return tables[0]
    merits = [_sheet_merit(table, suits) for table in tables]
    best = tables[merits.index(max(merits))]
    # A sheet with the same header is more of the same, whatever its rows look like.
    suitable = [
        table
        for table, merit in zip(tables, merits, strict=True)
        if merit == max(merits) or (merit[-1] and best.has_header and table.names == best.names)
    ]
    if len(suitable) != 1:
        names = quoted_listing([str(table.sheet) for table in suitable])
        raise InputError(f"{path} has the sheets {names}, and any could be meant. {remedy}")
    return replace(suitable[0], notes=(f"{path.name}: the sheet '{suitable[0].sheet}' was read.",))


def _sheet_merit(table: Table, suits: Callable[[Table], bool]) -> tuple[bool, ...]:
    """Rank a worksheet. Notes may show the columns' names and an example, so they rank last."""
    rows = [cells for _, cells in table.head[table.layout.start if table.has_header else 0 :]]
    data, notes = is_mostly_data(rows), bool(_NOTES_NAME.fullmatch(name_key(str(table.sheet))))
    return data and not notes, has_values(rows) and suits(table), data, not notes
