"""Which pattern each row of a log was measured with."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.averaging import distinct_rows
from irslab.logs.limits import check_patterns
from irslab.logs.names import role_of
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.columns import Patterns, spelt_patterns
from irslab.logs.patterns.strings import could_be_pattern
from irslab.radio.hardware.surface import Surface
from irslab.tables import Table
from irslab.text import label_key


def logged_patterns(
    table: Table,
    columns: list[int],
    surface: Surface,
    coding: PatternCoding,
    book: Callable[[Surface], Patterns] | None,
    first_id: int | None,
) -> tuple[Patterns, IntArray]:
    """Return the patterns that a log uses, and which of them each row has.

    Args:
        table: The log.
        columns: One of ids or strings, one for each panel, or one for each element.
        surface: The surface that was measured.
        coding: How patterns are spelt.
        book: Reads the file of patterns, if there is one, as patterns of a surface or a panel.
        first_id: The log's number for the first pattern of a file without ids, if it is given.
    """
    first, of_row = distinct_rows(table.distinct(columns)[1])
    # In the file's order, so that an error names the first faulty row.
    of_row = np.argsort(np.argsort(first))[of_row]
    table = table.where(np.isin(np.arange(len(table)), first))
    check_patterns(table.path, len(table), surface)
    if len(columns) not in (1, surface.panels):
        return spelt_patterns(table, columns, surface, coding), of_row
    # All panels' cells are read as one column, so that they are understood in one way.
    cells, which = table.distinct(columns)
    lines, codes = table.lines.repeat(len(columns)), which.reshape(-1, 1)
    stacked = replace(table, columns=[columns[0]], lines=lines, codes=codes, cells=cells)
    extent = surface if len(columns) == 1 else replace(surface, panels=1)
    texts = stacked.texts(columns[0]).tolist()
    is_spelt = 2 * sum(could_be_pattern(text, extent) for text in texts[:100]) > len(texts[:100])
    if book and not (is_spelt and role_of(table.file.names[columns[0]]) == "string"):
        try:
            known = book(extent)
        except InputError as error:
            advice = "\nIf its patterns are of one panel, set columns.pattern=[a,b]."
            raise InputError(f"{error}{advice if extent.panels > 1 else ''}") from None
        found = _looked_up(stacked, texts, known, first_id)
    else:
        try:
            found = spelt_patterns(stacked, columns[:1], extent, coding)
        except InputError as error:
            advice = " If the log has ids, set patterns= to the file that defines them."
            raise InputError(f"{error}{'' if is_spelt else advice}") from None
    ids = [" + ".join(found.ids[k : k + len(columns)]) for k in range(0, len(lines), len(columns))]
    return replace(found, states=found.states.reshape(len(table), -1), ids=ids), of_row


def _looked_up(table: Table, texts: list[str], book: Patterns, first_id: int | None) -> Patterns:
    """Return the patterns of some ids, one for each row of a log."""
    keys, ids = [label_key(text) for text in texts], book.ids
    if not book.has_ids:
        if first_id is None and not {"0", str(len(ids))} & set(keys):
            raise InputError(
                f"The pattern file has no ids, and {table.path} does not show whether it counts "
                "the patterns from 0 or from 1. Set log_format.first_pattern_id."
            )
        first_id = int("0" not in keys) if first_id is None else first_id
        ids = [str(first_id + k) for k in range(len(ids))]
        note = f"The pattern file has no ids, so its patterns were counted from {first_id}."
        book = replace(book, notes=(*book.notes, note), first_id=first_id)
    # A loose match counts only if it is the only one.
    exact, loose = {label: row for row, label in enumerate(ids)}, dict[str, int]()
    for label, row in exact.items():
        loose[label_key(label)] = -1 if label_key(label) in loose else row
    rows = [exact.get(text, loose.get(key, -1)) for text, key in zip(texts, keys, strict=True)]
    if -1 in rows:
        row = rows.index(-1)
        raise InputError(
            f"{table.file.at(table.lines[row])}: the pattern id '{texts[row][:40]}' is not in the "
            "pattern file. Correct it, give the patterns that the survey used, or leave patterns= "
            "out if the log spells them out."
        )
    return replace(book, states=book.states[rows], ids=[ids[row] for row in rows])
