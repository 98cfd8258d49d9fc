"""What an experiment puts on its page, and the run folder that it is read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irslab.cli.runs.tables import read_table
from irslab.errors import InputError

_MOST_ROWS = 50
_MOST_COLUMNS = 24


@dataclass(frozen=True)
class StoredRun:
    """A run folder, with its manifest."""

    folder: Path
    manifest: Mapping[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The nested settings. An older run lacks those that were added since."""
        return self.manifest["settings"]

    def has(self, name: str) -> bool:
        """Return whether the run wrote a file, and it is still there."""
        return name in self.manifest["outputs"] and (self.folder / name).is_file()

    def table(self, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
        """Return one of the run's tables, which must have the given columns."""
        return read_table(self.folder / name, columns)

    def text(self, name: str) -> str:
        """Return one of the run's text files."""
        try:
            return (self.folder / name).read_text(encoding="utf-8")
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {self.folder / name}. Run its job again.") from error


@dataclass(frozen=True)
class Table:
    """A table on the page.

    Attributes:
        title: Its heading.
        data: Its rows, under the column headings to show.
        file: The file that holds all of it.
        note: How to read it.
        digits: The decimal places of its numbers.
    """

    title: str
    data: pd.DataFrame
    file: str
    note: str = ""
    digits: int = 1

    @property
    def shown(self) -> pd.DataFrame:
        """The part that fits on a page."""
        return self.data.iloc[:_MOST_ROWS, :_MOST_COLUMNS]

    def cell(self, value: object) -> str:
        """Return a value as the page shows it."""
        if pd.isna(value):
            return "–"
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float | np.floating):
            return (
                "no path" if value == -np.inf else f"{value:z.{self.digits}f}".replace("inf", "∞")
            )
        return str(value)


@dataclass
class Content:
    """The parts of a page that differ from one experiment to the next.

    Attributes:
        answer: One or two sentences.
        warnings: Reasons to doubt the answer, beside those that the run logged.
        notes: What else a reader should know.
        tables: The key tables.
        view: The 3-D view, as HTML.
        view_note: What that view shows.
        map_credit: The source of the map, where the run recorded one.
    """

    answer: str
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    view: str = ""
    view_note: str = ""
    map_credit: str = ""


def with_headings(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Return those of the named columns that a table has, each under its heading."""
    return table[[name for name in headings if name in table]].rename(columns=headings)


def printed_content(run: StoredRun) -> Content:
    """Return the page of an experiment whose answer is the first line that it printed."""
    files = ", ".join(name for name in run.manifest["outputs"] if not name.endswith(".html"))
    lines = run.manifest.get("printed", "").splitlines()
    answer, *notes = lines or [f"This run wrote {files or 'no file into its folder'}."]
    return Content(answer, notes=notes)
