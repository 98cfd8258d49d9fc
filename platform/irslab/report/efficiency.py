"""Each method's distance from UB against T_p."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, StrMethodFormatter

from irslab.report.curves import panel_grid, readings_axis
from irslab.report.style import (
    COLUMN_IN,
    PAGE_IN,
    READINGS_LABEL,
    Drawing,
    Look,
    StyledFigure,
    method_looks,
    route,
)
from irslab.results import Outcome
from irslab.study.cases import case_title
from irslab.study.efficiency import REFERENCE
from irslab.study.statistics import gaps_by

_MOST_COLUMNS = 4
_MOST_TICKS = 6


def draw_efficiency(outcome: Outcome) -> Figure:
    """Draw a panel for each case and level of phase error, with a line at the distance wanted."""
    rows = outcome.tables["cases.csv"]
    within_db, direct_path = outcome.facts["within_db"], outcome.facts["direct_path"]
    gaps = gaps_by(rows, ["case", "phase_error_deg", "method", "measurements"])
    groups = list(gaps.groupby(["case", "phase_error_deg"], sort=False))
    looks = method_looks(gaps.method[(gaps.method != "ub") | (gaps.method == "ub").all()])
    marked = next((name for name in (REFERENCE, "auto") if name in looks), None)
    columns = min(len(groups), _MOST_COLUMNS)
    lines = -(-len(groups) // columns)
    figure = StyledFigure(figsize=(PAGE_IN if columns > 1 else COLUMN_IN, 1.5 + 1.5 * lines))
    panels = panel_grid(figure, len(groups), columns)
    for axes, ((case, level), group) in zip(panels, groups, strict=True):
        handles = [
            line
            for method, look in looks.items()
            for line in _draw_curve(axes, group[group.method == method], look, method == marked)
        ]
        handles.append(axes.axhline(within_db, color="0.3", ls=":", label=f"{within_db:g} dB"))
        axes.set_title(case_title(str(case), level))
    _scale_axes(panels[0], gaps)
    added = "direct_path" in set(gaps.case) and not direct_path
    exception = ", but for the panel that adds a direct path" * added
    figure.suptitle(f"Gains {route(direct_path)}{exception}", size=9)
    figure.supylabel("Distance from UB (dB)", size=9)
    # The legend takes the place of missing panels, or else goes under the label of the x axis.
    if lines * columns - len(groups) >= 2:
        figure.supxlabel(READINGS_LABEL, size=9)
        figure.legend(handles=handles, loc="lower right", bbox_to_anchor=(0.98, 0.08), ncols=2)
    else:
        panels[len(groups) - 1 - (len(groups) - 1) % columns // 2].set_xlabel(READINGS_LABEL)
        figure.legend(handles=handles, loc="outside lower center", ncols=5 if columns > 1 else 2)
    return figure


def _draw_curve(axes: Axes, curve: pd.DataFrame, look: Look, is_marked: bool) -> list[Line2D]:
    """Draw a method's means. The marked method also shows their interval and its worst trial."""
    budgets = curve.measurements
    marker = look.marker or ("_" if len(curve) == 1 else "")
    style: dict[str, Any] = {"color": look.colour, "zorder": 2 + is_marked}
    dashes = "-" if look.marker else "--"
    width = 1.5 if is_marked else 0.9
    lines = axes.plot(
        budgets,
        curve.mean_db,
        ls=dashes,
        marker=marker,
        ms=2.5,
        lw=width,
        label=look.label,
        **style,
    )
    if is_marked and curve.low_db.notna().any():
        axes.fill_between(budgets, curve.low_db, curve.high_db, alpha=0.18, lw=0, **style)
        label = f"{look.label}, worst trial"
        lines += axes.plot(budgets, curve.worst_db, "_", ms=6, label=label, **style)
    return lines


def _scale_axes(axes: Axes, gaps: pd.DataFrame) -> None:
    budgets = sorted(set(gaps.measurements))
    readings_axis(axes, budgets)
    axes.set_xlabel("")
    if len(budgets) <= _MOST_TICKS:
        axes.set_xscale("log")
        axes.set_xticks(budgets, list(map(str, budgets)))
        axes.xaxis.set_minor_locator(NullLocator())
    # Linear up to 1 dB and logarithmic beyond, so that the last half decibel can be seen.
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    axes.set_yticks([0, 0.5, 1, 2, 5, 10, 20])
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.set_ylim(max(2, 1.3 * min(gaps.mean_db.max(), 100)), -0.15)


FIGURES = {
    "efficiency": Drawing(
        draw_efficiency,
        "Each method's distance from UB against the readings a location, in each case. A method is "
        "close enough once its curve is above the dotted line.",
    )
}
