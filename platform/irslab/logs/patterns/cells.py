"""From the cells of a table to states: a column for each element, or one of strings."""

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.columns.names import numbered_columns
from irslab.logs.limits import check_patterns
from irslab.logs.patterns.coding import (
    PatternCoding,
    cell_numbers,
    settled,
    state_fault,
    to_states,
)
from irslab.logs.patterns.strings import PatternError, decode_named, in_surface_order
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import words
from irslab.tabular.table import Block, Table


def element_columns(table: Table, surface: Surface) -> list[int]:
    """Return the columns numbered like e0, e1, …, in order, if there is one for each element."""
    for family in numbered_columns(table.names):
        numbers = sorted(family)
        if len(numbers) != surface.elements:
            continue
        shape = _numbered_shape(table.names[family[numbers[0]]], len(numbers[0]), surface)
        if words(table.names[family[numbers[0]]])[0] in ("c", "col", "column") and len(shape) == 2:
            family = {number[::-1]: column for number, column in family.items()}
            numbers = sorted(family)
        steps = np.array(numbers) - numbers[0]
        if max(numbers[0]) <= 1 and np.array_equal(steps, list(np.ndindex(shape))):
            return [family[number] for number in numbers]
    return []


def _numbered_shape(name: str, numbers: int, surface: Surface) -> tuple[int, ...]:
    """Return what the numbers in a name like e5, r1c2, p1e5 or p1r1c2 count."""
    if numbers == 2 and surface.panels > 1 and words(name)[0] not in ("r", "row"):
        return surface.panels, surface.panel_elements
    grid = surface.panels * surface.rows, surface.cols
    return [(surface.elements,), grid, (surface.panels, surface.rows, surface.cols)][numbers - 1]


def states_in_columns(
    table: Table,
    columns: list[int],
    block: Block,
    lines: IntArray,
    surface: Surface,
    coding: PatternCoding,
) -> tuple[IntArray, PatternCoding]:
    """Return the states (rows, elements) in a column for each element, and their numbering."""
    check_patterns(table.path, len(lines), surface)
    # The block may also know the texts of rows that were left out.
    used = np.zeros(len(block.texts), dtype=bool)
    used[block.codes] = True
    numbers = cell_numbers(block.texts)
    coding = settled(numbers[used], surface, coding)
    states = to_states(numbers, surface, coding)[block.codes]
    if (states < 0).any():
        row, element = np.unravel_index(np.argmin(states), states.shape)
        cell = block.texts[block.codes[row, element]]
        fault = state_fault(cell, surface, coding)
        if not cell.strip():
            fault = f"is empty, so the pattern is short of its {surface.elements} states. Fill it."
        raise InputError(f"{table.at(lines[row])}: {table.title(columns[element])} {fault}")
    if not names_fix_order(table, columns):
        states = in_surface_order(states, surface, coding)
    return states, coding


def names_fix_order(table: Table, columns: list[int]) -> bool:
    """Return whether the names say where the elements are: irslab's own e0, or r1c1."""
    parts = words(table.names[columns[0]])
    return parts == ["e", "0"] or sum(part.isdecimal() for part in parts) >= 2


def states_in_strings(
    table: Table,
    column: int,
    strings: list[str],
    lines: IntArray,
    surface: Surface,
    coding: PatternCoding,
) -> tuple[IntArray, PatternCoding]:
    """Return the states (strings, elements) of the strings on `lines`, and their numbering."""
    check_patterns(table.path, len(strings), surface)
    try:
        return decode_named(strings, table.names[column], surface, coding)
    except PatternError as error:
        raise InputError(f"{table.at(lines[error.index])}: {error}") from None
