"""An outcome in a run folder: its tables as CSV, its documents as they are, the rest as JSON."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from irslab.cli.runs.folder import RunFolder
from irslab.cli.runs.manifest import write_json
from irslab.cli.runs.tables import read_table, write_table
from irslab.errors import InputError
from irslab.files import write_text
from irslab.results import Exhibit, Outcome

NAME = "result.json"
Content = TypeVar("Content")


def save_outcome(folder: RunFolder, outcome: Outcome) -> None:
    """Write an outcome, but for the files that the experiment has written itself."""
    for name, table in outcome.tables.items():
        if name not in folder.written:
            write_table(folder.output(name), table)
    for name, text in outcome.documents.items():
        write_text(folder.output(name), text)
    record = {
        "answer": outcome.answer,
        "warnings": outcome.warnings,
        "notes": outcome.notes,
        "exhibits": [asdict(each) for each in outcome.exhibits],
        "figures": outcome.figures,
        "facts": outcome.facts,
    }
    write_json(folder.output(NAME), record)
    folder.save(answer=outcome.answer, doubts=outcome.warnings)


def load_outcome(folder: Path, manifest: Mapping[str, Any]) -> Outcome:
    """Return the outcome that `save_outcome` wrote, with every file of its run."""
    try:
        record = json.loads((folder / NAME).read_bytes())
        exhibits = [Exhibit(**each) for each in record.pop("exhibits")]
        return replace(stored_files(folder, manifest), exhibits=exhibits, **record)
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{folder / NAME} is missing or damaged. Run its job again.") from error


def stored_files(folder: Path, manifest: Mapping[str, Any]) -> Outcome:
    """Return a run's tables and documents, without any findings."""
    names = [name for name in manifest["outputs"] if (folder / name).is_file()]
    tables = [name for name in names if name.endswith(".csv")]
    documents = [name for name in names if name.endswith(("json", ".txt", ".yaml"))]
    return Outcome(
        tables=_Files(folder, tables, read_table), documents=_Files(folder, documents, _read_text)
    )


@dataclass(frozen=True)
class _Files(Mapping[str, Content]):
    """Files that are read only when asked for, so that a damaged one spoils nothing else."""

    folder: Path
    names: Sequence[str]
    read: Callable[[Path], Content]

    def __getitem__(self, name: str) -> Content:
        return self.read(self.folder / name)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}. Run its job again.") from error
