"""An outcome in a run folder: tables as CSV, documents as they are, the rest in the manifest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from irslab.cli.runs.folder import RunFolder
from irslab.cli.runs.tables import read_table, write_table
from irslab.errors import InputError
from irslab.exchange.tables import write_tables
from irslab.files import write_text
from irslab.results import Exhibit, Outcome

Content = TypeVar("Content")


def save_outcome(folder: RunFolder, outcome: Outcome) -> None:
    """Write an outcome, but for the tables that the experiment has written itself."""
    for name, table in outcome.tables.items():
        if name not in folder.written:
            write_table(folder.output(name), table)
    if "results.csv" in outcome.tables:
        write_tables(folder.output("results.mat"), outcome.tables)
    for name, text in outcome.documents.items():
        write_text(folder.output(name), text)
    folder.save(
        answer=outcome.answer,
        doubts=outcome.warnings,
        notes=outcome.notes,
        exhibits=[asdict(each) for each in outcome.exhibits],
        figures=outcome.figures,
        facts=outcome.facts,
    )
    folder.has_outcome = True


def load_outcome(folder: Path, manifest: Mapping[str, Any]) -> Outcome:
    """Return what `save_outcome` wrote, with every file of its run; nothing if it never did."""
    if "answer" not in manifest:
        return Outcome()
    with blaming_the_files(folder):
        return replace(
            stored_files(folder, manifest),
            warnings=manifest["doubts"],
            exhibits=[Exhibit(**each) for each in manifest["exhibits"]],
            **{name: manifest[name] for name in ("answer", "notes", "figures", "facts")},
        )


def stored_files(folder: Path, manifest: Mapping[str, Any]) -> Outcome:
    """Return a run's tables and documents, without any findings."""
    names = [name for name in manifest["outputs"] if (folder / name).is_file()]
    tables = [name for name in names if name.endswith(".csv")]
    documents = [name for name in names if name.endswith(("json", ".txt", ".yaml"))]
    return Outcome(
        tables=_Files(folder, tables, read_table), documents=_Files(folder, documents, _read_text)
    )


@contextmanager
def blaming_the_files(folder: Path) -> Iterator[None]:
    """Turn what a file raises if it was cut short, or edited by hand, into a message."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, AttributeError, TypeError) as error:
        raise InputError(
            f"A file in {folder} is not as irslab wrote it ({error!r}). Run its job again."
        ) from error


@dataclass(frozen=True)
class _Files(Mapping[str, Content]):
    """Files that are read only when asked for, so that a damaged one spoils nothing else."""

    folder: Path
    names: Sequence[str]
    read: Callable[[Path], Content]

    def __getitem__(self, name: str) -> Content:
        return self.read(self.folder / name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self.names else default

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
