"""The merged results of a sweep."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irslab.report.curves import LINE_STYLES, plot_trials, readings_axis
from irslab.report.style import (
    COLOURS,
    MARKERS,
    PAGE_IN,
    StyledFigure,
    literal,
    method_name,
)
from irslab.study.scoring import score_column

VALUES = {
    "gain_db": "Gain (dB)",
    "worst_gain_db": "Worst location's gain (dB)",
    "rate_bps_hz": "Mean rate (bit/s/Hz)",
    "error": "Relative error",
    "held_out_error_db": "Held-out error (dB)",
    "steered_gain_db": "Steered gain (dB)",
}
# The columns that tell a job's own curves apart, and their names in a panel's title.
_PANELS = {
    "method": "",
    "locations": "$K$ = ",
    "phase_error_deg": "errors (°) ",
    "bits": "$b$ = ",
    "rank_rule": "",
}
_MAX_PANELS = 36
_MAX_LEGEND = 24


def swept_value(table: pd.DataFrame) -> str:
    """Return the column of collected.csv by which its jobs are compared."""
    value = next(name for name in VALUES if name in table)
    return score_column(table) if value == "gain_db" else value


def draw_sweep(table: pd.DataFrame, jobs: pd.DataFrame) -> Figure:
    """Draw a panel for each method and K, with a curve for each job."""
    names = jobs.set_index("job").arguments.astype("string").fillna("")
    value = swept_value(table)
    table = table.dropna(subset=value)
    labels = {job: literal(names[job] or f"job {job}") for job in table.job.unique()}
    if "measurements" not in table:
        means = table.groupby("job", sort=False)[value].mean()
        figure = StyledFigure(figsize=(PAGE_IN, min(1 + 0.25 * len(means), 20)))
        figure.add_subplot(xlabel=VALUES[value]).plot(means, list(labels.values()), "o")
        return figure

    keys = [name for name in _PANELS if name in table and table[name].notna().all()]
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
        _title(axes, dict(zip(keys, key, strict=True)))
    readings_axis(panels[0], table.measurements)
    figure.supylabel(VALUES[value], size=9)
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


def _title(axes: Axes, key: dict[str, object]) -> None:
    if "method" in key:
        key["method"] = literal(method_name(str(key["method"])))
    axes.set_title(", ".join(f"{_PANELS[name]}{value}" for name, value in key.items()))
