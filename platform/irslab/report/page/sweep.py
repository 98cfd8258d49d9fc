"""The page of a sweep's merged results."""

from irslab.report.page.content import Content, StoredRun, Table, with_headings
from irslab.report.style import method_name
from irslab.report.sweep import ERRORS, VALUES, swept_value
from irslab.runs.collection import job_problems

_JOBS = {"job": "Job", "arguments": "Settings", "status": "Status", "reason": "Reason"}
# The columns that tell a job's own curves apart.
_CURVE = {
    "method": "Method",
    "locations": "K",
    "phase_error_deg": "Phase errors (°)",
    "bits": "Bits",
    "rank_rule": "Rank",
}


def sweep_content(run: StoredRun) -> Content:
    """Return the page that ranks the jobs, each at its largest budget."""
    jobs = run.table("jobs.csv", list(_JOBS)).astype("string").fillna("")
    rows = run.table("collected.csv", ["job"])
    answer = f"{rows.job.nunique()} of {len(jobs)} jobs gave results."
    value, tables = swept_value(rows), [Table("Jobs", with_headings(jobs, _JOBS), "jobs.csv")]
    rows = rows.dropna(subset=value)
    if "measurements" in rows:
        largest = rows.groupby("job").measurements.transform("max")
        rows = rows[rows.measurements.eq(largest) | largest.isna()]
    keys = [name for name in (*_CURVE, "measurements") if name in rows and rows[name].notna().all()]
    means = rows.groupby(["job", *keys], sort=False)[value].mean().reset_index()
    means = means.merge(jobs[["job", "arguments"]]).sort_values(value, ascending=value in ERRORS)
    rivals = means[means.method != "ub"] if "method" in keys else means
    if len(rivals):
        best, (name, _, unit) = rivals.iloc[0], VALUES[value].partition(" (")
        answer += (
            f" The best is job {best.job}{best.arguments and f' ({best.arguments})'}"
            + (f" with {method_name(best.method)}" if "method" in keys else "")
            + (f" after {best.measurements:,.0f} readings" if "measurements" in keys else "")
            + f", whose {name.lower()} is {best[value]:.2f}{unit and f' {unit[:-1]}'}."
        )
    if "method" in keys:
        means["method"] = means.method.map(method_name)
    headings = _JOBS | _CURVE | {"measurements": "Readings", value: VALUES[value]}
    note = "Each job's mean at its largest budget."
    ranking = Table(
        "Results, the best first", with_headings(means, headings), "collected.csv", note, 2
    )
    return Content(answer, job_problems(jobs), tables=[ranking, *tables])
