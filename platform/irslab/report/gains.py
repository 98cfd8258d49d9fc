"""The paper's Figure 4: the average channel power gain, or another score, against T_p."""

from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from irslab.report.curves import LINE_STYLES, plot_trials, readings_axis
from irslab.report.style import (
    COLUMN_IN,
    Drawing,
    StyledFigure,
    method_looks,
    route,
)
from irslab.results import Outcome
from irslab.study.scoring import score_column

_LABELS = {
    "gain_db": r"Average channel power gain $\bar{\gamma}$ (dB)",
    "worst_gain_db": "Worst location's power gain (dB)",
    "rate_bps_hz": "Mean rate (bit/s/Hz)",
}


def draw_gains(outcome: Outcome) -> Figure:
    """Draw a curve for each method and K, from the rows of results.csv."""
    results, direct_path = outcome.tables["results.csv"], outcome.facts["direct_path"]
    figure = StyledFigure(figsize=(COLUMN_IN, 3.3))
    score = score_column(results)
    axes = figure.add_subplot(ylabel=f"{_LABELS[score]},\n{route(direct_path)}")
    methods = method_looks(results.method)
    grids = {
        count: {"ls": style, "mfc": "white" if style != "-" else None}
        for count, style in zip(sorted(set(results.locations)), cycle(LINE_STYLES))
    }
    for (method, count), rows in results.groupby(["method", "locations"], sort=False):
        look = methods[method]
        plot_trials(axes, rows, score, color=look.colour, marker=look.marker, **grids[count])
    readings_axis(axes, results.measurements)
    handles = [
        *(Line2D([], [], color=k.colour, marker=k.marker, label=k.label) for k in methods.values()),
        *(Line2D([], [], color="0.4", ls=g["ls"], label=f"$K$ = {k}") for k, g in grids.items()),
        Patch(color="0.4", alpha=0.2, linewidth=0, label="80% of trials"),
    ]
    columns = 4 if max(len(look.label) for look in methods.values()) < 9 else 3
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=1.8)
    return figure


FIGURES = {
    "fig4": Drawing(
        draw_gains,
        "Each method's result over the region against the readings a location. Higher is better, "
        "and UB is designed from the true channels. The bands hold 80% of the trials.",
    )
}
