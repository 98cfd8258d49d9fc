"""Where a table starts among the titles, comments and blank rows at the top of a file."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from irslab.tabular.cells import is_missing, tidy, words
from irslab.tabular.likeness import Likeness

NameTest: TypeAlias = Callable[[str], bool]

_COMMENT_MARKS = ("#", "%", "//")
_MAX_TITLE_ROWS = 200
_SAMPLE_CELLS = 3000
_VALUE = re.compile(r"[\[({\s]*[+-]? ?[.,]?\d.*|[0-9a-f]{7,}", re.IGNORECASE)
_NEGATIVE = re.compile(r"- ?\d")
_HEX = re.compile(r"[0-9a-f]+", re.IGNORECASE)
_UNIT = re.compile(r"[\[(]?(db\w*|[munpμ]?w|[kmg]?hz|[mn]?s|m|deg|°c?|%|-|)[\])]?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """How the first rows of a file are arranged.

    Attributes:
        header: Index of the row of names, if there is one.
        start: Index of the first row after the titles and the header.
        names: The columns' names, all empty without a header.
        width: The number of cells in a usual row.
        comment_marks: What a comment starts with.
        known: How many of the names the caller knows.
        regular: Whether most rows have the usual width.
    """

    header: int | None
    start: int
    names: tuple[str, ...]
    width: int
    comment_marks: tuple[str, ...]
    known: int
    regular: bool


def find_layout(rows: Sequence[Sequence[str]], is_name: NameTest) -> Layout:
    """Find the header of some rows, none of them blank.

    Args:
        rows: The tidied cells of the first rows of a file.
        is_name: Whether a cell is a column name that the caller knows.
    """
    # A mark that begins nearly every row is part of a label, such as "#1".
    late = rows[len(rows) // 2 :]
    marks = tuple(m for m in _COMMENT_MARKS if not all(row[0].startswith(m) for row in late))
    body = [row for row in rows if not row[0].startswith(marks)]
    widths = Counter(len(row) for row in body[len(body) // 3 :])
    width = max(widths, key=lambda cells: (widths[cells], cells), default=1)
    usual = [row for row in body if len(row) == width][-30:]
    valued = [
        column
        for column in range(width)
        if sum(_is_value(row[column], width) for row in usual)
        >= max(1, sum(_is_word(row[column], width) for row in usual))
    ]
    sound = (row for row in body if len(row) == width and _is_data(row, valued))
    likeness = Likeness(list(islice(sound, 2 + _SAMPLE_CELLS // width)), valued)
    candidates = rows[:_MAX_TITLE_ROWS]
    header, names, known = _best_header(candidates, usual, valued, marks, is_name, likeness)
    if header is None:
        data = (k for k, row in enumerate(rows) if len(row) >= width and _is_data(row, valued))
        start = next((k for k in data if not rows[k][0].startswith(marks)), 0)
        # Damaged rows may stand between the titles and the first sound one.
        for above in reversed(range(start)):
            if not rows[above][0].startswith(marks):
                if not likeness.is_row(rows[above]):
                    break
                start = above
        names = [""] * width
    else:
        start = header + 1
    if header is not None and start < len(rows) and _is_unit_row(rows[start]):
        for column, unit in enumerate(rows[start][: len(names)]):
            if words(unit) and words(unit) != words(names[column])[-1:]:
                names[column] += f" ({unit.strip('[]()')})"
        start += 1
    regular = 2 * widths[width] > widths.total()
    return Layout(header, start, tuple(names), width, marks, known, regular)


def _best_header(
    rows: Sequence[Sequence[str]],
    usual: Sequence[Sequence[str]],
    valued: list[int],
    marks: tuple[str, ...],
    is_name: NameTest,
    likeness: Likeness,
) -> tuple[int | None, list[str], int]:
    """Return the header's index, its cells and how many of them are known names.

    Args:
        rows: The candidates.
        usual: Some rows of data.
        valued: The columns in which those have numbers or patterns, and a header has words.
        marks: What a comment starts with. NumPy writes its header as one.
        is_name: Whether a cell is a known name.
        likeness: What the rows of data look like.
    """
    width, filled_cells = (len(usual[-1]), sum(map(bool, usual[-1]))) if usual else (1, 1)
    found: tuple[int | None, list[str], int] = None, [], 0
    best = (False, 0, 0, False)
    data_rows = 0
    uses = Counter(cell for row in {tuple(row[:100]) for row in rows} for cell in enumerate(row))
    for index, row in enumerate(rows):
        commented = row[0].startswith(marks)
        cells = _uncommented(row, width) if commented else list(row)
        data = not commented and _is_data(cells, valued)
        # A name that recurs down its column, or stands beside a level, is a label such as "room".
        named = [(k, cell) for k, cell in enumerate(cells[:100]) if _is_word(cell, 3)]
        known = sum(uses[k, cell] < 4 and is_name(cell) for k, cell in named)
        if data and any(_NEGATIVE.match(cell) for cell in cells):
            known = 0
        worded = sum(_is_word(cells[k], width) for k in valued if k < len(cells))
        filled = sum(map(bool, cells))
        # A header is about as wide as the rows of data, and has known names or words over values.
        shaped = 2 * filled > filled_cells and (not commented or (known and len(cells) == width))
        shaped = shaped and (len(cells) >= width or known > 1)
        naming = known > 1 or (data_rows < 3 and (known > 0 or 2 * worded > len(valued)))
        if (
            shaped
            and naming
            and (not likeness.is_row(cells) or _numbers_columns(cells, likeness, is_name))
        ):
            # A title may have more known words than the header, but not a word over each column.
            fits = known > 0 and worded == len(valued) and len(cells) == width and not commented
            leads = fits and any(_is_data(below, valued) for below in rows[index + 1 : index + 2])
            score = (
                leads and not data_rows and not _is_unit_row(row),
                known,
                filled,
                not commented,
            )
            # Of equal candidates the last one before the data is the header.
            if score > best or (score == best and not data_rows):
                found, best = (index, cells, known), score
        data_rows += data and len(cells) >= width and all(cells[k] for k in valued)
        if data_rows > 50:
            break
    return found


def _numbers_columns(cells: Sequence[str], likeness: Likeness, is_name: NameTest) -> bool:
    """Return whether a line is a header like "id, 1, 2", and not a row with a word in a cell."""
    values = [cell for cell in cells if _VALUE.fullmatch(cell)]
    return (
        len(set(values)) == len(values)
        and all(cell.isdecimal() and len(cell) < 6 for cell in values)
        and any(is_name(cell) and not likeness.fits(k, cell) for k, cell in enumerate(cells[:100]))
    )


def _is_data(row: Sequence[str], valued: list[int]) -> bool:
    cells = [row[column] for column in valued if column < len(row)]
    return not any(_is_word(cell, len(row)) for cell in cells) and any(
        _is_value(cell, len(row)) for cell in cells
    )


def _is_value(cell: str, width: int) -> bool:
    # Short hex such as "e1" or "ab" is a value only where it could be a whole pattern.
    return bool(_VALUE.fullmatch(cell) or (width <= 2 and _HEX.fullmatch(cell)))


def _is_word(cell: str, width: int) -> bool:
    return not _is_value(cell, width) and not is_missing(cell)


def _uncommented(row: Sequence[str], width: int) -> list[str]:
    first = tidy(row[0].lstrip("#%/"))
    return [first, *row[1:]] if first or len(row) <= width else list(row[1:])


def _is_unit_row(row: Sequence[str]) -> bool:
    # A lone "m" or "s" at the start is what a cut leaves of a label.
    return all(_UNIT.fullmatch(cell) for cell in row) and (any(row[1:]) or len(row[0]) > 1)
