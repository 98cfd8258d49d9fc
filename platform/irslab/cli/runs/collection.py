"""The jobs of a sweep folder, and their tables merged into one."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from irslab.cli.runs import manifest as manifests
from irslab.cli.runs.migration import open_stored
from irslab.cli.runs.sweep_plan import read_plan
from irslab.cli.runs.tables import read_table
from irslab.errors import InputError
from irslab.report.sweep import job_names
from irslab.results import Outcome

# A job's main table is the first of these that it wrote. Each must still have its column of scores.
_TABLES = {
    "results.csv": "gain_db",
    "errors.csv": "error",
    "locations.csv": "held_out_error_db",
    "link_budget.csv": "steered_gain_db",
    "options.csv": "gained_m2",
    "best.csv": "served_chance",
    "rehearsal.csv": "gain_db",
}
_MAX_DEPTH = 4


@dataclass(frozen=True)
class SweptJob:
    """A job of a sweep.

    Attributes:
        name: Its folder, within the sweep's.
        arguments: The settings that its command gave.
        status: "finished", "failed" or "unfinished".
        reason: Why it did not finish.
        manifest: Empty if it has none that can be read.
        outcome: What it found.
        table: Its main table, if it finished with one.
    """

    name: str
    arguments: dict[str, str]
    status: str
    reason: str = ""
    manifest: dict[str, Any] = field(default_factory=dict)
    outcome: Outcome = field(default_factory=Outcome)
    table: pd.DataFrame | None = None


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


def job_table(jobs: list[SweptJob]) -> pd.DataFrame:
    """Return jobs.csv: each job's swept settings, its status and its own answer."""
    swept = _swept_settings(jobs)
    return pd.DataFrame(
        {
            "job": job.name,
            "arguments": " ".join(f"{k}={job.arguments[k]}" for k in swept if k in job.arguments),
            "status": job.status,
            "reason": job.reason,
            "answer": job.outcome.answer.replace("\n", " "),
        }
        for job in jobs
    )


def merge_tables(jobs: list[SweptJob]) -> pd.DataFrame:
    """Return collected.csv: the jobs' rows, with a column for the job and each swept setting."""
    swept, tables = _swept_settings(jobs), []
    for job in jobs:
        if job.table is not None:
            values = manifests.flatten(job.manifest["settings"]) | job.arguments
            labels = {name: str(values.get(name)) for name in swept if name not in job.table}
            tables.append(pd.DataFrame({"job": job.name, **labels, **job.table}))
    return pd.concat(tables, ignore_index=True)


def job_warnings(jobs: list[SweptJob]) -> list[str]:
    """Return each warning that the jobs stored, once, after the names of those that gave it."""
    revisions = [job.manifest["results_revision"] for job in jobs if job.manifest]
    names: dict[str, list[str]] = {}
    for job in (each for each in jobs if each.manifest):
        warnings = [*job.outcome.warnings] if job.status == "finished" else []
        warnings += job.manifest["warnings"]
        if job.manifest["results_revision"] < max(revisions):
            warnings.append("An earlier irslab than the rest's made this, so numbers may differ.")
        for warning in dict.fromkeys(warnings):
            names.setdefault(warning, []).append(job.name)
    return [f"{job_names(each)}: {warning}" for warning, each in names.items()]


def _swept_settings(jobs: list[SweptJob]) -> list[str]:
    """Return the settings whose arguments differ between the jobs."""
    known = [job.arguments for job in jobs if job.arguments]
    names = dict.fromkeys(name for arguments in known for name in arguments)
    return [name for name in names if len({arguments.get(name) for arguments in known}) > 1]


def _read_job(sweep: Path, folder: Path) -> SweptJob | None:
    name = folder.relative_to(sweep).as_posix()
    try:
        manifest = manifests.read_manifest(folder)
        if manifest is None or manifest["settings"]["experiment"] == "collect":
            return None
        manifest, outcome = open_stored(folder, manifest)
    except InputError as error:
        return SweptJob(name, {}, "failed", str(error))
    arguments, reason = _arguments(manifest["overrides"]), manifest.get("error", "")
    job = SweptJob(name, arguments, manifest["status"], reason, manifest, outcome)
    if job.status == "unfinished":
        return replace(job, reason="it is still running, or was stopped")
    file = next((each for each in _TABLES if each in manifest["outputs"]), None)
    if job.status == "failed" or file is None:
        return job
    try:
        table = read_table(folder / file, _TABLES[file])
    except InputError as error:
        return replace(job, status="failed", reason=str(error))
    if file == "rehearsal.csv":
        table = table.rename(columns={"readings": "measurements"})
    return replace(job, table=table) if len(table) else job


def _arguments(overrides: list[str]) -> dict[str, str]:
    pairs = (override.partition("=") for override in overrides)
    return {name.lstrip("+"): value.strip("'\"") for name, _, value in pairs}
