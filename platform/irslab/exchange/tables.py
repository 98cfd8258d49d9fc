"""A run's tables for MATLAB."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from irslab.exchange.arrays_file import write_arrays

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
# Cells are slow to write, so a longer column of text is a matrix of characters.
_MOST_CELLS = 20_000


def write_tables(path: Path, tables: "Mapping[str, pd.DataFrame]") -> None:
    """Write each table as a structure of columns, which MATLAB's `struct2table` takes."""
    structures = {
        Path(name).stem: {str(key): _column(column) for key, column in table.items()}
        for name, table in tables.items()
    }
    write_arrays(path, {"format_version": FORMAT_VERSION, **structures})


def _column(column: "pd.Series") -> Any:
    """Return numbers as doubles, patterns as a matrix of states, and any other text as cells."""
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    texts = column.fillna("").astype(str)
    if column.name == "states" and texts.str.count(" ").nunique() == 1:
        return np.array([each.split() for each in texts], float)
    return texts.to_numpy(object if len(texts) <= _MOST_CELLS else str)
