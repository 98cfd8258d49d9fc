"""Names for array types, records of arrays, and one product. Docstrings give the shapes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.integer[Any]]
FloatArray: TypeAlias = NDArray[np.floating[Any]]
# One-bit surfaces keep their matrices real, so a "complex" array may be real too.
ComplexArray: TypeAlias = NDArray[np.inexact[Any]]


@dataclass(frozen=True)
class Records:
    """Base of a dataclass whose fields are arrays, with a row for each record."""

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """Return the rows of all the parts."""
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))

    def rows(self, index: BoolArray | IntArray) -> Self:
        """Return some of the rows, in the shape of the index."""
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))


def rows_times(rows: Any, matrix: Any) -> Any:
    """Return rows @ matrix as one product, which is faster than many small ones."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
