"""The merged results of a sweep: which job is best, and a figure of them all."""

from collections.abc import Sequence
from itertools import cycle

import pandas as pd
from matplotlib.figure import Figure

from irslab.report.curves import LINE_STYLES, plot_trials, readings_axis
from irslab.report.style import (
    COLOURS,
    MARKERS,
    METHOD_NAMES,
    PAGE_IN,
    Drawing,
    StyledFigure,
    literal,
    route,
)
from irslab.results import Exhibit, Outcome
from irslab.study.scoring import score_column
from irslab.text import listing

# The columns by which jobs can be compared, with their names and units.
_VALUES = {
    "gain_db": ("Gain", "dB"),
    "worst_gain_db": ("Worst location's gain", "dB"),
    "rate_bps_hz": ("Mean rate", "bit/s/Hz"),
    "error": ("Relative error", ""),
    "held_out_error_db": ("Held-out error", "dB"),
    "steered_gain_db": ("Steered gain", "dB"),
}
# The columns that tell a job's own results apart, with their headings and their words.
_CURVE = {
    "method": ("Method", "{}"),
    "measurements": ("Readings", "{:,.0f} readings"),
    "locations": ("K", "K = {:.0f}"),
    "phase_error_deg": ("Phase errors (°)", "errors of {:g}°"),
    "bits": ("Bits", "b = {:.0f}"),
    "rank_rule": ("Rank", "{} rank"),
}
_JOB = {"job": "Job", "arguments": "Settings"}
_DIGITS = 2
_MAX_PANELS = 36
_MAX_LEGEND = 24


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
    value = _swept_value(rows)
    answer, label = f"{rows.job.nunique()} of {len(jobs)} jobs gave results.", _label(value)
    warnings, exhibits, counted = [], [], _direct_link(value, set(direct_paths))
    if value == "held_out_error_db":
        # A dead surface has the smallest error of all.
        answer += " Designs from logs are not ranked; each has its own verdict in jobs.csv."
    else:
        names = jobs[list(_JOB)].astype("string").fillna("")
        means = _ranked(rows.dropna(subset=value), value).merge(names, how="left")
        answer += _best(means[means.method != "ub"] if "method" in means else means, value)
        headings = {"job": "Job", value: label, **{k: each[0] for k, each in _CURVE.items()}} | _JOB
        note = f"Each job's mean at its largest budget{counted and f', {counted}'}."
        title, file, digits = "Results, the best first", "collected.csv", {value: _DIGITS}
        exhibits = [Exhibit.of(title, means, file, headings=headings, note=note, digits=digits)]
    if "design.objective" in rows and value == "gain_db":
        warnings.append("The jobs have different objectives, but are ranked by mean gain.")
    return Outcome(
        answer,
        warnings,
        exhibits=exhibits,
        tables={"collected.csv": rows},
        figures=["collect"],
        facts={"axis": f"{label},\n{counted}" if counted else label},
    ) + jobs_outcome(jobs)


def job_names(names: Sequence[str]) -> str:
    """Return "Job 1", or "Jobs 1 and 2"."""
    return f"Job{'s' * (len(names) > 1)} {listing(names[:8], len(names))}"


def _swept_value(rows: pd.DataFrame) -> str:
    value = next(name for name in _VALUES if name in rows)
    return score_column(rows) if value == "gain_db" else value


def _label(value: str) -> str:
    name, unit = _VALUES[value]
    return f"{name} ({unit})" if unit else name


def _direct_link(value: str, direct_paths: set[bool]) -> str:
    """Return the words that say whether a value counts the direct link."""
    if value == "steered_gain_db":
        return route(False)
    if len(direct_paths) > 1:
        return "with the direct link in some jobs"
    return route(*direct_paths) if direct_paths else ""


def _keys(rows: pd.DataFrame) -> list[str]:
    return [name for name in _CURVE if name in rows and rows[name].notna().all()]


def _ranked(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    if "measurements" in rows:
        largest = rows.groupby("job").measurements.transform("max")
        rows = rows[rows.measurements.eq(largest) | largest.isna()]
    means = rows.groupby(["job", *_keys(rows)], sort=False)[value].mean().reset_index()
    return means.sort_values(value, ascending=value == "error", kind="stable")


def _best(means: pd.DataFrame, value: str) -> str:
    if means.empty:
        return ""
    best, (name, unit) = means.iloc[0], _VALUES[value]
    level = f"{name.lower()} of {best[value]:.{_DIGITS}f} {unit}".rstrip()
    tied = list(means.job[means[value].round(_DIGITS) == round(best[value], _DIGITS)].unique())
    if len(tied) > 1:
        return f" {job_names(tied)} tie for the best {level}."
    # Geometry takes no reading, whatever its budget.
    best = best.drop("measurements") if best.get("method") == "geometry" else best
    details = [words.format(best[key]) for key, (_, words) in _CURVE.items() if key in best]
    return (
        f" Job {best.job}{best.arguments and f' ({best.arguments})'} has the best {level}"
        f"{': ' * bool(details)}{', '.join(details)}."
    )


def draw_sweep(outcome: Outcome) -> Figure:
    """Draw a panel for each method and K, with a curve for each job."""
    table, axis = outcome.tables["collected.csv"], outcome.facts["axis"]
    names = outcome.tables["jobs.csv"].set_index("job").arguments.astype("string").fillna("")
    value = _swept_value(table)
    table = table.dropna(subset=value).replace({"method": METHOD_NAMES})
    labels = {job: literal(names[job] or f"job {job}") for job in table.job.unique()}
    if "measurements" not in table:
        means = table.groupby("job", sort=False)[value].mean()
        figure = StyledFigure(figsize=(PAGE_IN, min(1 + 0.25 * len(means), 20)))
        figure.add_subplot(xlabel=axis).plot(means, list(labels.values()), "o")
        return figure

    keys = [name for name in _keys(table) if name != "measurements"]
    groups = list(table.groupby(keys, sort=False))[:_MAX_PANELS]
    columns = min(len(groups), 4)
    rows = -(-len(groups) // columns)
    shown = min(len(labels), _MAX_LEGEND)
    figure = StyledFigure(figsize=(PAGE_IN, 0.7 + 1.8 * rows + 0.06 * shown))
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    # Eight colours, eleven markers and four dashes: no two of the first 88 jobs look alike.
    styles = dict(
        zip(labels, zip(cycle(COLOURS), cycle(MARKERS), cycle(LINE_STYLES)), strict=False)
    )
    lines = {}
    for axes, (key, group) in zip(panels, groups, strict=False):
        for job, curve in group.groupby("job", sort=False):
            style = dict(zip(("color", "marker", "ls"), styles[job], strict=True))
            lines[job] = plot_trials(axes, curve, value, label=labels[job], **style)
        words = (_CURVE[name][1].format(each) for name, each in zip(keys, key, strict=True))
        axes.set_title(literal(", ".join(words)))
    readings_axis(panels[0], table.measurements)
    figure.supylabel(axis, size=9, ma="center")
    for index, axes in enumerate(panels):
        last_in_column = index + columns >= len(groups)
        axes.set(
            visible=index < len(groups), xlabel="Measurements, $T_p$" if last_in_column else ""
        )
        axes.tick_params(labelbottom=last_in_column)
    wide = max(map(len, labels.values())) > 36
    figure.legend(
        handles=list(lines.values())[:shown], loc="outside lower center", ncols=1 if wide else 3
    )
    return figure


FIGURES = {"collect": Drawing(draw_sweep, "The results of every job that finished.")}
