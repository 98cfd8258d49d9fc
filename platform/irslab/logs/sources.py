"""The files that make up a log: one, a list, or those in a folder."""

import os
import re
from pathlib import Path
from typing import Any

from irslab.arguments import check
from irslab.errors import InputError, SettingError
from irslab.logs.limits import MAX_FILES
from irslab.text import check_limit, quoted_listing

_LOG_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".log", ".dat", ".asc", ".xlsx", ".xlsm")
# What people and `plan` leave beside logs. Spreadsheets mark an open file with ~$.
_NOT_A_LOG = re.compile(
    r"(\.|~\$).*|(read[ _]?me|notes?|licen[cs]e|(patterns|phases)(_bits|_hex)?)(\..*)?", re.I
)


def log_files(log: Any, book: Path | None) -> tuple[dict[Path, str], list[str]]:
    """Return each file with the label of its place, and notes on what was passed over.

    Args:
        log: A file, whose label is empty; a folder; or a list of files.
        book: The pattern file, which is not a log if it lies in the folder.
    """
    notes = []
    if isinstance(log, list | tuple):
        paths = [check("log", item, Path) for item in log]
        if len({path.resolve() for path in paths}) < max(len(paths), 1):
            raise SettingError("log is an empty list, or has a file twice. Give each file once.")
    elif os.path.isdir(folder := check("log", log, Path)):  # noqa: PTH112 (is_dir may raise)
        entries = [p for p in folder.glob("*") if not book or p.resolve() != book.resolve()]
        paths = sorted(filter(_is_log, entries), key=_natural_order)
        if not paths:
            raise InputError(f"{folder} holds no log. Put a .csv or .xlsx for each place in it.")
        if others := sorted(path.name for path in set(entries) - set(paths)):
            notes.append(f"Passed over in the folder, as not logs: {quoted_listing(others)}.")
    else:
        return {folder: ""}, []
    remedy = "Join the logs, with a column for the location."
    check_limit(paths[0].parent, len(paths), MAX_FILES, "files", remedy)
    # A label has as much of its file's path as tells it from the others.
    for label in ("{0.stem}", "{0.parent.name}/{0.stem}", "{0}"):
        if len(set(labels := list(map(label.format, paths)))) == len(paths):
            break
    # A name that the file system could not decode cannot be written into a report.
    labels = [label.encode(errors="replace").decode() for label in labels]
    notes += [f"Read {len(paths):,} files, each as a place of its own."] * (len(paths) > 1)
    return dict(zip(paths, labels, strict=True)), notes


def _is_log(path: Path) -> bool:
    named = path.suffix.lower() in _LOG_SUFFIXES and not _NOT_A_LOG.fullmatch(path.name)
    return named and not path.is_dir()


def _natural_order(path: Path) -> tuple[str, str]:
    """Sort run2 before run10, since the order of the files stands for that of the readings."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.casefold()), path.name
