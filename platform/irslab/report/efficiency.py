"""Each method's distance from UB against T_p."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from irslab.report.curves import plot_trials, readings_axis
from irslab.report.style import COLUMN_IN, PAGE_IN, StyledFigure, method_looks


def draw_efficiency(results: pd.DataFrame, within_db: float) -> Figure:
    """Draw a panel for each level of phase error, with a line at `within_db`."""
    levels, methods = sorted(set(results.phase_error_deg)), method_looks(results.method)
    figure = StyledFigure(figsize=(PAGE_IN if len(levels) > 1 else COLUMN_IN, 3.0))
    panels = figure.subplots(1, len(levels), sharey=True, squeeze=False)[0]
    for axes, level in zip(panels, levels, strict=True):
        lines = []
        for method, look in methods.items():
            rows = results[(results.phase_error_deg == level) & (results.method == method)]
            style = {"color": look.colour, "marker": look.marker, "label": look.label}
            on_top = 3 if method == "auto" else 2
            lines.append(
                plot_trials(axes, rows, "gap_db", method == "auto", zorder=on_top, **style)
            )
        lines.append(axes.axhline(within_db, color="0.3", ls=":", label=f"{within_db:g} dB"))
        axes.set_title(f"Phase errors of {level:g}°" if level else "No phase errors")
        readings_axis(axes, results.measurements)
    # Linear up to 1 dB and logarithmic beyond, so that the last half decibel can be seen.
    panels[0].set_yscale("symlog", linthresh=1, linscale=0.5)
    panels[0].set_yticks([0, 0.5, 1, 2, 5, 10, 20])
    panels[0].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    worst = results.groupby(["phase_error_deg", "method", "measurements"]).gap_db.mean().max()
    panels[0].set(ylabel="Distance from UB (dB)", ylim=(max(2, 1.3 * min(worst, 100)), -0.15))
    figure.legend(handles=lines, loc="outside lower center", ncols=5 if len(levels) > 1 else 3)
    return figure
