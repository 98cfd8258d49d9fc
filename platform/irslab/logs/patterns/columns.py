"""Patterns that a table spells out: in a column for each element, or in one of strings."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.limits import check_patterns
from irslab.logs.patterns.coding import PatternCoding, PatternError, cell_numbers, numbered_states
from irslab.logs.patterns.strings import decode_named, in_surface_order
from irslab.radio.hardware.surface import Surface
from irslab.tables import Table, TableFile
from irslab.text import words


@dataclass(frozen=True)
class Patterns:
    """The patterns of a file, in its order.

    Attributes:
        states: Shape (patterns, elements), with the elements row by row.
        ids: What the file calls each, or its place from 0.
        coding: The coding that they were read with, including what was inferred.
        notes: Sentences on how they were read.
        has_ids: Whether the file gives ids.
        first_id: A log's number for the first pattern of a file without ids.
    """

    states: IntArray
    ids: Sequence[str]
    coding: PatternCoding
    notes: tuple[str, ...] = ()
    has_ids: bool = True
    first_id: int | None = None

    def with_ids(self, ids: Sequence[str] | None, place: Callable[[int], str]) -> Self:
        """Return them under ids that each mean one pattern. `place` says where one is."""
        if ids is None:
            return replace(self, ids=tuple(map(str, range(len(self.states)))), has_ids=False)
        first: dict[str, int] = {}
        for row, label in enumerate(ids):
            earlier = first.setdefault(label, row)
            if not label or (earlier != row and (self.states[earlier] != self.states[row]).any()):
                fault = f"gives the id '{label}' to a second pattern" if label else "has no id"
                raise InputError(f"{place(row)} {fault}. Give each pattern an id of its own.")
        return replace(self, ids=tuple(ids))


def element_columns(file: TableFile, surface: Surface) -> list[int]:
    """Return the columns named like e0, r1c2, p1e5 or p1r1c2 in order, if each element has one."""
    families: dict[tuple[str, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
    for column, name in enumerate(file.names):
        parts = words(name[:40])
        numbers = tuple(int(part) for part in parts if part.isdecimal())
        if 1 <= len(numbers) <= 3:
            numbers = numbers[::-1] if parts[0] in ("c", "col", "column") else numbers
            families[tuple("#" if p.isdecimal() else p for p in parts)].setdefault(numbers, column)
    for stem, family in families.items():
        grid = surface.panels * surface.rows, surface.cols
        if surface.panels > 1 and stem[0] not in ("r", "row"):
            grid = surface.panels, surface.panel_elements
        shapes = (surface.elements,), grid, (surface.panels, surface.rows, surface.cols)
        order = sorted(family)
        if len(order) == surface.elements and max(order[0]) <= 1:
            steps = np.subtract(order, order[0])
            if np.array_equal(steps, list(np.ndindex(shapes[stem.count("#") - 1]))):
                return [family[numbers] for numbers in order]
    return []


def spelt_patterns(
    table: Table, columns: list[int], surface: Surface, coding: PatternCoding
) -> Patterns:
    """Return the pattern in each row. Its id is its string, or else names its row."""
    file = table.file
    check_patterns(table.path, len(table), surface)
    try:
        if len(columns) == 1 and not element_columns(file, surface):
            strings = table.texts(columns[0]).tolist()
            states, coding = decode_named(strings, file.names[columns[0]], surface, coding)
            return Patterns(states, strings, coding)
        cells, which = table.distinct(columns)
        states, coding = numbered_states(cell_numbers(cells).astype("f4")[which], surface, coding)
    except PatternError as error:
        raise InputError(f"{file.at(table.lines[error.index])}: {error}") from None
    ids, parts = [f"row {line}" for line in table.lines], words(file.names[columns[0]])
    # irslab's own e0, and r1c1, say where each element is.
    if parts != ["e", "0"] and sum(part.isdecimal() for part in parts) < 2:
        return Patterns(in_surface_order(states, surface, coding), ids, coding)
    note = f"{table.path.name} names its elements, so coding.element_order was not applied to it."
    return Patterns(states, ids, coding, (note,) * (coding.element_order != "rows"))
