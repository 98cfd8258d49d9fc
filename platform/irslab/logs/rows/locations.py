"""Which location each row of a log was measured at."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import IntArray
from irslab.logs.averaging import distinct_rows
from irslab.logs.columns.names import Role, role_of
from irslab.tabular.cells import is_missing, label_key, parse_numbers, tidy
from irslab.tabular.table import Block, Table, listing

ONLY_LOCATION = "all"


@dataclass(frozen=True)
class Locations:
    """The locations of a log.

    Attributes:
        labels: Each location's name. The empty name stands for rows that give none.
        of_row: The location of each row.
        notes: Sentences on labels that were merged.
    """

    labels: list[str]
    of_row: IntArray
    notes: list[str]


def read_locations(table: Table, columns: list[int], block: Block) -> Locations:
    """Group rows by their labels, ignoring case, blanks and how a coordinate is spelt."""
    texts = [tidy(text) for text in block.texts]
    if not any(texts):
        return Locations([ONLY_LOCATION], np.zeros(len(block.codes), dtype=int), [])
    keys = [label_key(text) for text in texts]
    coordinates = any(role_of(table.names[column]) is Role.COORDINATE for column in columns)
    if coordinates:
        parsed = parse_numbers(texts, thousands=False)
        for code, text in enumerate(texts):
            if is_missing(text):
                texts[code] = keys[code] = ""
            elif np.isfinite(value := parsed.values[code]) and parsed.units[code] in ("", "m", "°"):
                keys[code] = repr(float(value) + 0.0)
    spellings: dict[str, list[int]] = {}
    for code in np.argsort(-np.bincount(block.codes.ravel()), kind="stable").tolist():
        spellings.setdefault(keys[code], []).append(code)
    codes = np.array([spellings[key][0] for key in keys])[block.codes]
    first, of_row = distinct_rows(codes)
    labels = [
        ", ".join(filter(None, (texts[code] for code in row))) for row in codes[first].tolist()
    ]
    merged = [
        " = ".join(f"'{name}'" for name in names[:3])
        for group in spellings.values()
        if len(group) > 1 and len(names := sorted({texts[code] for code in group})) > 1
    ]
    if merged and not coordinates:
        note = f"Location labels were taken as equal: {listing(merged[:5], len(merged))}."
        return Locations(labels, of_row, [note])
    return Locations(labels, of_row, [])
