"""Which pattern each row of a log was measured with."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.averaging import distinct_rows
from irslab.logs.limits import check_patterns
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
    try:
        known = book and book(extent)
    except InputError as error:
        if extent.panels == 1:
            raise
        raise InputError(
            f"{error}\nIf its patterns are of one panel, set columns.pattern=[a,b]."
        ) from None
    found = _named_or_spelt(stacked, columns[0], extent, coding, known, first_id)
    ids = [" + ".join(found.ids[k : k + len(columns)]) for k in range(0, len(lines), len(columns))]
    states = found.states.reshape(len(table), -1)
    return replace(found, path=table.path, states=states, ids=ids), of_row


def _named_or_spelt(
    table: Table,
    column: int,
    surface: Surface,
    coding: PatternCoding,
    book: Patterns | None,
    first_id: int | None,
) -> Patterns:
    """Look each row's cell up in the book, or decode it if the cells are patterns themselves."""
    texts = table.texts(column).tolist()
    spelt = 2 * sum(could_be_pattern(text, surface) for text in texts[:100]) > len(texts[:100])
    if book is None:
        try:
            return spelt_patterns(table, [column], surface, coding)
        except InputError as error:
            if spelt:
                raise
            raise InputError(
                f"If {table.file.titles(column)} holds ids, set patterns= to the file that defines "
                f"them. Otherwise, {error}"
            ) from None
    keys = [label_key(text) for text in texts]
    if not book.has_ids and first_id is None:
        first_id = 1 if "0" not in keys and str(len(book.ids)) in keys else 0
        if not spelt and all(map(str.isdecimal, keys)) and not {"0", str(len(book.ids))} & {*keys}:
            raise InputError(
                f"{book.path} has no ids, and {table.path.name} could count its patterns from 0 "
                "or from 1. Set log_format.first_pattern_id."
            )
    ids = book.ids if book.has_ids else [str(k + (first_id or 0)) for k in range(len(book.ids))]
    # A loose match counts only if it is the only one.
    exact, loose = {label: row for row, label in enumerate(ids)}, dict[str, int]()
    for label, row in exact.items():
        loose[label_key(label)] = -1 if label_key(label) in loose else row
    rows = np.array([exact.get(t, loose.get(key, -1)) for t, key in zip(texts, keys, strict=True)])
    if spelt and (rows < 0).any() and (rows >= 0).mean() < 0.5:
        note = f"The log spells its patterns out, so {book.path.name} was not used."
        return replace(spelt_patterns(table, [column], surface, coding), notes=(note,))
    for row in np.flatnonzero(rows < 0)[:1]:
        raise InputError(
            f"{table.file.at(table.lines[row])}: the pattern id '{texts[row][:40]}' is not in "
            f"{book.path}. Correct it, or give the patterns that the survey used."
        )
    counted = f"{book.path.name} has no ids, so its patterns were counted from {first_id}."
    return replace(
        book,
        states=book.states[rows],
        ids=[ids[row] for row in rows],
        notes=book.notes if book.has_ids else (*book.notes, counted),
        first_id=None if book.has_ids else first_id,
    )
