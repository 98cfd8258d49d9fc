"""The jobs of a sweep folder, and their tables merged into one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from irslab.cli.runs import manifest as manifests
from irslab.cli.runs.sweep_plan import read_plan
from irslab.cli.runs.tables import read_table
from irslab.errors import InputError
from irslab.tabular.table import listing

# A job's main table is the first of these that it wrote.
_TABLES = ("results.csv", "errors.csv", "locations.csv", "link_budget.csv")
_MAX_DEPTH = 4


@dataclass(frozen=True)
class SweptJob:
    """A job: its folder's name, its arguments, and "finished", "failed" or "unfinished"."""

    name: str
    arguments: dict[str, str]
    status: str
    reason: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    table: Path | None = None
    revision: int = manifests.RESULTS_REVISION
    warnings: Sequence[str] = ()
    answer: str = ""


def find_jobs(sweep: Path) -> list[SweptJob]:
    """Return the jobs in a sweep folder, with those that were planned but never started."""
    files = (
        f for depth in range(1, _MAX_DEPTH + 1) for f in sweep.glob("*/" * depth + manifests.NAME)
    )
    jobs = [job for file in files if (job := _read_job(sweep, file.parent))]
    for number, planned in enumerate(read_plan(sweep)):
        arguments = _arguments(planned)
        if not any(job.arguments == arguments or job.name == str(number) for job in jobs):
            jobs.append(SweptJob(str(number), arguments, "unfinished", "it never started"))
    if not jobs:
        raise InputError(f"{sweep} holds no jobs. Give the folder that holds a sweep's 0, 1, 2, …")
    return sorted(jobs, key=lambda job: (len(job.name), job.name))


def swept_settings(jobs: list[SweptJob]) -> list[str]:
    """Return the settings whose arguments differ between the jobs."""
    known = [job.arguments for job in jobs if job.arguments]
    names = dict.fromkeys(name for arguments in known for name in arguments)
    return [name for name in names if len({arguments.get(name) for arguments in known}) > 1]


def merge_tables(jobs: list[SweptJob], swept: list[str]) -> pd.DataFrame:
    """Return the finished jobs' rows, each with its job and a column for each swept setting."""
    tables = []
    for job in jobs:
        if job.table:
            table = read_table(job.table)
            labels = {name: job.arguments.get(name, str(job.settings.get(name))) for name in swept}
            columns = {name: value for name, value in labels.items() if name not in table}
            tables.append(pd.DataFrame({"job": job.name, **columns, **table}))
    return pd.concat(tables, ignore_index=True)


def job_problems(status: pd.DataFrame) -> list[str]:
    """Return a sentence for each row of jobs.csv whose job did not finish."""
    return [
        f"Job {row.job} ({row.arguments}) {row.status}: {row.reason}"
        for row in status[status.status != "finished"].itertuples()
    ]


def job_warnings(jobs: list[SweptJob]) -> list[str]:
    """Return each warning that the jobs stored, once, after the names of those that gave it."""
    names: dict[str, list[str]] = {}
    for job in jobs:
        for warning in job.warnings:
            names.setdefault(warning, []).append(job.name)
    return [f"{job_names(each)}: {warning}" for warning, each in names.items()]


def job_names(names: Sequence[str]) -> str:
    """Return "Job 1", or "Jobs 1 and 2"."""
    return f"Job{'s' * (len(names) > 1)} {listing(names[:8], len(names))}"


def _read_job(sweep: Path, folder: Path) -> SweptJob | None:
    name = folder.relative_to(sweep).as_posix()
    try:
        manifest = manifests.read_manifest(folder)
    except InputError as error:
        return SweptJob(name, {}, "failed", str(error))
    if manifest is None or manifest["settings"]["experiment"] == "collect":
        return None
    status, reason = manifest["status"], manifest.get("error", "")
    table = next((folder / each for each in _TABLES if each in manifest["outputs"]), None)
    if status == "unfinished":
        reason = "it is still running, or was stopped"
    elif status == "finished" and table:
        try:
            read_table(table)
        except InputError as error:
            status, reason = "failed", str(error)
    arguments, settings = _arguments(manifest["overrides"]), manifests.flatten(manifest["settings"])
    table = table if status == "finished" else None
    revision = manifests.results_revision(manifest)
    said = [*manifest.get("doubts", ()), *manifest.get("warnings", ())], manifest.get("answer", "")
    return SweptJob(name, arguments, status, reason, settings, table, revision, *said)


def _arguments(overrides: list[str]) -> dict[str, str]:
    pairs = (override.partition("=") for override in overrides)
    return {name.lstrip("+"): value.strip("'\"") for name, _, value in pairs}
