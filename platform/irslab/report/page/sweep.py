"""The page of a sweep's merged results."""

import pandas as pd

from irslab.cli.runs.collection import job_names, job_problems
from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.style import method_name
from irslab.report.sweep import VALUES, swept_value

_JOB = {"job": "Job", "arguments": "Settings"}
# The columns that tell a job's own results apart, with their headings and their words in an answer.
_CURVE = {
    "method": ("Method", "{}"),
    "measurements": ("Readings", "{:,.0f} readings"),
    "locations": ("K", "K = {:.0f}"),
    "phase_error_deg": ("Phase errors (°)", "phase errors of {:g}°"),
    "bits": ("Bits", "b = {:.0f}"),
    "rank_rule": ("Rank", "the rank rule '{}'"),
}
_DIGITS = 2


def sweep_content(run: StoredRun) -> Content:
    """Return the page that ranks the jobs, each at its largest budget."""
    jobs = run.table("jobs.csv", [*_JOB, "status", "reason"]).astype("string").fillna("")
    rows = run.table("collected.csv", ["job"])
    own = with_headings(jobs, _JOB | {"status": "Status", "answer": "Its own answer"})
    count = f"{rows.job.nunique()} of {len(jobs)} jobs gave results."
    content = Content(count, job_problems(jobs), tables=[Table("Jobs", own, "jobs.csv")])
    if (value := swept_value(rows)) == "held_out_error_db":
        # A dead surface has the smallest error of all.
        content.answer += " Designs from logs are not ranked; each has its own verdict below."
        return content
    means = _ranked(rows.dropna(subset=value), value).merge(jobs[list(_JOB)], how="left")
    content.answer += _best(means[means.method != "UB"] if "method" in means else means, value)
    if "design.objective" in rows and value == "gain_db":
        content.warnings.append("The jobs have different objectives, but are ranked by mean gain.")
    headings = {"job": "Job", value: VALUES[value], **{k: each[0] for k, each in _CURVE.items()}}
    table, note = with_headings(means, headings | _JOB), "Each job's mean at its largest budget."
    content.tables.insert(
        0, Table("Results, the best first", table, "collected.csv", note, _DIGITS)
    )
    return content


def _ranked(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    if "measurements" in rows:
        largest = rows.groupby("job").measurements.transform("max")
        rows = rows[rows.measurements.eq(largest) | largest.isna()]
    keys = [name for name in _CURVE if name in rows and rows[name].notna().all()]
    means = rows.groupby(["job", *keys], sort=False)[value].mean().reset_index()
    means = means.assign(method=means.method.map(method_name)) if "method" in keys else means
    return means.sort_values(value, ascending=value == "error", kind="stable")


def _best(means: pd.DataFrame, value: str) -> str:
    if means.empty:
        return ""
    best, (name, _, unit) = means.iloc[0], VALUES[value].partition(" (")
    level = f"{name.lower()} of {best[value]:.{_DIGITS}f}{unit and f' {unit[:-1]}'}"
    tied = list(means.job[means[value].round(_DIGITS) == round(best[value], _DIGITS)].unique())
    if len(tied) > 1:
        return f" {job_names(tied)} tie for the best {level}."
    # Geometry takes no reading, whatever its budget.
    best = best.drop("measurements") if best.get("method") == "Geometry" else best
    details = [words.format(best[key]) for key, (_, words) in _CURVE.items() if key in best]
    return (
        f" Job {best.job}{best.arguments and f' ({best.arguments})'} has the best {level}"
        f"{': ' * bool(details)}{', '.join(details)}."
    )
