"""Finding the patterns among the lists, mappings and arrays of a JSON or MATLAB file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.columns.names import Role, role_of
from irslab.logs.limits import check_patterns
from irslab.logs.patterns.book import PatternFile, checked_ids
from irslab.logs.patterns.coding import PatternCoding, settled, state_fault, to_states
from irslab.logs.patterns.strings import (
    SIZE_SETTINGS,
    PatternError,
    could_be_pattern,
    decode_named,
    in_surface_order,
    surface_name,
)
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import name_key, tidy
from irslab.tabular.table import listing

_ITEMS_TO_JUDGE_BY = 50
_CELLS = "{:}"


@dataclass(frozen=True)
class _Candidate:
    """Something in a file that could be its patterns.

    Attributes:
        name: Its key or variable, after those of whatever holds it.
        items: Each a string, an array or nested list, or a mapping that holds one of those.
        ids: Their ids, if those stand outside them.
        axis: The axis of a MATLAB array that counts the patterns.
    """

    name: str
    items: Any
    ids: Sequence[Any] | None = None
    axis: str | None = None


def find_patterns(
    path: Path,
    content: Any,
    surface: Surface,
    coding: PatternCoding,
    wanted: str | int | None,
    axis: str | None,
) -> PatternFile:
    """Return the one list of patterns in a file.

    Args:
        path: The file.
        content: What it holds.
        surface: Says what size a pattern has.
        coding: How the patterns are spelt.
        wanted: The key or variable with the patterns, if the user named it.
        axis: "first" or "last", if the user said which axis of an array counts the patterns.
    """
    shapes = _pattern_shapes(surface, coding)

    def is_pattern(value: Any) -> bool:
        if isinstance(value, str):
            return could_be_pattern(value, surface) or (coding.form == "hex" and "0x" in value)
        return _shape(value) in shapes

    found = [
        candidate
        for candidate in _candidates("", content, {}, is_pattern)
        if (wanted is None or _is_called(candidate.name, str(wanted)))
        and (axis is None or candidate.axis in (None, axis))
    ]
    chosen = _only(path, found, content, surface, wanted)
    check_patterns(path, len(chosen.items), surface)
    values, ids, key = _unpacked(chosen, is_pattern)
    labels = None if ids is None else [_label(label) for label in ids]

    def place(index: int) -> str:
        named = f" (id '{labels[index][:40]}')" if labels and labels[index] else ""
        return f"entry {index + 1}{named}"

    notes = [f"{path.name}: the patterns were read from '{chosen.name}'."] if chosen.name else []
    try:
        if isinstance(next(filter(is_pattern, values)), str):
            strings = [str(value) for value in values]
            states, coding = decode_named(strings, key, surface, coding)
        else:
            numbers, placed = _numbers(values, shapes, surface)
            states, coding = _states(numbers, surface, coding)
            if not placed:
                states = in_surface_order(states, surface, coding)
            elif coding.element_order != "rows":
                notes.append(f"{path.name} has grids, so coding.element_order was not applied.")
            if chosen.axis and not placed and coding.element_order == "rows":
                notes.append(
                    "Its elements were taken row by row. If they were flattened with (:) or "
                    "reshape, set coding.element_order=columns."
                )
    except PatternError as error:
        raise InputError(f"{path}, {place(error.index)}: {error}") from None
    checked = checked_ids(path, labels, states, place)
    return PatternFile(path, states, checked, ids is not None, tuple(notes), coding)


def _pattern_shapes(surface: Surface, coding: PatternCoding) -> dict[tuple[int, ...], bool]:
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


def _candidates(
    name: str, node: Any, siblings: dict[str, Any], is_pattern: Callable[[Any], bool]
) -> Iterator[_Candidate]:
    """Yield each list, mapping or axis of which most items are patterns, or records of one."""

    def fits(items: Any) -> bool:
        some = list(islice(items, _ITEMS_TO_JUDGE_BY))
        held = [
            is_pattern(item) or (isinstance(item, dict) and _pattern_key(item, is_pattern))
            for item in some
        ]
        return 2 * sum(map(bool, held)) > len(some)

    if isinstance(node, dict):
        # MATLAB's variables are arrays, and their names are no ids.
        patterns = {key: value for key, value in node.items() if not isinstance(value, np.ndarray)}
        if fits(patterns.values()):
            yield _Candidate(name, list(node.values()), list(node))
            return
        for key, value in node.items():
            yield from _candidates(f"{name}.{key}".lstrip("."), value, node, is_pattern)
    elif isinstance(node, np.ndarray) and node.ndim:
        views: dict[str | None, Any] = {None: node}
        if node.ndim > 1 and not name.endswith(_CELLS):
            views = {"first": node, "last": np.moveaxis(node, -1, 0)}
        for axis, items in views.items():
            if fits(items):
                ids = _ids_beside(node, siblings, len(items))
                yield _Candidate(name.removesuffix(_CELLS), items, ids, axis)
    elif isinstance(node, list) and fits(node):
        yield _Candidate(name, node, _ids_beside(node, siblings, len(node)))


def _pattern_key(record: dict[str, Any], is_pattern: Callable[[Any], bool]) -> str | None:
    """Return the key under which a record such as {"id": 3, "states": [...]} has its pattern."""
    keys = [key for key, value in islice(record.items(), _ITEMS_TO_JUDGE_BY) if is_pattern(value)]
    if len(keys) == 1 and _role(keys[0]) is not Role.COUNTER and not keys[0].isdecimal():
        return keys[0]
    # "states" beside "phases_deg" or "hex" spell the same pattern.
    spelt = [key for key in keys if _role(key) is Role.PATTERN_STRING]
    return next(iter(spelt or [key for key in keys if _role(key) is Role.PATTERN]), None)


def _role(key: str) -> Role:
    """Return what a key's name suggests, be it singular or plural."""
    key = key.removesuffix(_CELLS).rpartition(".")[2][:40]
    role = role_of(key)
    return role_of(key.removesuffix("s")) if role is Role.UNKNOWN else role


def _id_key(entries: dict[str, Any], could_be: Callable[[Any], bool]) -> str | None:
    """Return the key of the ids, preferring pattern_id to id, and id to a name or label."""
    keys = [k for k in entries if _role(k) in (Role.PATTERN, Role.COUNTER) and could_be(entries[k])]
    return min(
        keys,
        key=lambda key: (bool(re.search("(?i)name|label", key)), _role(key) is Role.COUNTER),
        default=None,
    )


def _ids_beside(node: Any, siblings: dict[str, Any], count: int) -> Sequence[Any] | None:
    def could_be(value: Any) -> bool:
        listed = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
        return value is not node and listed and len(value) == count and np.isscalar(value[0])

    key = _id_key(siblings, could_be)
    return None if key is None else siblings[key]


def _is_called(name: str, wanted: str) -> bool:
    return name_key(wanted) in map(name_key, [name, *name.split(".")])


def _only(
    path: Path, found: list[_Candidate], content: Any, surface: Surface, wanted: str | int | None
) -> _Candidate:
    # A list of the patterns' names may look like strings of hex.
    found = [each for each in found if _role(each.name) is not Role.COUNTER] or found
    names = list(dict.fromkeys(f"'{each.name[:40]}'" for each in found))
    if len(names) > 1:
        raise InputError(
            f"{path} could have the patterns in {listing(names[:8], len(names))}. "
            "Set log_format.patterns_sheet to the right one's name."
        )
    if len(found) > 1:
        raise InputError(
            f"{path}: {names[0]} is {_described(found[0].items)}, so its patterns could lie along "
            "either end. Set log_format.pattern_axis to first (one in each row) or last (one in "
            "each column or page)."
        )
    if not found:
        called = "" if wanted is None else f" called '{wanted}' (log_format.patterns_sheet)"
        raise InputError(
            f"{path} has no list of patterns{called} for a {surface_name(surface)}; it holds "
            f"{_described(content)}. Set {SIZE_SETTINGS}, or coding.element_order=columns for "
            "grids of columns × rows."
        )
    return found[0]


def _described(node: Any, depth: int = 0) -> str:
    """Return the outline of a file's content for a message."""
    if isinstance(node, dict):
        some = islice(node.items(), 4 if depth < 3 else 0)
        parts = [f"{key[:24]}: {_described(value, depth + 1)}" for key, value in some]
        return "{" + ", ".join(parts + ["…"] * (len(node) > len(parts))) + "}"
    if isinstance(node, list | np.ndarray) and np.iterable(node):
        return f"{len(node):,} × {_described(node[0], depth)}" if len(node) else "an empty list"
    if isinstance(node, str):
        return f"{len(node):,} characters"
    return "a complex number" if np.iscomplexobj(node) else "a number"


def _unpacked(
    chosen: _Candidate, is_pattern: Callable[[Any], bool]
) -> tuple[Any, Sequence[Any] | None, str]:
    """Return the patterns without their records, their ids, and the key that they stood under."""
    records = [item for item in islice(chosen.items, _ITEMS_TO_JUDGE_BY) if isinstance(item, dict)]
    keyed = ((record, key) for record in records if (key := _pattern_key(record, is_pattern)))
    record, key = next(keyed, ({}, None))
    if key is None:
        return chosen.items, chosen.ids, chosen.name

    def column(name: str) -> list[Any]:
        return [item.get(name) if isinstance(item, dict) else None for item in chosen.items]

    id_key = _id_key({k: v for k, v in record.items() if k != key}, np.isscalar)
    ids = column(id_key) if id_key is not None and chosen.ids is None else chosen.ids
    return column(key), ids, key


def _label(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    return "" if value is None else tidy(str(value))


def _numbers(
    values: Any, shapes: dict[tuple[int, ...], bool], surface: Surface
) -> tuple[Any, bool]:
    """Return shape (patterns, elements), and whether the patterns were grids."""
    usual = next(shape for value in values if (shape := _shape(value)) in shapes)
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.reshape(len(values), -1), shapes[usual]
    numbers = np.empty((len(values), surface.elements), dtype=np.float32)
    for index, value in enumerate(values):
        try:
            with np.errstate(over="ignore"):
                array = np.array(value, dtype=np.float32)
        except (ValueError, TypeError, OverflowError):
            array = None
        if array is None or array.squeeze().shape != usual:
            raise PatternError(
                f"the pattern is not {' × '.join(map(str, usual))} numbers, as the others are. "
                "Repair or delete it.",
                index,
            )
        numbers[index] = array.ravel()
    return numbers, shapes[usual]


def _states(
    numbers: Any, surface: Surface, coding: PatternCoding
) -> tuple[IntArray, PatternCoding]:
    distinct = np.unique(numbers)
    coding = settled(distinct.astype(float), surface, coding)
    known = to_states(distinct.astype(float), surface, coding)
    states = np.array([known[np.searchsorted(distinct, row)] for row in numbers])
    if (states < 0).any():
        index, element = np.unravel_index(np.argmin(states), states.shape)
        fault = state_fault(f"{numbers[index, element]:g}", surface, coding)
        raise PatternError(f"the pattern {fault}", int(index))
    return states, coding
