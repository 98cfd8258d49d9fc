"""Columns of remarks at the end of a log's lines, which a line may leave out."""

import numpy as np

from irslab.logs.columns.names import Role, role_of
from irslab.tabular.cells import parse_numbers
from irslab.tabular.table import Table


def cells_in_whole_line(table: Table, used: list[int]) -> int:
    """Return how many cells an undamaged line has at least; trailing remarks are optional."""
    least = min(table.layout.width, len(table.names))
    needed = max(used) + 1
    while least > needed and _is_optional(table, least - 1):
        least -= 1
    return max(least, needed)


def _is_optional(table: Table, column: int) -> bool:
    """Return whether a column is empty, or holds words on only some of the rows."""
    cells = table.sample[column]
    sparse = sum(map(bool, cells)) < 0.8 * len(cells)
    worded = bool(np.isnan(parse_numbers(cells).values).all())
    unused = role_of(table.names[column]) in (Role.OTHER, Role.UNKNOWN)
    return not any(cells) or (sparse and worded and unused)
