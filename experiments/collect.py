"""A sweep's jobs merged into one tidy table, and plotted."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from irslab.cli.runs.collection import (
    find_jobs,
    job_problems,
    job_warnings,
    merge_tables,
    swept_settings,
)
from irslab.cli.runs.job import Job
from irslab.cli.runs.tables import read_table
from irslab.errors import InputError, SettingError
from irslab.report.page.sweep import sweep_content
from irslab.report.sweep import draw_sweep


def run(job: Job) -> str:
    """Write collected.csv and jobs.csv, and name the jobs that gave no results."""
    if job.settings.sweep is None:
        raise SettingError("Give the sweep's folder as sweep=FOLDER.")
    jobs = find_jobs(Path(job.settings.sweep).expanduser())
    swept = swept_settings(jobs)
    status = pd.DataFrame(
        {
            "job": each.name,
            "arguments": " ".join(f"{k}={each.arguments[k]}" for k in swept if k in each.arguments),
            "status": each.status,
            "reason": each.reason,
            "answer": each.answer,
        }
        for each in jobs
    )
    job.write_tables({"jobs.csv": status})
    problems = job_problems(status)
    if not (merged := sum(each.table is not None for each in jobs)):
        raise InputError("\n".join(["No job has finished with a table to merge.", *problems]))
    job.write_tables({"collected.csv": merge_tables(jobs, swept)})
    head = f"Merged {merged} of {len(jobs)} jobs into {job.folder.path / 'collected.csv'}."
    revisions = {each.name: each.revision for each in jobs if each.table}
    if older := [name for name, number in revisions.items() if number < max(revisions.values())]:
        warning = (
            f"the jobs {', '.join(older)} began with an earlier irslab than the rest, so "
            "corrections may set their numbers apart. docs/files.md lists those."
        )
        problems.append(f"Warning: {warning}")
        job.folder.record_warnings([warning[0].upper() + warning[1:]])
    job.folder.record_warnings(job_warnings(jobs))
    return "\n".join([head, *problems])


def draw(folder: Path) -> Figure:
    table = read_table(folder / "collected.csv", ["job"])
    return draw_sweep(table, read_table(folder / "jobs.csv", ["job", "arguments"]))


FIGURES = {"collect": draw}
PAGE = sweep_content
