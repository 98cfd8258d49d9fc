"""A pattern book: the patterns that a log refers to by id, whatever file they came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.patterns.coding import PatternCoding


@dataclass(frozen=True)
class PatternFile:
    """The patterns of a file, in its order.

    Attributes:
        path: The file.
        states: Shape (patterns, elements), with the elements row by row.
        ids: Each pattern's id, or its place from 0 if the file gives none.
        has_ids: Whether the file gives ids.
        notes: Sentences on how the file was read.
        coding: The coding that it was read with, including what was inferred.
    """

    path: Path
    states: IntArray
    ids: tuple[str, ...]
    has_ids: bool
    notes: tuple[str, ...]
    coding: PatternCoding


def checked_ids(
    path: Path, ids: Sequence[str] | None, states: IntArray, place: Callable[[int], str]
) -> tuple[str, ...]:
    """Return ids that each mean one pattern, or the patterns' places from 0 if there are none.

    `place` gives what a message calls a pattern, such as "row 5".
    """
    if ids is None:
        return tuple(map(str, range(len(states))))
    first: dict[str, int] = {}
    for row, label in enumerate(ids):
        if not label:
            raise InputError(f"{path}, {place(row)} has no pattern id. Give it one.")
        earlier = first.setdefault(label, row)
        if earlier != row and not np.array_equal(states[earlier], states[row]):
            raise InputError(
                f"{path}, {place(row)} gives the id '{label}' to another pattern than "
                f"{place(earlier)} does. Give each pattern an id of its own."
            )
    return tuple(ids)
