"""Cells as numbers, with any decimal mark, minus sign and unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from irslab.arrays import BoolArray, FloatArray
from irslab.text import tidy

_MISSING = re.compile(
    r"|-+|\?+|\.|#?n[/.]?a\.?|<na>|[+-]?(nan|inf|infinity|∞)|null|none|nil|missing|unknown"
    r"|unavailable|not available|invalid|timeout|err(or)?|fail(ed)?|lost"
    r"|no ?(signal|service|data|reading)|#[a-z/0]+[!?]"
)
_QUANTITY = re.compile(
    r"([+-]?) ?((?:\d[\d.,' ’]*)?\d[.,]?|[.,]\d+)(e[+-]?\d+)? ?[\[(]?(?!e$)([a-zμ°]*)[\])]?"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Numbers:
    """Cells read as numbers.

    Attributes:
        values: NaN where a cell is missing or unreadable.
        unreadable: The cells that hold something other than a number.
        ambiguous: Those of them whose mark may be a decimal mark or a thousands separator.
        units: The lower-case unit written after each number, or "".
    """

    values: FloatArray
    unreadable: BoolArray
    ambiguous: BoolArray
    units: NDArray[np.object_]


def is_missing(cell: str) -> bool:
    """Return whether a cell is one of the ways to write that there is no value."""
    return _MISSING.fullmatch(tidy(cell).casefold()) is not None


def parse_numbers(cells: Sequence[str] | NDArray[np.object_], *, thousands: bool = True) -> Numbers:
    """Read cells from one file, with decimal points or decimal commas.

    Args:
        cells: The texts. Those that show their decimal mark settle it for cells like 1,234.
        thousands: Whether values can reach 1,000. If not, every mark is a decimal mark.
    """
    import pandas as pd

    texts = np.asarray(cells, dtype=object)
    values = np.array(pd.to_numeric(texts, errors="coerce"), dtype=float)
    odd = np.flatnonzero(~np.isfinite(values))
    # pandas can miss the last bit of a long number, which then would not survive being saved.
    long = np.isfinite(values) & np.fromiter((len(cell) > 15 for cell in texts), bool, len(texts))
    values[long] = [float("".join(cell.split())) for cell in texts[long]]
    # A decimal comma anywhere puts even a plain 1.234 in doubt.
    if thousands and any("," in cell for cell in texts[odd]):
        odd = np.arange(len(texts))
    values[odd] = np.nan
    units = np.full(len(cells), "", dtype=object)
    unreadable, ambiguous = np.zeros((2, len(cells)), dtype=bool)
    decimal_marks: set[str] = set()
    doubtful: dict[int, str] = {}
    spellings: dict[str, str] = {}
    for index, cell in zip(map(int, odd), texts[odd], strict=True):
        if not (found := _QUANTITY.fullmatch(cell) or _QUANTITY.fullmatch(tidy(cell).casefold())):
            unreadable[index] = not is_missing(cell)
            continue
        sign, digits, exponent, unit = found.groups("")
        if thousands and not exponent and _EITHER.fullmatch(digits):
            doubtful[index] = digits[-4]
        elif thousands:
            if grouped := _GROUPED.fullmatch(digits):
                digits = digits.replace(grouped[1], "")
            decimal_marks.update({".", ","}.intersection(digits))
        try:
            value = float(sign + digits.replace(",", ".") + exponent)
        except ValueError:
            value = math.nan
        if math.isfinite(value):
            values[index], units[index] = value, spellings.setdefault(unit, unit)
        else:
            unreadable[index] = True
    for index, mark in doubtful.items():
        if (decimal_marks or {"."}) != {mark}:
            values[index], unreadable[index], ambiguous[index] = np.nan, True, True
    return Numbers(values, unreadable, ambiguous, units)
