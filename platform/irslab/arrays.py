"""Names for array types, and one product of arrays. Docstrings give the shapes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.integer[Any]]
FloatArray: TypeAlias = NDArray[np.floating[Any]]
# One-bit surfaces keep their matrices real, so a "complex" array may be real too.
ComplexArray: TypeAlias = NDArray[np.inexact[Any]]


def rows_times(rows: Any, matrix: Any) -> Any:
    """Return rows @ matrix as one product, which is faster than many small ones."""
    return (rows.reshape(-1, len(matrix)) @ matrix).reshape(*rows.shape[:-1], -1)
