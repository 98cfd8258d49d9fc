"""Files of patterns: irslab's own patterns.csv, and whatever users keep theirs in."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_array, as_instance, as_path, or_default
from irslab.errors import InputError, SettingError
from irslab.files import atomic_path
from irslab.logs.format import LogFormat
from irslab.logs.patterns.book import PatternFile
from irslab.logs.patterns.coding import PatternCoding, state_texts
from irslab.logs.patterns.json_books import is_json, load_json
from irslab.logs.patterns.matlab_books import is_matlab, load_matlab
from irslab.logs.patterns.nested import find_patterns
from irslab.logs.patterns.strings import encode
from irslab.logs.patterns.table_books import read_table_book
from irslab.radio.hardware.surface import Surface, as_patterns
from irslab.tabular.text import first_bytes


def write_patterns(
    path: str | Path,
    patterns: ArrayLike,
    surface: Surface,
    form: str | None = None,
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
    destination, surface = as_path("path", path), as_instance("surface", surface, Surface)
    states = as_patterns("patterns", np.atleast_2d(as_array("patterns", patterns)), surface)
    coding = or_default("coding", coding, PatternCoding)
    if form is None:
        form = coding.form if coding.form in ("bits", "hex") else "states"
    rows: Iterable[str]
    if as_instance("form", form, str) == "states":
        header = ",".join(f"e{element}" for element in range(surface.elements))
        written = state_texts(surface, coding)
        rows = (",".join([written[state] for state in row.tolist()]) for row in states)
    elif form in ("bits", "hex"):
        header, rows = form, encode(states, surface, coding, form)
    else:
        raise SettingError(f"Patterns are written as states, bits or hex, not as '{form}'.")
    with (
        atomic_path(destination) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as file,
    ):
        file.write(f"pattern_id,{header}\n")
        file.writelines(f"{number},{row}\n" for number, row in enumerate(rows))


def read_patterns(
    path: Path,
    surface: Surface,
    coding: PatternCoding = PatternCoding(),  # noqa: B008 (frozen)
    log_format: LogFormat = LogFormat(),  # noqa: B008 (frozen)
) -> PatternFile:
    """Read patterns from a table, a JSON file or a MATLAB file; the content tells which it is.

    Args:
        path: The file.
        surface: The surface, or the one panel, that a pattern is for.
        coding: How the patterns are spelt.
        log_format: Has the encoding, and the sheet and the axis that hold the patterns.
    """
    sheet, encoding, axis = log_format.patterns_sheet, log_format.encoding, log_format.pattern_axis
    head = first_bytes(path)
    if is_matlab(head):
        return find_patterns(path, load_matlab(path, head), surface, coding, sheet, axis)
    if is_json(path, head):
        return find_patterns(path, load_json(path, encoding), surface, coding, sheet, axis)
    return read_table_book(path, surface, coding, sheet, encoding)


def read_book(
    path: Path, surface: Surface, coding: PatternCoding, log_format: LogFormat
) -> PatternFile:
    """Read the patterns that a log refers to, which are for all panels at once or for any one."""
    panel = replace(surface, panels=1)
    extents = {"all panels": surface, "one panel": panel}
    if surface.panels == 1 or log_format.pattern_columns:
        extents = {"": panel if len(log_format.pattern_columns) > 1 else surface}
    books, faults = [], {}
    for name, extent in extents.items():
        try:
            books.append(read_patterns(path, extent, coding, log_format))
        except InputError as error:
            if len(extents) == 1:
                raise
            faults[str(error)] = f"As patterns of {name}: {error}"
    if not books:
        raise InputError("\n".join(faults.values() if len(faults) > 1 else faults))
    if len(books) > 1:
        raise InputError(
            f"{path} could hold patterns of one panel or of all {surface.panels}. Set "
            "columns.pattern to a list with the id column of each panel, or to the one for all."
        )
    return books[0]
