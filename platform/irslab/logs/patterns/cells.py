"""From the cells of a table to states: a column for each element, or one of strings."""

from dataclasses import replace

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.hardware.surface import Surface
from irslab.logs.columns.names import numbered_columns
from irslab.logs.limits import check_patterns
from irslab.logs.patterns.strings import (
    PatternCoding,
    PatternError,
    decode,
    in_surface_order,
    parse_state,
    state_fault,
)
from irslab.tabular.cells import words
from irslab.tabular.table import Block, Table


def element_columns(table: Table, surface: Surface) -> list[int]:
    """Return the columns numbered like e0, e1, …, in order, if there is one for each element."""
    for family in numbered_columns(table.names):
        numbers = sorted(family)
        if len(numbers) != surface.elements:
            continue
        shape = (surface.elements,) if len(numbers[0]) == 1 else (surface.rows, surface.cols)
        if words(table.names[family[numbers[0]]])[0] in ("c", "col", "column") and len(shape) == 2:
            family = {number[::-1]: column for number, column in family.items()}
            numbers = sorted(family)
        steps = np.array(numbers) - numbers[0]
        if max(numbers[0]) <= 1 and np.array_equal(steps, list(np.ndindex(shape))):
            return [family[number] for number in numbers]
    return []


def states_in_columns(
    table: Table,
    columns: list[int],
    block: Block,
    lines: IntArray,
    surface: Surface,
    coding: PatternCoding,
) -> IntArray:
    """Return the states (rows, elements) of a block with a column for each element."""
    check_patterns(table.path, len(lines), surface)
    known = np.array([parse_state(text, surface) for text in block.texts], dtype=np.int16)
    states = known[block.codes]
    if (states < 0).any():
        row, element = np.unravel_index(np.argmin(states), states.shape)
        cell = block.texts[block.codes[row, element]]
        fault = state_fault(cell, surface)
        if not cell.strip():
            fault = f"is empty, so the pattern is short of its {surface.elements} states. Fill it."
        raise InputError(f"{table.at(lines[row])}: {table.title(columns[element])} {fault}")
    return states if names_fix_order(table, columns) else in_surface_order(states, surface, coding)


def names_fix_order(table: Table, columns: list[int]) -> bool:
    """Return whether the names say where the elements are: irslab's own e0, or r1c1."""
    parts = words(table.names[columns[0]])
    return parts == ["e", "0"] or sum(part.isdecimal() for part in parts) == 2


def states_in_strings(
    table: Table,
    column: int,
    strings: list[str],
    lines: IntArray,
    surface: Surface,
    coding: PatternCoding,
) -> IntArray:
    """Return the states (strings, elements) of the strings that stand on `lines`."""
    check_patterns(table.path, len(strings), surface)
    try:
        try:
            return decode(strings, surface, coding)
        except PatternError as error:
            # A column that is called hex is hex, even if its strings happen to hold no letter.
            plain = error.index == 0 and not any("x" in string.lower() for string in strings)
            if plain and coding.form == "auto" and "hex" in words(table.names[column]):
                return decode(strings, surface, replace(coding, form="hex"))
            raise
    except PatternError as error:
        raise InputError(f"{table.at(lines[error.index])}: {error}") from None
