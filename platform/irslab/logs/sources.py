"""The files that make up a log: one, a list, or those in a folder."""

import os
import re
from collections import Counter
from itertools import islice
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
_MAX_FOLDER_ENTRIES = 20 * MAX_FILES


def log_files(log: Any, book: Path | None) -> tuple[dict[Path, str], list[str]]:
    """Return each file with the label of its place, and notes on what was passed over.

    Args:
        log: A file, whose label is empty; a folder; or a list of files.
        book: The pattern file, which is not a log if it lies in the folder.
    """
    notes: list[str] = []
    if isinstance(log, list | tuple):
        paths = [check("log", item, Path) for item in log]
        if not paths:
            raise SettingError("log is an empty list; give a file, a folder or a list of files.")
        _check_count(paths[0].parent, len(paths), MAX_FILES)
        for name, times in Counter(map(os.path.realpath, paths)).items():
            if times > 1:
                raise SettingError(f"log has {name} twice; give each file once.")
    elif os.path.isdir(path := check("log", log, Path)):  # noqa: PTH112 (is_dir raises for long names)
        paths, notes = _logs_in(path, book)
    else:
        return {path: ""}, []
    return dict(zip(paths, _labels(paths), strict=True)), notes


def _logs_in(folder: Path, book: Path | None) -> tuple[list[Path], list[str]]:
    try:
        with os.scandir(folder) as scan:
            entries = [folder / entry.name for entry in islice(scan, _MAX_FOLDER_ENTRIES + 1)]
    except OSError as error:
        raise InputError(f"{folder} cannot be opened: {error.strerror}. Check the path.") from error
    _check_count(folder, len(entries), _MAX_FOLDER_ENTRIES)
    book_file = book and os.path.realpath(book)
    logs: list[Path] = []
    others: list[Path] = []
    for path in sorted(entries, key=_natural_order):
        is_log = path.suffix.lower() in _LOG_SUFFIXES and not _NOT_A_LOG.fullmatch(path.name)
        if os.path.realpath(path) != book_file:
            (logs if is_log and not path.is_dir() else others).append(path)
    _check_count(folder, len(logs), MAX_FILES)
    passed = quoted_listing([path.name for path in others])
    if not logs:
        raise InputError(
            f"{folder} holds no log{passed and f', only {passed}'}. Put a .csv, .txt or .xlsx file "
            "for each place in it, or list the files as log=[a,b]."
        )
    return logs, [f"Passed over in the folder, as not being logs: {passed}."] if others else []


def _check_count(folder: Path, files: int, limit: int) -> None:
    check_limit(folder, files, limit, "files", "Join the logs, with a column for the location.")


def _natural_order(path: Path) -> tuple[str, str]:
    """Sort run2 before run10, since the order of the files stands for that of the readings."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path.name.casefold()), path.name


def _labels(paths: list[Path]) -> list[str]:
    """Return the files' stems, or as much more of their paths as tells them apart."""
    spellings = (
        [path.stem for path in paths],
        [path.name for path in paths],
        [f"{path.parent.name}/{path.stem}" for path in paths],
    )
    distinct = (labels for labels in spellings if len(set(labels)) == len(paths))
    labels = next(distinct, [path.as_posix() for path in paths])
    # A name that the file system could not decode cannot be written into a report.
    return [label.encode(errors="replace").decode() for label in labels]
