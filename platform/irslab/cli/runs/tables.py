"""Result tables as CSV files in which text stays text."""

import re
from pathlib import Path

import pandas as pd

from irslab.errors import InputError
from irslab.files import write_text

# A spreadsheet runs a cell that starts like this as a formula; a leading apostrophe stops it.
_FORMULA = re.compile(r"'*(?![-+]?[\d.]+([eE][-+]?\d+)?$)[=+\-@\t\r]")
_TEXT_COLUMNS = ("method", "location", "note", "job", "holds_at", "fails_at", "sector", "device")


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a table atomically, with ten significant digits."""
    safe = table.copy()
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_escape)
    write_text(path, safe.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def read_table(path: Path, numbers: str | None = None) -> pd.DataFrame:
    """Read a table that `write_table` wrote, which must have the column `numbers`, if given."""
    try:
        table = pd.read_csv(
            path, keep_default_na=False, na_values=[""], dtype=dict.fromkeys(_TEXT_COLUMNS, str)
        ).dropna(how="all")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the table {path} ({error}). Run its job again.") from error
    if numbers and len(table) and numbers not in table.select_dtypes("number"):
        raise InputError(f"{path} has no column {numbers} of numbers. Run its job again.")
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(_unescape)
    return table


def _escape(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescape(cell: object) -> object:
    return cell[1:] if isinstance(cell, str) and cell[:1] == "'" and _FORMULA.match(cell) else cell
