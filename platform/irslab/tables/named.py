"""Tables whose columns have known names."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from difflib import SequenceMatcher
from pathlib import Path

from irslab.errors import InputError
from irslab.tables.file import TableFile
from irslab.tables.frame import Frame, open_source
from irslab.tables.rows import MAX_ROWS
from irslab.tables.table import Table
from irslab.text import listing, name_key, words

logger = logging.getLogger(__name__)

_DEGREES = re.compile(r"°|(?<![a-z])degrees?\b", re.IGNORECASE)
# One wrong letter in five.
_NEAR_MISS = 0.8
# How a header may write the unit in which a column's own name ends.
_UNITS = {
    "m": "m|met(re|er)s",
    "deg": "deg|degrees?",
    "mhz": "mhz",
    "dbm": "dbm",
    "dbi": "dbi?",
}


def unit_of(column: str) -> str:
    """Return the unit in which a column's own name ends, or ""."""
    unit = "deg" if column in ("lat", "lon") else column.rpartition("_")[2]
    return unit if unit in _UNITS else ""


def spelt(spellings: Mapping[str, str]) -> Callable[[str], str]:
    """Return a `meaning` for `read_table`.

    Args:
        spellings: For each column, a regular expression for the `name_key` of its other names.
            Its unit may follow. A name with another unit, such as feet, has no meaning.
    """
    patterns = {
        column: re.compile(f"({names})((in)?({_UNITS.get(unit_of(column), '')}))?")
        for column, names in spellings.items()
    }

    def meaning(name: str) -> str:
        key = name_key(name.replace("°", " deg "))
        return next((column for column in patterns if patterns[column].fullmatch(key)), "")

    return meaning


def read_table(
    source: Path | Frame,
    columns: Sequence[str],
    required: Sequence[str] = (),
    *,
    meaning: Callable[[str], str] | None = None,
    keep_damaged: bool = False,
    max_rows: int = MAX_ROWS,
) -> Table:
    """Read those of `columns` that a table has, in any order, case and spacing.

    Args:
        source: A CSV or .xlsx file, or a DataFrame.
        columns: The names to look for. One that has several words ends in its unit.
        required: Those that the file must have.
        meaning: Returns which of `columns` a name in the file stands for, or "", if there are
            other spellings than their own.
        keep_damaged: Whether to keep every row, and list damaged lines in `Table.damaged`. By
            default the first is refused, and rows of totals are left out with a warning.
        max_rows: A longer table is refused.
    """
    own = {name_key(column): column for column in columns}

    def column_of(name: str) -> str:
        return own.get(name_key(_DEGREES.sub(" deg", name))) or (meaning(name) if meaning else "")

    file = open_source(source, column_of)
    path = file.path
    found = [column_of(name) for name in file.names]
    places = {column: place for place, column in enumerate(found) if column}
    lacking = [column for column in columns if column not in places]
    unknown = [place for place, name in enumerate(file.names) if name and not found[place]]
    refuse_near_misses(file, unknown, columns, lacking)
    if absent := [f"'{column}'" for column in required if column not in places]:
        raise InputError(
            f"{path} lacks the column {listing(absent[:8], len(absent))}. Check that it is the "
            f"right file, and that its header names them.{file.preview()}"
        )
    for place, column in enumerate(found):
        if column and places[column] != place:
            both = file.titles(place, places[column])
            raise InputError(f"{path} has '{column}' twice, as {both}. Delete or rename one.")
    if unknown and lacking and not meaning:
        message = "%s: ignoring %s. If one is meant as %s, rename it."
        logger.warning(message, path, file.titles(*unknown), " or ".join(lacking[:8]))
    if keep_damaged:
        return Table.read(file, places, max_rows=max_rows)
    # The word "Total" may stand in any column.
    others = {place: place for place in file.columns[:200] if not found[place]}
    table = Table.read(file, {**places, **others}, max_rows=max_rows).without_totals()
    table.refuse_damage()
    if table.commented:
        rows = listing([str(line) for line in table.commented[:8]], len(table.commented))
        logger.warning("%s: leaving out row %s, as a comment or a total.", path, rows)
    return table.only(list(places))


def refuse_near_misses(
    file: TableFile, unknown: list[int], columns: Sequence[str], lacking: list[str]
) -> None:
    """Refuse an unknown column whose name is nearest to one that the table lacks."""
    for place in unknown[:200] if lacking else ():
        name = file.names[place][:80]
        nearness, column = max((_nearness(name, column), column) for column in columns[:200])
        if nearness >= _NEAR_MISS and column in lacking:
            unit = f", with its values in {column.rpartition('_')[2]}" if "_" in column else ""
            raise InputError(
                f"{file.path} has the column {file.titles(place)} but no '{column}'. "
                f"Rename it to {column}{unit}, or delete it if it holds something else."
            )


def _nearness(name: str, column: str) -> float:
    """Return from 0 to 1 how like a column's name another is, whatever its unit."""
    stem, parts = words(column)[:-1] or words(column), words(name)
    pairs = ((parts, words(column)), (parts, stem), (parts[:-1], stem))
    spelling = max(SequenceMatcher(None, "".join(a), "".join(b)).ratio() for a, b in pairs)
    # "downtilt" and "pos_x" hold a whole name, but "index" does not hold "x".
    held = all(word in parts or (len(word) > 3 and word in "".join(parts)) for word in stem)
    return max(spelling, _NEAR_MISS * held)
