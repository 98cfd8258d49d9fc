"""The patterns in a JSON or MATLAB file, found by the name of their key or variable."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.format import LogFormat
from irslab.logs.limits import check_patterns
from irslab.logs.names import Role, role_of
from irslab.logs.patterns.coding import PatternCoding, settled, state_fault, to_states
from irslab.logs.patterns.columns import Patterns
from irslab.logs.patterns.strings import (
    SIZE_SETTINGS,
    PatternError,
    could_be_pattern,
    decode_named,
    in_surface_order,
    surface_name,
)
from irslab.radio.hardware.surface import Surface
from irslab.text import name_key, tidy

_ITEMS_TO_JUDGE_BY = 50
# Ends the name of a MATLAB cell array, whose cells are stacked along the first axis.
_CELLS = "{:}"


def find_patterns(
    path: Path, content: Any, surface: Surface, coding: PatternCoding, log_format: LogFormat
) -> Patterns:
    """Return the patterns in a file's lists, mappings and arrays."""
    shapes = _pattern_shapes(surface, coding)

    def is_pattern(value: Any) -> bool:
        if isinstance(value, str):
            return could_be_pattern(value, surface) or (coding.form == "hex" and "0x" in value)
        return _shape(value) in shapes

    variables = dict(_variables("", content, is_pattern))
    fitting = {
        name: axes
        for name, value in variables.items()
        if (axes := {axis: v for axis, v in _views(name, value) if _mostly(is_pattern, v)})
    }
    name = _chosen(path, variables, list(fitting), surface, log_format.patterns_sheet)
    views = [v for a, v in fitting[name].items() if not a or log_format.pattern_axis in (None, a)]
    if len(views) != 1:
        raise InputError(
            f"{path}: '{name}' is {_described(variables[name])}. Set log_format.pattern_axis to "
            "first (a pattern in each row) or last (one in each column or page), as fits its size."
        )
    (values,) = views
    check_patterns(path, len(values), surface)
    ids = _ids_beside(name, variables, len(values))

    def place(index: int) -> str:
        return f"entry {index + 1}" + (f" (id '{ids[index][:40]}')" if ids and ids[index] else "")

    notes = [f"{path.name}: the patterns were read from '{_shown(name)}'."] * bool(name)
    try:
        if isinstance(example := next(filter(is_pattern, values)), str):
            states, coding = decode_named(list(map(str, values)), name, surface, coding)
        else:
            states, coding = _states(values, _shape(example), surface, coding)
            if not shapes[_shape(example)]:
                states = in_surface_order(states, surface, coding)
                notes.append(
                    f"Its elements were taken in coding.element_order={coding.element_order}."
                )
    except PatternError as error:
        raise InputError(f"{path}, {place(error.index)}: {error}") from None
    return Patterns(path, states, (), coding, tuple(notes)).with_ids(ids, place)


def _variables(
    name: str, node: Any, is_pattern: Callable[[Any], bool]
) -> Iterator[tuple[str, Any]]:
    """Yield each list under its dotted name. Records and a mapping of ids give several lists."""
    if isinstance(node, dict):
        fields = any(isinstance(v, np.ndarray) or _role(k) is Role.STRING for k, v in node.items())
        if fields or not _mostly(is_pattern, node.values()):
            for key, value in node.items():
                yield from _variables(f"{name}.{key}".lstrip("."), value, is_pattern)
            return
        yield f"{name.rpartition('.')[0]}.pattern_id".lstrip("."), list(node)
        node = list(node.values())
    if isinstance(node, list) and _mostly(lambda item: isinstance(item, dict), node):
        records = [item if isinstance(item, dict) else {} for item in node]
        keys = dict.fromkeys(key for record in records[:_ITEMS_TO_JUDGE_BY] for key in record)
        for key in islice(keys, _ITEMS_TO_JUDGE_BY):
            yield f"{name}.{key}".lstrip("."), [record.get(key) for record in records]
    elif isinstance(node, list | np.ndarray) and np.iterable(node):
        yield name, node


def _mostly(test: Callable[[Any], bool], items: Iterable[Any]) -> bool:
    some = list(islice(items, _ITEMS_TO_JUDGE_BY))
    return 2 * sum(map(test, some)) > len(some)


def _views(name: str, value: Any) -> list[tuple[str | None, Any]]:
    """Return a variable as a sequence of patterns. A MATLAB array may count them at either end."""
    if isinstance(value, np.ndarray) and value.ndim > 1 and not name.endswith(_CELLS):
        return [("first", value), ("last", np.moveaxis(value, -1, 0))]
    return [(None, value)]


def _chosen(
    path: Path, variables: dict[str, Any], fitting: list[str], surface: Surface, wanted: Any
) -> str:
    """Return the variable that the user names, or whose name is known, or that is the only one."""
    if wanted is not None:
        found = [n for n in fitting if name_key(str(wanted)) in map(name_key, [n, *n.split(".")])]
    elif len(others := [n for n in variables if not _is_id(n)]) == 1:
        found = [name for name in fitting if name in others]
    else:
        found = [name for name in fitting if _role(name) is Role.STRING]
        found = found or [n for n in fitting if _role(n) is Role.PATTERN and not _is_id(n)]
    if len(found) == 1:
        return found[0]
    outline = "".join(
        f"\n  {_shown(name)[:40] or 'a list'}: {_described(value)}"
        for name, value in islice(variables.items(), 8)
    )
    remedy = f"Check {SIZE_SETTINGS}, or set coding.element_order=columns for transposed grids."
    if fitting:
        remedy = (
            f"Add log_format.patterns_sheet={_shown((found or fitting)[0])}, or the right name."
        )
    raise InputError(
        f"{path} has no one list whose name and size are those of patterns for a "
        f"{surface_name(surface)}. It has:{outline}\n{remedy}"
    )


def _shown(name: str) -> str:
    return name.removesuffix(_CELLS)


def _role(name: str) -> Role:
    return role_of(name.rpartition(".")[2][:40].removesuffix(_CELLS))


def _is_id(name: str) -> bool:
    ending = re.search(r"(id|index|number|name|label)s?$", name_key(name))
    return _role(name) is Role.ID or (_role(name) is Role.PATTERN and ending is not None)


def _ids_beside(name: str, variables: dict[str, Any], count: int) -> list[str] | None:
    """Return the ids that stand beside some patterns: pattern_id before id, and id before name."""
    beside = [
        other
        for other, value in variables.items()
        if other != name and other.rpartition(".")[0] == name.rpartition(".")[0]
        if _role(other) in (Role.ID, Role.PATTERN) and len(value) == count
        if _mostly(np.isscalar, value)
    ]
    beside.sort(key=lambda key: (bool(re.search("(?i)name|label", key)), _role(key) is Role.ID))
    if not beside:
        return None
    return ["" if v is None else tidy(str(v)).removesuffix(".0") for v in variables[beside[0]]]


def _pattern_shapes(surface: Surface, coding: PatternCoding) -> dict[Any, bool]:
    """Return the shapes that a pattern may have, and whether each says where the elements are."""
    panels, rows, cols = surface.panels, surface.rows, surface.cols
    lists = [(surface.elements,), (panels, rows * cols)]
    if coding.element_order in ("columns", "column_snake"):
        lists.append((panels, cols, rows))
    grids = [(panels, rows, cols), (panels * rows, cols)] if min(rows, cols) > 1 else []
    return {
        tuple(size for size in shape if size > 1): placed
        for shapes, placed in ((lists, False), (grids, True))
        for shape in shapes
    }


def _shape(value: Any) -> tuple[int, ...] | None:
    """Return the shape of nested lists of numbers, going by their first items, without its ones."""
    shape = []
    while isinstance(value, list | np.ndarray) and np.iterable(value) and len(value):
        shape.append(len(value))
        value = value[0]
    number = isinstance(value, int | float | np.integer | np.floating | np.bool_)
    quoted = isinstance(value, str) and re.fullmatch(r"\d|-?[1-9][\d.]{1,2}", value)
    return tuple(size for size in shape if size > 1) if number or quoted else None


def _described(node: Any) -> str:
    if isinstance(node, list | np.ndarray) and np.iterable(node):
        return f"{len(node):,} × {_described(node[0])}" if len(node) else "an empty list"
    if isinstance(node, str):
        return f"text such as '{node[:24]}'"
    return "a mapping" if isinstance(node, dict) else f"a value such as {node}"


def _states(
    values: Any, shape: Any, surface: Surface, coding: PatternCoding
) -> tuple[IntArray, PatternCoding]:
    """Return the states (patterns, elements) of arrays of one shape, and their numbering."""
    numbers = np.empty((len(values), surface.elements), dtype=np.float32)
    for index, value in enumerate(values):
        try:
            with np.errstate(over="ignore"):
                array = np.array(value, dtype=np.float32)
        except (ValueError, TypeError, OverflowError):
            array = None
        if array is None or array.squeeze().shape != shape:
            size = " × ".join(map(str, shape))
            raise PatternError(f"the pattern is not {size} numbers. Repair or delete it.", index)
        numbers[index] = array.ravel()
    distinct = np.unique(numbers)
    coding = settled(distinct.astype(float), surface, coding)
    known = to_states(distinct.astype(float), surface, coding)
    states = np.array([known[np.searchsorted(distinct, row)] for row in numbers])
    if (states < 0).any():
        row, element = np.unravel_index(np.argmin(states), states.shape)
        fault = state_fault(f"{numbers[row, element]:g}", surface, coding)
        raise PatternError(f"the pattern {fault}", int(row))
    return states, coding
