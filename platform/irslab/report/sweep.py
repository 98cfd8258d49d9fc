"""The merged results of a sweep: what was swept, how its jobs are scored, and which is best."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from irslab.report.style import route
from irslab.results import Exhibit, Outcome
from irslab.study.scoring import score_column
from irslab.text import listing


class Quantity(NamedTuple):
    """What a column of scores holds."""

    name: str
    unit: str = ""
    digits: int = 2

    @property
    def label(self) -> str:
        """For an axis or a heading."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


_QUANTITIES = {
    "gain_db": Quantity("Gain", "dB"),
    "worst_gain_db": Quantity("Worst location's gain", "dB"),
    "rate_bps_hz": Quantity("Mean rate", "bit/s/Hz"),
    "error": Quantity("Relative error"),
    "held_out_error_db": Quantity("Held-out error", "dB"),
    "steered_gain_db": Quantity("Steered gain", "dB"),
    "gained_m2": Quantity("Area gained", "m²", 0),
    "served_chance": Quantity("Share served", digits=3),
}
# The columns that tell a job's own results apart, with their headings and their words.
CONDITIONS = {
    "method": ("Method", "{}"),
    "option": ("Option", "{}"),
    "measurements": ("Readings", "{:,.0f} readings"),
    "locations": ("K", "K = {:.0f}"),
    "speed_m_s": ("Speed (m/s)", "{:g} m/s"),
    "phase_error_deg": ("Phase errors (°)", "errors of {:g}°"),
    "bits": ("Bits", "b = {:.0f}"),
    "rank_rule": ("Rank", "{} rank"),
}
_JOB = {"job": "Job", "arguments": "Settings"}


def jobs_outcome(jobs: pd.DataFrame) -> Outcome:
    """Return what jobs.csv says: which jobs did not finish, and what the others answered."""
    text = jobs.astype("string").fillna("")
    headings = _JOB | {"status": "Status", "answer": "Its own answer"}
    return Outcome(
        warnings=[
            f"Job {row.job} ({row.arguments}) {row.status}: {row.reason}"
            for row in text[text.status != "finished"].itertuples()
        ],
        exhibits=[Exhibit.of("Jobs", text, "jobs.csv", headings=headings, page_only=True)],
        tables={"jobs.csv": jobs},
    )


def sweep_outcome(rows: pd.DataFrame, jobs: pd.DataFrame, direct_paths: Sequence[bool]) -> Outcome:
    """Rank the jobs of collected.csv, each at its largest budget.

    `direct_paths` says for each job, as far as is known, whether its scores count the direct link.
    """
    score = score_of(rows)
    answer, quantity = f"{rows.job.nunique()} of {len(jobs)} jobs gave results.", _QUANTITIES[score]
    warnings, exhibits, counted = [], [], _direct_link(score, set(direct_paths))
    if score == "held_out_error_db":
        # A dead surface has the smallest error of all.
        answer += " Designs from logs are not ranked; each has its own verdict in jobs.csv."
    else:
        means = _ranked(rows.dropna(subset=score), jobs, score)
        answer += _best(means[means.method != "ub"] if "method" in means else means, score)
        headings = {"job": "Job", score: quantity.label}
        headings |= {name: heading for name, (heading, _) in CONDITIONS.items()} | _JOB
        note = "Each job's mean" + " at its largest budget" * ("measurements" in means)
        note += f"{counted and f', {counted}'}."
        shown = means.assign(job=[", ".join(each) for each in means.job])
        title, file, digits = "Results, the best first", "collected.csv", {score: quantity.digits}
        exhibits = [Exhibit.of(title, shown, file, headings=headings, note=note, digits=digits)]
    if "design.objective" in rows and score == "gain_db":
        warnings.append("The jobs have different objectives, but are ranked by mean gain.")
    return Outcome(
        answer,
        warnings,
        exhibits=exhibits,
        tables={"collected.csv": rows},
        figures=["collect"],
        facts={"axis": f"{quantity.label},\n{counted}" if counted else quantity.label},
    ) + jobs_outcome(jobs)


def job_names(names: Sequence[str]) -> str:
    """Return "Job 1", or "Jobs 1 and 2"."""
    return f"Job{'s' * (len(names) > 1)} {listing(names[:8], len(names))}"


def score_of(rows: pd.DataFrame) -> str:
    """Return the column of collected.csv by which its jobs are compared."""
    score = next(name for name in _QUANTITIES if name in rows)
    return score_column(rows) if score == "gain_db" else score


def conditions_of(rows: pd.DataFrame) -> list[str]:
    """Return the `CONDITIONS` that every row has."""
    return [name for name in CONDITIONS if name in rows and rows[name].notna().all()]


def _direct_link(score: str, direct_paths: set[bool]) -> str:
    """Return the words that say whether a score counts the direct link."""
    if score == "steered_gain_db":
        return route(False)
    if len(direct_paths) > 1:
        return "with the direct link in some jobs"
    return route(*direct_paths) if direct_paths else ""


def _ranked(rows: pd.DataFrame, jobs: pd.DataFrame, score: str) -> pd.DataFrame:
    """Return the mean scores, the best first. Jobs that differ only in their seeds count as one."""
    if "measurements" in rows:
        largest = rows.groupby("job").measurements.transform("max")
        rows = rows[rows.measurements.eq(largest) | largest.isna()]
    typed = jobs.set_index("job").arguments.astype("string").fillna("")
    typed = typed.map(lambda words: re.sub(r"(^| )seed=\S+", "", words).strip())
    rows = rows.assign(arguments=rows.job.map(typed))
    alike = rows.arguments if "seed" in rows else rows.job
    groups = rows.groupby([alike.rename("alike"), *conditions_of(rows)], sort=False)
    means = groups.agg({score: "mean", "job": "unique", "arguments": "first"}).reset_index()
    return means.sort_values(score, ascending=score == "error", kind="stable")


def _best(means: pd.DataFrame, score: str) -> str:
    if means.empty:
        return ""
    best, (name, unit, digits) = means.iloc[0], _QUANTITIES[score]
    level = f"{name.lower()} of {best[score]:.{digits}f} {unit}".rstrip()
    tied = means[means[score].round(digits) == round(best[score], digits)]
    if tied.alike.nunique() > 1:
        return f" {job_names(list(tied.job.explode().unique()))} tie for the best {level}."
    # Geometry takes no reading, whatever its budget.
    best = best.drop("measurements") if best.get("method") == "geometry" else best
    details = [words.format(best[key]) for key, (_, words) in CONDITIONS.items() if key in best]
    return (
        f" {job_names(list(best.job))}{best.arguments and f' ({best.arguments})'} "
        f"{'have' if len(best.job) > 1 else 'has'} the best {level}"
        f"{': ' * bool(details)}{', '.join(details)}."
    )
