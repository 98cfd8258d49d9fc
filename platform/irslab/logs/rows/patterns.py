"""Which pattern each row of a log was measured with."""

from dataclasses import dataclass, replace

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.averaging import distinct_rows
from irslab.logs.limits import check_patterns
from irslab.logs.patterns import cells as pattern_cells
from irslab.logs.patterns.book import PatternFile
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.strings import are_mostly_patterns, bit_string_length
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import label_key, tidy
from irslab.tabular.table import Block, Table


@dataclass(frozen=True)
class LoggedPatterns:
    """The patterns that a log uses.

    Attributes:
        states: Shape (patterns, elements); two may be equal.
        ids: What the log or the pattern file calls each.
        of_row: The pattern of each row.
        notes: Sentences on how they were found.
        coding: The coding that they were read with, including what was inferred.
        first_id: The log's number for the first pattern of a file without ids.
    """

    states: IntArray
    ids: list[str]
    of_row: IntArray
    notes: list[str]
    coding: PatternCoding
    first_id: int | None = None


def resolve_patterns(
    table: Table,
    columns: list[int],
    block: Block,
    lines: IntArray,
    surface: Surface,
    coding: PatternCoding,
    file: PatternFile | None,
    first_id: int | None,
) -> LoggedPatterns:
    """Look the cells of `block` up in the pattern file, or decode them if they are patterns."""
    first, of_row = distinct_rows(block.codes)
    # In the file's order, so that an error names the first faulty row.
    order = np.argsort(first)
    first, of_row = first[order], np.argsort(order)[of_row]
    lines, distinct = lines[first], Block(block.texts, block.codes[first])
    if len(columns) > 1 and len(columns) == surface.elements and file is None:
        states, coding = pattern_cells.states_in_columns(
            table, columns, distinct, lines, surface, coding
        )
        return LoggedPatterns(states, [f"row {line}" for line in lines], of_row, [], coding)
    if len(columns) > 1:
        check_patterns(table.path, len(lines), surface)
        # All panels' cells are read as one column, so that they are understood in one way.
        cells, panel = distinct.codes.reshape(-1, 1), replace(surface, panels=1)
        each = resolve_patterns(
            table,
            columns[:1],
            Block(block.texts, cells),
            lines.repeat(len(columns)),
            panel,
            coding,
            file,
            first_id,
        )
        parts = each.of_row.reshape(distinct.codes.shape)
        ids = [" + ".join(each.ids[k] for k in row) for row in parts]
        states = each.states[parts].reshape(len(parts), -1)
        return replace(each, states=states, ids=ids, of_row=of_row)
    texts = [tidy(block.texts[code]) for code in block.codes[first, 0].tolist()]
    spelt = are_mostly_patterns(texts[:100], surface)
    notes: list[str] = []
    if file is not None:
        index = _look_up(texts, file) if file.has_ids else _as_row_numbers(texts, file, first_id)
        if not spelt or (index >= 0).any():
            if not file.has_ids:
                first_id = _first_id(table, index, file) if first_id is None else first_id
                index = np.where(index < 0, -1, index - first_id)
                index[index >= len(file.ids)] = -1
                notes = [
                    f"{file.path.name} has no ids, so its patterns were counted from {first_id}."
                ]
            if (index < 0).any():
                row = int(np.argmax(index < 0))
                raise InputError(
                    f"{table.at(lines[row])}: the pattern id '{texts[row][:40]}' is not in "
                    f"{file.path}. Correct it, or give the patterns that the survey used."
                )
            ids = [file.ids[k] for k in index] if file.has_ids else texts
            return LoggedPatterns(file.states[index], ids, of_row, notes, file.coding, first_id)
        notes = [f"The log spells its patterns out, so {file.path.name} was not used."]
    elif not spelt and coding.form == "auto" and _look_like_ids(texts, surface):
        raise InputError(
            f"{table.at(lines[0])}: {table.title(columns[0])} holds ids such as '{texts[0][:40]}', "
            "not patterns of this surface. Set patterns= to the file that defines them."
        )
    states, coding = pattern_cells.states_in_strings(
        table, columns[0], texts, lines, surface, coding
    )
    return LoggedPatterns(states, texts, of_row, notes, coding)


def _look_like_ids(texts: list[str], surface: Surface) -> bool:
    short = all(len(text) < min(7, bit_string_length(surface) / 4) for text in texts)
    return short or all(set(text.lower()) & set("ghijklmnopqrstuvwyz") for text in texts)


def _look_up(texts: list[str], file: PatternFile) -> IntArray:
    """Return each id's row in the file, or −1. A loose match counts only if it is the only one."""
    exact = {label: row for row, label in enumerate(file.ids)}
    loose: dict[str, int] = {}
    for label, row in exact.items():
        key = label_key(label)
        loose[key] = -1 if key in loose else row
    return np.array([exact.get(text, loose.get(label_key(text), -1)) for text in texts], dtype=int)


def _as_row_numbers(texts: list[str], file: PatternFile, first_id: int | None) -> IntArray:
    """Return the whole numbers that could be places in a file without ids, and −1 for the rest."""
    last = len(file.ids) + (first_id or 0)
    numbers = [
        int(key) if (key := label_key(t)).isdecimal() and len(key) < 10 else -1 for t in texts
    ]
    return np.array([number if number <= last else -1 for number in numbers], dtype=int)


def _first_id(table: Table, numbers: IntArray, file: PatternFile) -> int:
    """Return whether a log counts the patterns of a file without ids from 0 or from 1."""
    if not ((numbers < 0).any() or np.isin(numbers, (0, len(file.ids))).any()):
        raise InputError(
            f"{file.path} has no ids, and {table.path.name} could count its patterns from 0 "
            "or from 1. Set log_format.first_pattern_id."
        )
    return 0 if (numbers == 0).any() else 1
