"""Rows of cells from delimited text or a worksheet, each with the number that an editor shows."""

import csv
import re
import zipfile
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from python_calamine import CalamineSheet, CalamineWorkbook

from irslab.errors import InputError
from irslab.text import check_limit, first_bytes, open_text

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_LINE_LENGTH = 2**20
MAX_UNPACKED_BYTES = 2**29
MAX_PACKING_RATIO = 200
MAX_SHEET_CELLS = 2**25

# A row's number and its cells, or None for a line that is garbled.
Row: TypeAlias = tuple[int, list[str] | None]

# In order of preference: a comma may be a decimal mark, and a blank part of a name.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_MAX_LINES_IN_A_CELL = 20
_NOT_TABLES = {
    rb"\Z": "empty",
    rb"\xd0\xcf\x11\xe0": "a legacy .xls or a password-protected workbook",
    rb"\x1f\x8b|\xfd7zXZ|BZh\d": "compressed",
    rb"\x93NUMPY|MATLAB \d\.\d MAT|PAR1|%PDF|\x89PNG|(?:[^\1-\6]*+[\1-\6]){20}": "not text",
    rb"(?:[^\0]\0){8}|(?:\0[^\0]){8}": "UTF-16 without a byte-order mark",
    rb'(?i)\s*(<\?xml|<!doctype|<html|<table|\[?\s*\{\s*")': "JSON, XML or HTML",
}
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_BARE_LIST = re.compile(
    r"(?<![^\t;|, ])(\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\([^()]*\)|\{[^{}]*\})(?![^\t;|, ])"
)
_BEFORE_UNIT = re.compile(r" (?=[\[(]?(dB\w*|[munpµ]W|[kMG]?Hz)[\])]?( |$)|[\[(][a-z°]+[\])])")
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)[^>]*(?<!/)>""")
# A spreadsheet keeps 15 digits of a number; the rest of a longer one are made up.
_LARGEST_EXACT = 10**15


@dataclass(frozen=True)
class Source:
    """A worksheet, a DataFrame, or a text file split at one separator.

    Attributes:
        rows: Starts a new pass over its rows.
        lines: How many it has at most.
        sheet: The worksheet's name.
        separator: What separates the cells of text; a blank stands for any run of white space.
        encoding: The codec of text.
        is_unended: Whether text stops without a line end, as when its writer was killed.
    """

    rows: Callable[[], Iterator[Row]]
    lines: int
    sheet: str | None = None
    separator: str | None = None
    encoding: str | None = None
    is_unended: bool = False


def is_workbook(path: Path) -> bool:
    """Return whether a file is a zip archive, as .xlsx is, whatever it is called."""
    return first_bytes(path).startswith(b"PK\x03\x04")


def text_sources(path: Path, encoding: str | None, separator: str | None) -> list[Source]:
    """Return a text file as each separator would split it, or as the one that is stated."""
    head = first_bytes(path)
    for start, kind in _NOT_TABLES.items():
        if re.match(start, head) and not (encoding and "UTF-16" in kind):
            raise InputError(f"{path} is {kind}. Save the table as plain CSV or .xlsx.")
    with open_text(path, encoding) as file:
        encoding, first = file.encoding, file.read(MAX_LINE_LENGTH)
        last, lines = first, first.count("\n")
        while block := file.read(MAX_LINE_LENGTH):
            last, lines = block, lines + block.count("\n")
    check_limit(path, lines - 1, MAX_ROWS, "rows")
    unended = not last.endswith("\n")
    if declared := re.match(r'(?i)\ufeff?"?sep=(.)', first):
        separator = separator or declared[1]
    # Marks that a file lacks all leave it in one column, so only the first of those is tried.
    needless = [mark for mark in _SEPARATORS if mark not in first and mark != " "][1:]
    return [
        Source(
            partial(_split, path, encoding, mark), lines + unended, None, mark, encoding, unended
        )
        for mark in separator or _SEPARATORS
        if separator or mark not in needless
    ]


def _lines(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE_LENGTH + 2), ""), 1):
            # Joined files keep their byte-order marks, and loggers pad files with zero bytes.
            line = line.rstrip("\n").lstrip("\ufeff\0\x1a").removesuffix("\0")
            if len(line) > MAX_LINE_LENGTH:
                remedy = "Check that each row is on a line of its own."
                check_limit(path, len(line), MAX_LINE_LENGTH, "characters in a line", remedy)
            yield number, _TERMINAL_COLOUR.sub("", line) if "\x1b" in line else line


def _split(path: Path, encoding: str, separator: str) -> Iterator[Row]:
    """Yield each line's cells. A parser that saw the whole file would let one quote spoil all."""

    def parsed(text: str, strict: bool) -> list[str] | None:
        try:
            return next(csv.reader([text], dialect, strict=strict))
        except csv.Error:
            return None

    dialect = csv.reader([], delimiter=separator, skipinitialspace=True).dialect
    lines = _lines(path, encoding)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(lines, None)):
        number, line = numbered
        if separator == " ":
            line = _BEFORE_UNIT.sub("", " ".join(line.split()))
        if '"' not in line and ("[" in line or "(" in line or "{" in line):
            line = _BARE_LIST.sub(r'"\1"', line) if re.search(r"[\[({] ?[\d\[-]", line) else line
        cells = parsed(line, line.count('"') % 2 == 1) if '"' in line else line.split(separator)
        if cells is None:
            # A quoted cell may hold line breaks, if its quote closes soon and as it should.
            ahead.extend(islice(lines, _MAX_LINES_IN_A_CELL - len(ahead)))
            for count, (_, following) in enumerate(ahead, 1):
                line += "\n" + following
                if '"' in following and (cells := parsed(line, strict=True)):
                    ahead = deque(islice(ahead, count, None))
                    break
        yield number, None if "\0" in line or "\ufffd" in line else cells


def sheet_sources(path: Path) -> list[Source]:
    """Return the worksheets of a workbook."""
    try:
        _check_workbook(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = [
            book.get_sheet_by_name(name, load_merged_cells=False) for name in book.sheet_names
        ]
    except InputError:
        raise
    # The zip, deflate and XML parsers each have errors of their own.
    except Exception as error:
        raise InputError(f"{path} is a damaged workbook. Save it again as .xlsx or CSV.") from error
    return [Source(partial(_cells, s), s.end[0] + 1, s.name) for s in sheets if s.end]


def cell_text(value: object) -> str:
    """Return a value of a worksheet or a DataFrame as a text file would hold it."""
    if isinstance(value, float) and not abs(value) < _LARGEST_EXACT:
        return f"{value:.14E}"
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _cells(sheet: CalamineSheet) -> Iterator[Row]:
    margin = [""] * (sheet.start or (0, 0))[1]
    for number, row in enumerate(sheet.iter_rows(), 1):
        yield number, margin + [cell_text(value) for value in row]


def _check_workbook(path: Path) -> None:
    """Refuse what would take too much memory: calamine makes room for a sheet's whole extent."""
    with zipfile.ZipFile(path) as archive:
        # zipfile never unpacks more than a member declares, so this stops zip bombs.
        unpacked = sum(member.file_size for member in archive.infolist())
        limit = min(MAX_UNPACKED_BYTES, MAX_PACKING_RATIO * max(path.stat().st_size, 2**16))
        check_limit(path, unpacked, limit, "bytes unpacked", "Save it as CSV.")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path} is an archive, and no .xlsx workbook. Unpack it and give one of its "
                "files, or save the table as .xlsx or CSV."
            )
        for member in archive.infolist():
            rows = columns = 0
            with archive.open(member) as part:
                # Blocks overlap, so that no tag is cut in all of them.
                block = b""
                while more := part.read(2**20):
                    for letters, row in _FILLED_CELL.findall(block := block[-200:] + more):
                        rows, columns = max(rows, int(row)), max(columns, _column_number(letters))
            check_limit(path, rows - 1, MAX_ROWS, "rows")
            check_limit(
                path, rows * columns, MAX_SHEET_CELLS, "cells in a sheet", "Save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter & 31) * 26**power for power, letter in enumerate(letters[::-1]))
