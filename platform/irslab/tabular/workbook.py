"""The cells of an .xlsx workbook, as text."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from defusedxml.ElementTree import iterparse

from irslab.errors import InputError
from irslab.tabular import limits
from irslab.tabular.splitting import Record

# A spreadsheet keeps 15 digits of a number; the rest of a longer one are made up.
_LARGEST_EXACT = 10**15
_BLOCK_BYTES = 2**20
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW_NUMBER = re.compile(rb"""[^>]*\sr=["'](\d{1,18})""")


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Any]]:
    """Yield a workbook's worksheets by name. None of their cells is parsed yet."""
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.stylesheet import apply_stylesheet
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from openpyxl.xml.constants import SHARED_STRINGS

    class Sheet(ReadOnlyWorksheet):  # type: ignore[misc]
        def _get_size(self) -> None:
            """Ignore the declared size. It may be wrong, and a lacking one is sought to the end."""

    # Given a file object, openpyxl does not insist on the suffix.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with _refusing_damage(path):
            # `load_workbook` would parse all texts, and often all cells, before a limit is checked.
            reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            # zipfile never unpacks more than a member declares, so this stops zip bombs.
            unpacked = sum(member.file_size for member in reader.archive.infolist())
            plausible = limits.MAX_PACKING_RATIO * max(path.stat().st_size, 2**16)
            limit = min(limits.MAX_UNPACKED_BYTES, plausible)
            limits.check_limit(path, unpacked, limit, "bytes unpacked", "Save it as CSV.")
            reader.read_manifest()
            reader.read_workbook()
            apply_stylesheet(reader.archive, reader.wb)
            part = reader.package.find(SHARED_STRINGS)
            texts = _SharedTexts(reader.archive.open(part.PartName[1:])) if part else None
            sheets = {
                sheet.name: Sheet(reader.wb, sheet.name, link.target, texts)
                for sheet, link in reader.parser.find_sheets()
                if link.target in reader.valid_files and "chartsheet" not in link.Type
            }
        with reader.archive:
            yield sheets


def count_filled_rows(path: Path, sheet: Any) -> int:
    """Return how many rows hold a value, and refuse a worksheet with too many rows or columns.

    Tags are counted in the bytes, which is far faster than parsing them.
    """
    filled = rows = 0
    with _refusing_damage(path), sheet._get_source() as source:
        rest = source.read(_BLOCK_BYTES)
        prefix = found[1] if (found := re.search(rb"<(\w+:|)worksheet\b", rest)) else b""
        row, cell = b"<%brow" % prefix, re.compile(rb"<%bc[ />]" % prefix)
        value, text = b"</%bv>" % prefix, b"</%bis>" % prefix
        while rest:
            pieces = (rest + (block := source.read(max(_BLOCK_BYTES, len(rest))))).split(row)
            for piece in pieces:
                if len(piece) > limits.MAX_COLUMNS:
                    limits.check_limit(
                        path, len(cell.findall(piece)), limits.MAX_COLUMNS, "columns"
                    )
            # Rows that are left out count too, and the number of a later one shows them.
            rows += len(pieces) - 1
            last = int(found[1]) if (found := _ROW_NUMBER.match(pieces[-1])) else 0
            limits.check_limit(path, max(rows, last) - 1, limits.MAX_ROWS, "rows")
            rest = pieces.pop() if block else b""
            filled += sum(value in piece or text in piece for piece in pieces)
    return filled


def sheet_records(path: Path, sheet: Any) -> Iterator[Record]:
    """Yield the rows of a worksheet, each without its empty cells at the end."""
    with _refusing_damage(path):
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            limits.check_limit(path, number - 1, limits.MAX_ROWS, "rows")
            cells = [_text(value) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells or [""]


class _SharedTexts:
    """The texts that a workbook's cells refer to by number, parsed only as far as asked for."""

    def __init__(self, source: IO[bytes]) -> None:
        self._items = (node for _, node in iterparse(source) if node.tag == f"{_MAIN}si")
        self._texts: list[str] = []

    def __getitem__(self, index: int) -> str:
        for item in islice(self._items, max(0, index + 1 - len(self._texts))):
            # A text in several fonts comes in runs; its phonetic guide is no part of it.
            runs = [item, *item.findall(f"{_MAIN}r")]
            text = "".join(run.findtext(f"{_MAIN}t", "") for run in runs)
            self._texts.append(text.replace("x005F_", ""))
            item.clear()
        return self._texts[index]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if not abs(value) < _LARGEST_EXACT:
            return f"{value:.14E}"
        if value == int(value):
            return str(int(value))
    return str(value)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # openpyxl passes on whatever its zip, XML and number parsers raise.
    except Exception as error:
        raise InputError(
            f"{path} is a damaged workbook, or an archive of another kind. "
            "Save the table again as .xlsx or CSV."
        ) from error
