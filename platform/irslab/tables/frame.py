"""A DataFrame as rows of text, so that it goes through the same checks as a file."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from irslab.arguments import brief
from irslab.errors import InputError, SettingError
from irslab.tables.file import TableFile, open_table
from irslab.tables.rows import MAX_COLUMNS, MAX_ROWS, Row, Source, cell_text
from irslab.text import check_limit, tidy

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "str | Path | pd.DataFrame"

_HEAD_ROWS = 20
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Frame:
    """A DataFrame, and the name that messages call it by."""

    name: str
    data: "pd.DataFrame"


class _FrameFile(TableFile):
    """Its header is known, and every row is one of data."""

    def at(self, line: int) -> str:
        return f"{self.path}, row {line} (counted from 0)"

    def data_rows(self, commented: list[int]) -> Iterator[Row]:
        return self.source.rows()


def as_source(name: str, value: Any) -> Path | Frame:
    """Return the argument `name`, which is a file's name or a DataFrame, for `read_table`."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return Frame(name, value)
    if not isinstance(value, str | os.PathLike):
        raise SettingError(f"{name} is {brief(value)}; give the name of a file, or a DataFrame.")
    return Path(value).expanduser()


def open_source(source: Path | Frame, is_name: Callable[[str], object]) -> TableFile:
    """Return what `open_table` does, for a file or a DataFrame."""
    if not isinstance(source, Frame):
        return open_table(source, is_name)
    path, data = Path(source.name), source.data
    if labels := [name for name in data.index.names if name and name not in data.columns]:
        data = data.reset_index(labels)
    if data.empty:
        raise InputError(f"{path} has no rows of data. Give a DataFrame with at least one.")
    check_limit(path, len(data), MAX_ROWS, "rows")
    check_limit(path, len(data.columns), MAX_COLUMNS, "columns")
    names = [tidy(str(name)) for name in data.columns]
    head = [(line, [*map(tidy, cells)]) for line, cells in islice(_rows(data), _HEAD_ROWS)]
    return _FrameFile(
        header=0,
        start=1,
        names=tuple(names),
        known=sum(bool(is_name(name)) for name in names),
        comment_marks=(),
        path=path,
        source=Source(partial(_rows, data), len(data) - 1),
        # The names come before row 0.
        head=[(-1, names), *head],
    )


def _rows(data: "pd.DataFrame") -> Iterator[tuple[int, list[str]]]:
    step = _CELLS_AT_ONCE // len(data.columns)
    for start in range(0, len(data), step):
        block = data.iloc[start : start + step].astype(object)
        for line, row in enumerate(block.where(block.notna(), "").to_numpy().tolist(), start):
            yield line, [cell_text(value) for value in row]
