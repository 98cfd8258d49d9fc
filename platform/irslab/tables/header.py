"""Where a table starts. A row is the header if it holds names that the caller knows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from irslab.tables.numbers import is_missing
from irslab.text import name_key, tidy, words

_COMMENT_MARKS = ("#", "%", "//")
_VALUE = re.compile(r"[\[({ ]*[+-]? ?[.,]?\d.*|\S*\d\S*|[0-9A-F]{2,}|[0-9a-f]{2,}")
_UNIT = re.compile(r"(?i)[\[(]?(db\w*|[munpμ]?w|[kmg]?hz|[mn]?s|m|deg|°c?|%|-|)[\])]?")


@dataclass(frozen=True)
class Layout:
    """How the first rows of a file are arranged.

    Attributes:
        header: Index of the row of names, if there is one.
        start: Index of the first row of data.
        names: The columns' names, all empty without a header.
        known: How many of them the caller knows.
        comment_marks: What a comment starts with.
    """

    header: int | None
    start: int
    names: tuple[str, ...]
    known: int
    comment_marks: tuple[str, ...]


def find_layout(rows: list[list[str]], is_name: Callable[[str], object]) -> Layout:
    """Find the header and the data among the tidied cells of some rows, none of them blank."""
    # A mark that begins all the later rows is part of a label, such as "#1".
    late = rows[len(rows) // 2 :]
    marks = tuple(m for m in _COMMENT_MARKS if not all(row[0].startswith(m) for row in late))
    body = [row for row in rows if not is_comment(row[0], marks)]
    shapes = Counter(shape(row) for row in reversed(body[len(body) // 3 :]))
    usual = max(shapes, key=lambda each: (any(each), shapes[each]), default=())
    header, known, names = _header(rows, usual, marks, is_name)
    if header is None:
        start = next((rows.index(row) for row in body if not _is_title(row, usual)), 0)
        # Names that nobody knows are still what a user calls the columns.
        above = rows[start - 1] if start else []
        if above in body and len(above) == len(usual) > 2 and all(above[1:]):
            return Layout(start - 1, start, tuple(above), 0, marks)
        return Layout(None, start, ("",) * len(usual), 0, marks)
    start = header + 1
    if start < len(rows) and _is_unit_row(rows[start]):
        for column, unit in enumerate(rows[start][: len(names)]):
            if words(unit) and words(unit) != words(names[column])[-1:]:
                names[column] += f" ({unit.strip('[]()')})"
        start += 1
    return Layout(header, start, tuple(names), known, marks)


def _header(
    rows: list[list[str]],
    usual: tuple[bool, ...],
    marks: tuple[str, ...],
    is_name: Callable[[str], object],
) -> tuple[int | None, int, list[str]]:
    """Return the row with the most known names: its index, their count and its cells."""
    found: tuple[int | None, int, list[str]] = None, 0, []
    best, data_rows = (0, 0), 0
    for index, row in enumerate(rows):
        # NumPy writes its header as a comment.
        if commented := is_comment(row[0], marks):
            row = [tidy(row[0].lstrip("#%/")), *row[1:]]
            row = row[1:] if len(row) > len(usual) and not row[0] else row
        known = len({cell for cell in row[:200] if 0 < len(cell) <= 60 and is_name(cell)})
        score = known, sum(map(bool, row))
        # A title may hold more known words than the header right below it.
        is_next = found[0] == index - 1 and not any(shape(row)) and not any(map(is_missing, row))
        is_new = set(keys(row)) != set(keys(found[2]))
        if _could_be_header(row, known, usual, commented) and is_new and (score >= best or is_next):
            found, best, data_rows = (index, known, list(row)), score, 0
        elif found[0] is not None and shape(row) == usual and (data_rows := data_rows + 1) == 3:
            break
    return found


def _could_be_header(row: list[str], known: int, usual: tuple[bool, ...], commented: bool) -> bool:
    if not known or _is_unit_row(row) or any(re.match(r"- ?\d", cell) for cell in row):
        return False
    if known > 1:
        return len(row) == len(usual) or not commented
    # One known word makes no header of a title, nor of a row of data with a label such as "room".
    filled = [cell for cell in row if cell]
    is_data = len(set(filled)) < len(filled) or (any(usual) and shape(row) == usual)
    return not is_data and (len(row) == len(usual) or (len(usual) == 1 and not commented))


def _is_title(row: Sequence[str], usual: tuple[bool, ...]) -> bool:
    """Return whether a row above data without a header is words, and not data that was cut."""
    values = sum(shape(row)) + sum(is_missing(cell) for cell in row if cell)
    return values < sum(usual) and 2 * values <= sum(map(bool, row))


def _is_unit_row(row: Sequence[str]) -> bool:
    return all(map(_UNIT.fullmatch, row)) and any(row[1:])


def shape(row: Sequence[str]) -> tuple[bool, ...]:
    """Return which cells hold a number or a pattern."""
    return tuple(_VALUE.fullmatch(cell[:200]) is not None for cell in row)


def is_comment(cell: str, marks: tuple[str, ...]) -> bool:
    """Return whether a row that starts with a cell is a comment. A spreadsheet's #N/A is none."""
    return cell.startswith(marks) and not is_missing(cell)


def keys(row: Sequence[str]) -> list[str]:
    """Return the `name_key` of each cell, without the empty ones at the end."""
    return "\n".join(map(name_key, row)).rstrip("\n").split("\n")
