"""Files of patterns: irslab's own patterns.csv, and whatever users keep theirs in."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import FileName, as_array, checked, one_of
from irslab.errors import InputError
from irslab.files import atomic_path
from irslab.logs.format import LogFormat
from irslab.logs.limits import check_patterns
from irslab.logs.names import is_known, role_of
from irslab.logs.patterns.coding import PatternCoding, state_texts
from irslab.logs.patterns.columns import Patterns, element_columns, spelt_patterns
from irslab.logs.patterns.json_file import is_json, load_json
from irslab.logs.patterns.matlab_file import is_matlab, load_matlab
from irslab.logs.patterns.nested import find_patterns
from irslab.logs.patterns.strings import SIZE_SETTINGS, could_be_pattern, encode, surface_name
from irslab.radio.hardware.surface import Surface, as_patterns
from irslab.tables import Table, TableFile, open_table
from irslab.text import first_bytes


@checked
def write_patterns(
    path: FileName,
    patterns: ArrayLike,
    surface: Surface,
    form: Annotated[str, one_of("states", "bits", "hex")] | None = None,
    coding: PatternCoding | None = None,
) -> None:
    """Write patterns, or one design, as a CSV file that `read_log` and a controller can read.

    Args:
        path: The file to write. Its first column, pattern_id, counts from 0.
        patterns: States, shape (patterns, elements) or (elements,).
        surface: The surface that they are for.
        form: "states" for the columns e0, e1, …; "bits" or "hex" for one column of strings.
            By default that of `coding` if it is one of those two, and otherwise "states".
        coding: How the controller spells those strings, and numbers the states in columns.
    """
    states = as_patterns("patterns", np.atleast_2d(as_array("patterns", patterns)), surface)
    coding = coding or PatternCoding()
    if form is None:
        form = coding.form if coding.form in ("bits", "hex") else "states"
    rows: Iterable[str]
    if form == "states":
        header = ",".join(f"e{element}" for element in range(surface.elements))
        written = state_texts(surface, coding)
        rows = (",".join([written[state] for state in row.tolist()]) for row in states)
    else:
        header, rows = form, encode(states, surface, coding, form)
    with (
        atomic_path(Path(path)) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        file.write(f"pattern_id,{header}\n")
        file.writelines(f"{number},{row}\n" for number, row in enumerate(rows))


def read_patterns(
    path: Path,
    surface: Surface,
    coding: PatternCoding = PatternCoding(),  # noqa: B008 (frozen)
    log_format: LogFormat = LogFormat(),  # noqa: B008 (frozen)
) -> Patterns:
    """Read patterns from a table, a JSON file or a MATLAB file; the content tells which it is.

    Args:
        path: The file.
        surface: The surface, or the one panel, that a pattern is for.
        coding: How the patterns are spelt.
        log_format: Has the encoding, and the sheet and the axis that hold the patterns.
    """
    head, encoding = first_bytes(path), log_format.encoding
    if is_matlab(head) or is_json(path, head):
        content = load_matlab(path, head) if is_matlab(head) else load_json(path, encoding)
        return find_patterns(path, content, surface, coding, log_format)

    def has_patterns(file: TableFile) -> bool:
        found = _state_columns(file, surface)
        return len(found) > 1 or any(could_be_pattern(file.sample[k][-1], surface) for k in found)

    file = open_table(
        path,
        is_known,
        encoding=encoding,
        sheet=log_format.patterns_sheet,
        suits=has_patterns,
        sheet_remedy="Set log_format.patterns_sheet to the one with the patterns.",
    )
    if not (columns := _state_columns(file, surface)):
        raise file.refusal(
            f"has {len(file.columns)} columns, but a {surface_name(surface)} needs one for each "
            f"element, e0 to e{surface.elements - 1}, or one called bits, hex or states",
            f"Name them so, or set {SIZE_SETTINGS}.",
        )
    check_patterns(path, file.expected_rows, surface)
    id_column = _id_column(file, columns)
    table = Table.read(file, id_column + columns, least_cells=max(columns) + 1).without_totals()
    table.refuse_damage()
    # pandas heads the columns of an array with their numbers.
    first = [file.sample[column][0] for column in columns]
    counting = any(first == [str(start + k) for k in range(len(columns))] for start in (0, 1))
    if counting and file.header is None and len(columns) > surface.levels:
        table = table.where(np.arange(len(table)) > 0)
    if not len(table):
        raise InputError(f"{path} has no patterns. Check that it was saved completely.")
    found = spelt_patterns(table, columns, surface, coding)
    left_out = [f"{path.name}: row {line} is a comment or a total." for line in table.commented[:8]]
    found = replace(found, notes=(*file.notes, *left_out, *found.notes))
    ids = table.texts(id_column[0]).tolist() if id_column else None
    return found.with_ids(ids, lambda row: file.at(table.lines[row]))


def _state_columns(file: TableFile, surface: Surface) -> list[int]:
    """Return a column for each element, or the one of strings, or none if the table has neither."""
    roles = {column: role_of(file.names[column]) for column in file.columns}
    if "received" in roles.values():
        return []
    if (numbered := element_columns(file, surface)) or "element" in roles.values():
        return numbered
    if strings := [column for column, role in roles.items() if role == "string"]:
        return strings[:1]
    # Without names, only the number of columns tells the form, and ids can only stand first.
    plain = [column for column, role in roles.items() if role == ""]
    if len(plain) == surface.elements or len(plain) == len(roles) == surface.elements + 1:
        return plain[-surface.elements :]
    named = [column for column, role in roles.items() if role == "pattern"]
    if len(roles) <= 2:
        return named if len(named) == 1 and not plain else file.columns[-1:]
    return named[-1:] if len(roles) < surface.elements and not plain else []


def _id_column(file: TableFile, state_columns: list[int]) -> list[int]:
    """Return the column whose name says that it has the ids, or else the first; or none."""
    roles = {k: role_of(file.names[k]) for k in file.columns if k not in state_columns}
    first = [column for column in list(roles)[:1] if column < min(state_columns)]
    by_role = ([k for k in roles if roles[k] == role] for role in ("pattern", "id", ""))
    found = next(filter(None, by_role), first)
    is_clear = all(file.sample[k] == file.sample[found[0]] for k in found)
    if found and not (is_clear and (roles[found[0]] or found == first)):
        raise file.refusal(
            f"could have its ids in {file.titles(*found)}",
            "Call the ids pattern_id, and delete what is no part of the patterns.",
        )
    return found[:1]
