"""The patterns in a JSON or MATLAB file, found by the name of their key or variable."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from string import digits
from typing import Any

import numpy as np

from irslab.errors import InputError
from irslab.logs.format import LogFormat
from irslab.logs.limits import check_patterns
from irslab.logs.names import role_of
from irslab.logs.patterns.coding import PatternCoding, PatternError, numbered_states
from irslab.logs.patterns.columns import Patterns
from irslab.logs.patterns.strings import (
    SIZE_SETTINGS,
    could_be_pattern,
    decode_named,
    element_sequence,
    surface_name,
)
from irslab.radio.hardware.surface import Surface
from irslab.text import name_key, tidy

_MAX_FIELDS = 50
# Ends the name of a MATLAB cell array, whose cells are stacked along the first axis.
_CELLS = "{:}"


def find_patterns(
    path: Path, content: Any, surface: Surface, coding: PatternCoding, log_format: LogFormat
) -> Patterns:
    """Return the patterns in a file's lists, mappings and arrays."""
    orders = _element_orders(surface, coding)
    variables = dict(_variables("", content, surface))
    name = _chosen(path, variables, log_format.patterns_sheet)
    values = variables[name]
    if isinstance(values, np.ndarray) and values.ndim > 1 and not name.endswith(_CELLS):
        views = {"first": values, "last": np.moveaxis(values, -1, 0)}
        fitting = [axis for axis, view in views.items() if view.shape[1:] in orders]
        if len(fitting) > 1 and not log_format.pattern_axis:
            raise InputError(
                f"{path}: '{name}' is {_size(values)}. Set log_format.pattern_axis to first (a "
                "pattern in each row) or last (one in each column or page)."
            )
        values = views[log_format.pattern_axis or [*fitting, "first"][0]]
    check_patterns(path, len(values), surface)
    ids = _ids_beside(name, variables, len(values))

    def place(index: int) -> str:
        return f"{path}, entry {index + 1}" + (f" (id '{ids[index][:40]}')" if ids else "")

    try:
        if isinstance(values[-1], str):
            states, coding = decode_named(list(map(str, values)), name, surface, coding)
        else:
            states, coding = numbered_states(_numbers(values, orders, surface), surface, coding)
    except PatternError as error:
        raise InputError(f"{place(error.index)}: {error}") from None
    note = f"{path.name}: the patterns were read from '{name.removesuffix(_CELLS)}'."
    return Patterns(states, (), coding, (note,) * bool(name)).with_ids(ids, place)


def _variables(name: str, node: Any, surface: Surface) -> Iterator[tuple[str, Any]]:
    """Yield each list under its dotted name. Records and a mapping of ids give several lists."""
    if isinstance(node, dict):
        single = [_is_single(value, surface) for value in islice(node.values(), _MAX_FIELDS)]
        if any(map(_names_patterns, node)) or 2 * sum(single) <= len(single):
            for key, value in node.items():
                yield from _variables(f"{name}.{key}".lstrip("."), value, surface)
            return
        yield f"{name.rpartition('.')[0]}.pattern_id".lstrip("."), list(node)
        node = list(node.values())
    if isinstance(node, list) and node and isinstance(node[-1], dict):
        records = [item if isinstance(item, dict) else {} for item in node]
        for key in islice(records[-1] | records[0], _MAX_FIELDS):
            yield f"{name}.{key}".lstrip("."), [record.get(key) for record in records]
    elif isinstance(node, list | np.ndarray) and np.iterable(node) and len(node):
        yield name, node


def _chosen(path: Path, variables: dict[str, Any], wanted: Any) -> str:
    """Return the variable that the user names, or whose name is known, or that is the only one."""
    lists = [n for n, value in variables.items() if np.iterable(value[-1]) and not _is_id(n)]
    if wanted is not None:
        key = name_key(str(wanted))
        found = [n for n in variables if key in map(name_key, [n, n.split(".")[-1]])]
        found = found or [n for n in lists if key in map(name_key, n.split("."))]
    else:
        found = [name for name in lists if _role(name) in ("string", "pattern")] or lists
    if len(found) == 1:
        return found[0]
    shown = {name: name.removesuffix(_CELLS)[:40] or "a list" for name in variables}
    outline = "".join(f"\n  {shown[n]}: {_size(variables[n])}" for n in islice(variables, 8))
    example = shown[max(found or lists, key=lambda n: len(variables[n]))] if lists else "NAME"
    raise InputError(
        f"{path} has no one list whose name says that it holds the patterns. It has:"
        f"{outline or ' no list.'}\nAdd log_format.patterns_sheet={example}, or the right name."
    )


def _role(name: str) -> str:
    return role_of(name.rpartition(".")[2][:40].removesuffix(_CELLS))


def _names_patterns(key: str) -> bool:
    """Return whether a key is like "patterns" or "states". One like "pattern 3" is an id."""
    return _role(key) in ("string", "pattern") and not key[-1].isdigit()


def _is_id(name: str) -> bool:
    ending = re.search(r"(id|index|number|name|label)s?$", name_key(name))
    return _role(name) == "id" or (_role(name) == "pattern" and ending is not None)


def _ids_beside(name: str, variables: dict[str, Any], count: int) -> list[str] | None:
    """Return the ids that stand beside some patterns: pattern_id before id, and id before name."""
    beside = [
        other
        for other, value in variables.items()
        if other != name and other.rpartition(".")[0] == name.rpartition(".")[0]
        if _role(other) in ("id", "pattern") and len(value) == count and np.isscalar(value[-1])
    ]
    if not beside:
        return None
    best = min(beside, key=lambda key: (bool(re.search("(?i)name|label", key)), _role(key) == "id"))
    return ["" if v is None else tidy(str(v)).removesuffix(".0") for v in variables[best]]


def _element_orders(surface: Surface, coding: PatternCoding) -> dict[tuple[int, ...], Any]:
    """Return the shapes that a pattern may have, each with what puts its numbers row by row."""
    panels, rows, cols = surface.panels, surface.rows, surface.cols
    lists = [(surface.elements,), (panels, rows * cols)]
    if coding.element_order in ("columns", "column_snake"):
        lists.append((panels, cols, rows))
    # A grid says where each element is.
    grids = [(panels, rows, cols), (panels * rows, cols)] if min(rows, cols) > 1 else []
    listed = np.argsort(element_sequence(surface, coding.element_order))
    orders = dict.fromkeys(lists, listed) | dict.fromkeys(grids, slice(None))
    return {tuple(size for size in shape if size > 1): order for shape, order in orders.items()}


def _numbers(values: Any, orders: dict[tuple[int, ...], Any], surface: Surface) -> np.ndarray:
    """Return the numbers of some lists or grids, row by row, shape (patterns, elements)."""
    numbers = np.empty((len(values), surface.elements), dtype=np.float32)
    for index, value in enumerate(values):
        try:
            array = np.asarray(value).squeeze()
            # Complex numbers that are no exp(jφ) are no states.
            array = np.where(array.imag, np.nan, array.real) if np.iscomplexobj(array) else array
            with np.errstate(over="ignore"):
                numbers[index] = array.ravel()[orders[array.shape]]
        except (KeyError, ValueError, TypeError, OverflowError):
            raise PatternError(
                f"the pattern is not {surface.elements} numbers, in a list or as the grid of a "
                f"{surface_name(surface)}. Repair it, check {SIZE_SETTINGS}, or set "
                "coding.element_order=columns for transposed grids.",
                index,
            ) from None
    return numbers


def _is_single(node: Any, surface: Surface) -> bool:
    """Return whether a value of JSON has the size of one pattern, going by its first items."""
    if isinstance(node, dict):
        return any(_names_patterns(key) and _is_single(node[key], surface) for key in node)
    if isinstance(node, str):
        return could_be_pattern(node, surface) or node.startswith("0x")
    count = 1
    while isinstance(node, list) and node:
        count, node = count * len(node), node[0]
    return count == surface.elements and (isinstance(node, int | float) or str(node) in digits)


def _size(node: Any) -> str:
    is_nested = isinstance(node[0], list | np.ndarray) and len(node[0])
    return f"{len(node):,} × {_size(node[0])}" if is_nested else f"{len(node):,}"
