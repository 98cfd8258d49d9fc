"""Whether rows look like data, as opposed to titles and notes."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from irslab.tabular.cells import is_missing

_HEX = re.compile(r"(0[xb])?[0-9a-f]*\d[0-9a-f]*|0x[a-f]*")
_NUMERIC = re.compile(r"[\[({\s]*[+-]? ?[.,]?\d[^g-z]*(?:[g-z][^g-z]*){0,2}")
_SMALL_WHOLE = "9"
# Beyond this a cell is judged by its start, which keeps long pattern strings cheap.
_TELLING_CHARACTERS = 200


def form(cell: str, hexadecimal: bool = True) -> str:
    """Return what the cells of a column have in common: -73.25 and -104.5 both give -9.9."""
    text = cell[:_TELLING_CHARACTERS].casefold()
    if hexadecimal and _HEX.fullmatch(text):
        text = "9" * len(text)
    text = re.sub(r"(?<=[.,])\d+", "9", text)
    # Long runs of digits keep their length, which tells a pattern from a count or a year.
    return re.sub(r"\d+", lambda run: "9" * len(run[0]) if len(run[0]) > 3 else _SMALL_WHOLE, text)


class Likeness:
    """What the sound rows of a table look like, so that a damaged one is known for a row.

    Args:
        rows: The tidied cells of some sound rows, all of one width.
        valued: The columns in which they have numbers or patterns.
    """

    def __init__(self, rows: Sequence[Sequence[str]], valued: Sequence[int]) -> None:
        self._columns = [set(cells) - {""} for cells in zip(*rows, strict=True)]
        # Among decimal numbers, "e0" is a name.
        self._hex = [
            any(_HEX.fullmatch(cell.casefold()) and not cell.isdecimal() for cell in cells)
            for cells in self._columns
        ]
        self._forms = [{self._form(k, c) for c in cells} for k, cells in enumerate(self._columns)]
        self._valued = set(valued)
        # Where labels seldom recur, as the names of patterns, a new one is nothing unusual.
        self._open = {k for k, forms in enumerate(self._forms) if 2 * len(forms) > len(rows)}
        self._open -= self._valued

    def fits(self, column: int, cell: str) -> bool:
        """Return whether a cell has the form of others in a column."""
        if not cell or not 0 <= column < len(self._forms):
            return False
        missing = column in self._valued and is_missing(cell)
        return missing or self._form(column, cell) in self._forms[column]

    def is_row(self, cells: Sequence[str]) -> bool:
        """Return whether a line is a row, though it be cut, spliced or spoilt in a cell."""
        width = len(self._forms)
        cells = cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]
        if not width or not cells:
            return False
        from_start, from_end = list(enumerate(cells)), list(enumerate(cells, width - len(cells)))
        return (
            any(2 * sum(self.fits(*at) for at in row) >= width for row in (from_start, from_end))
            or self._is_piece(from_start, str.startswith)
            or self._is_piece(from_end[::-1], str.endswith)
            or (width == 1 and self._is_mistyped("".join(cells)))
        )

    def _form(self, column: int, cell: str) -> str:
        return form(cell, self._hex[column])

    def _is_piece(self, cells: list[tuple[int, str]], holds: Callable[[str, str], bool]) -> bool:
        """Return whether numbered cells are one end of a row that was cut in the last of them."""
        if len(cells) > len(self._forms):
            return False
        *whole, (column, stump) = cells
        fitting = {k: self.fits(k, cell) for k, cell in whole if cell}
        fitting[column] = self.fits(column, stump) or any(
            holds(usual, self._form(column, stump)) for usual in self._forms[column]
        )
        fitting[column] |= any(holds(cell, stump) for cell in self._columns[column])
        return any(fitting.values()) and all(fits or k in self._open for k, fits in fitting.items())

    def _is_mistyped(self, text: str) -> bool:
        """Return whether a line is a pattern string with a few foreign characters."""
        usual = set("".join(self._columns[0]))
        shared = sum(character in usual or character.isdecimal() for character in text)
        shortest = min(map(len, self._columns[0]), default=0)
        return bool(re.search(r"\d", text)) and 3 * shared >= 2 * max(len(text), shortest)


def has_values(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether any cell holds a number or a pattern."""
    return any(_is_plain_value(cell) for row in rows for cell in row)


def is_mostly_data(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether rows are data, and not sentences, numbered steps or settings with values."""
    data = 0
    labelled: Counter[str] = Counter()
    for row in rows:
        filled = [cell for cell in row if cell][:100]
        values = [cell for cell in filled if _is_plain_value(cell)]
        if len(values) > 1 or len(values) == len(filled):
            data += 1
        elif values and form(values[0]) != _SMALL_WHOLE:
            labelled[form(values[0])] += 1
    # A lone value beside words is data only if other rows have its like.
    return 2 * (data + max(labelled.values(), default=0)) > len(rows)


def _is_plain_value(cell: str) -> bool:
    text = cell[:_TELLING_CHARACTERS].casefold()
    return bool(_HEX.fullmatch(text) or _NUMERIC.fullmatch(text))
