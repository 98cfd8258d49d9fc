"""Patterns that a table spells out: in a column for each element, or in one of strings."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.limits import check_patterns
from irslab.logs.patterns.coding import PatternCoding, cell_numbers, settled, state_fault, to_states
from irslab.logs.patterns.strings import PatternError, decode_named, in_surface_order
from irslab.radio.hardware.surface import Surface
from irslab.tables import Table, TableFile
from irslab.text import words


@dataclass(frozen=True)
class Patterns:
    """The patterns of a file, in its order.

    Attributes:
        path: The file.
        states: Shape (patterns, elements), with the elements row by row.
        ids: What the file calls each, or its place from 0.
        coding: The coding that they were read with, including what was inferred.
        notes: Sentences on how they were read.
        has_ids: Whether the file gives ids.
        first_id: A log's number for the first pattern of a file without ids.
    """

    path: Path
    states: IntArray
    ids: Sequence[str]
    coding: PatternCoding
    notes: tuple[str, ...] = ()
    has_ids: bool = True
    first_id: int | None = None

    def with_ids(self, ids: Sequence[str] | None, place: Callable[[int], str]) -> Self:
        """Return them under ids that each mean one pattern. `place` names one, as "row 5"."""
        if ids is None:
            return replace(self, ids=tuple(map(str, range(len(self.states)))), has_ids=False)
        first: dict[str, int] = {}
        for row, label in enumerate(ids):
            if not label:
                raise InputError(f"{self.path}, {place(row)} has no pattern id. Give it one.")
            earlier = first.setdefault(label, row)
            if earlier != row and not np.array_equal(self.states[earlier], self.states[row]):
                raise InputError(
                    f"{self.path}, {place(row)} gives the id '{label}' to another pattern than "
                    f"{place(earlier)} does. Give each pattern an id of its own."
                )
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
    if len(columns) == 1 and not element_columns(file, surface):
        strings = table.texts(columns[0]).tolist()
        try:
            states, coding = decode_named(strings, file.names[columns[0]], surface, coding)
        except PatternError as error:
            raise InputError(f"{file.at(table.lines[error.index])}: {error}") from None
        return Patterns(table.path, states, strings, coding)
    cells, which = table.distinct(columns)
    coding = settled(numbers := cell_numbers(cells), surface, coding)
    states = to_states(numbers, surface, coding)[which]
    if (states < 0).any():
        row, element = np.unravel_index(np.argmin(states), states.shape)
        fault = state_fault(cell := cells[which[row, element]], surface, coding)
        if not cell.strip():
            fault = f"is empty, so the pattern is short of its {surface.elements} states. Fill it."
        raise InputError(f"{file.at(table.lines[row])}: {file.titles(columns[element])} {fault}")
    ids, parts = [f"row {line}" for line in table.lines], words(file.names[columns[0]])
    # irslab's own e0, and r1c1, say where each element is.
    if parts != ["e", "0"] and sum(part.isdecimal() for part in parts) < 2:
        return Patterns(table.path, in_surface_order(states, surface, coding), ids, coding)
    note = f"{table.path.name} names its elements, so coding.element_order was not applied to it."
    return Patterns(table.path, states, ids, coding, (note,) * (coding.element_order != "rows"))
