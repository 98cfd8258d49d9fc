"""A sweep's jobs merged into one tidy table, and plotted."""

from pathlib import Path

from irslab.cli.runs.collection import find_jobs, job_table, job_warnings, merge_tables
from irslab.cli.runs.job import Job
from irslab.errors import InputError, SettingError
from irslab.report.sweep import jobs_outcome, sweep_outcome
from irslab.results import Outcome


def run(job: Job) -> Outcome:
    """Merge the jobs' tables, rank the jobs, and name those that gave no results."""
    if job.settings.sweep is None:
        raise SettingError("Give the sweep's folder as sweep=FOLDER.")
    jobs = find_jobs(Path(job.settings.sweep).expanduser())
    listed = job_table(jobs)
    if not (merged := [each for each in jobs if each.table is not None]):
        failure = Outcome("No job has finished with a table to merge.") + jobs_outcome(listed)
        job.save(failure)
        raise InputError("\n".join([failure.answer, *failure.warnings]))
    facts = [each.outcome.facts for each in merged]
    direct_paths = [each["direct_path"] for each in facts if "direct_path" in each]
    file = job.folder.path / "collected.csv"
    return sweep_outcome(merge_tables(jobs), listed, direct_paths) + Outcome(
        warnings=job_warnings(jobs),
        next_steps=[f"Merged {len(merged)} of {len(jobs)} jobs into {file}."],
    )
