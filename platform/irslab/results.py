"""The one kind of result: findings, tables and figures, as data.

The console and report.html both render an `Outcome`, and a run folder saves and loads it.
"""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 50, 24
_LINE_WIDTH = 100


@dataclass(frozen=True)
class Exhibit:
    """A small table for people to read, with its cells already in words.

    Attributes:
        title: What it shows.
        headings: The name of each column.
        rows: The cells.
        numeric: Whether each column holds numbers, which are aligned to the right.
        file: The CSV file that it is taken from.
        note: How to read it.
        is_cut: Whether rows or columns were left out.
        page_only: Whether the console leaves it out.
        lead: What to read before it.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    file: str
    note: str = ""
    is_cut: bool = False
    page_only: bool = False
    lead: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        table: "pd.DataFrame",
        file: str,
        *,
        headings: Mapping[str, str] | None = None,
        note: str = "",
        digits: int | Mapping[str, int] = 1,
        page_only: bool = False,
    ) -> Self:
        """Return as much of a table as fits on a page.

        `headings` picks those of its columns that the table has, and renames them. `digits` gives
        the decimal places, of every column or by a column's name.
        """
        names = headings or {name: str(name) for name in table}
        columns = [name for name in names if name in table]
        shown = table[columns[:_MOST_COLUMNS]].head(_MOST_ROWS)
        places = [digits if isinstance(digits, int) else digits.get(name, 1) for name in shown]
        cells = shown.astype(object).where(shown.notna(), None).to_numpy()
        return cls(
            title,
            [names[name] for name in shown],
            [list(map(_cell, row, places)) for row in cells],
            [dtype.kind in "iuf" for dtype in shown.dtypes],
            file,
            note,
            shown.shape != (len(table), len(columns)),
            page_only,
        )

    @property
    def text(self) -> str:
        """The title, the aligned columns and the note."""
        rows = [self.headings, *self.rows]
        formats = [
            f"{'>' if is_number else '<'}{max(map(len, column))}"
            for column, is_number in zip(zip(*rows, strict=True), self.numeric, strict=True)
        ]
        lines = ["  ".join(map(format, row, formats)).rstrip() for row in rows]
        rest = f"The rest is in {self.file}." if self.is_cut else ""
        return "\n".join(
            filter(None, [self.title, _wrapped([self.lead]), *lines, _wrapped([self.note, rest])])
        )


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What a study found, and all that its files and figures are made from.

    Attributes:
        answer: One or two sentences.
        warnings: Reasons to doubt the answer.
        notes: What else a reader should know.
        exhibits: The key numbers.
        tables: The CSV files, by name.
        documents: The other text files, by name.
        figures: The names of its figures, which are drawn from the files and the facts.
        facts: Plain values that the figures need, such as whether the direct link counts.
        next_steps: Paths and commands for the console, which are neither wrapped nor stored.
    """

    answer: str = ""
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    tables: "Mapping[str, pd.DataFrame]" = field(default_factory=dict)
    documents: Mapping[str, str] = field(default_factory=dict)
    figures: Sequence[str] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    next_steps: Sequence[str] = ()

    def __add__(self, other: "Outcome") -> "Outcome":
        """Return both in one, with no finding twice."""
        return Outcome(
            "\n".join(filter(None, [self.answer, other.answer])),
            list(dict.fromkeys([*self.warnings, *other.warnings])),
            list(dict.fromkeys([*self.notes, *other.notes])),
            [*self.exhibits, *other.exhibits],
            {**self.tables, **other.tables},
            {**self.documents, **other.documents},
            list(dict.fromkeys([*self.figures, *other.figures])),
            {**self.facts, **other.facts},
            [*self.next_steps, *other.next_steps],
        )

    @property
    def text(self) -> str:
        """The answer, the warnings, the key numbers and the notes, for the console."""
        sections = [
            _wrapped([self.answer, *(f"Warning: {each}" for each in self.warnings)]),
            *(each.text for each in self.exhibits if not each.page_only),
            _wrapped(self.notes),
        ]
        return "\n\n".join(filter(None, sections))

    def __repr__(self) -> str:
        return self.text


class Result(ABC):
    """What a public function returns. It shows itself as its report, also in a notebook."""

    @property
    @abstractmethod
    def outcome(self) -> Outcome:
        """Its findings, tables and figures."""

    @property
    def report(self) -> str:
        """The text that the command prints."""
        return self.outcome.text

    def __repr__(self) -> str:
        return self.report


def _cell(value: object, digits: int) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "no path" if value == -math.inf else f"{value:z.{digits}f}".replace("inf", "∞")
    return str(value)


def _wrapped(paragraphs: Sequence[str]) -> str:
    wrapper = textwrap.TextWrapper(_LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(line) for each in paragraphs for line in each.splitlines())
