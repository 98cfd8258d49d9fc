"""Curves against the number of readings, with the spread over trials."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from irslab.report.style import READINGS_LABEL

LINE_STYLES = ("-", "--", ":", "-.")


def plot_trials(axes: Axes, rows: pd.DataFrame, value: str, **style: Any) -> Line2D:
    """Plot a column's mean against `measurements`, with the middle 80% of the trials as a band."""
    groups = rows.groupby("measurements")[value]
    mean, low, high = groups.mean(), groups.quantile(0.1), groups.quantile(0.9)
    if len(mean) == 1:
        style["marker"] = style.get("marker") or "_"
    (line,) = axes.plot(mean.index, mean, **style)
    if len(mean) > 1:
        axes.fill_between(mean.index, low, high, color=line.get_color(), alpha=0.13, linewidth=0)
    else:
        axes.vlines(mean.index, low, high, color=line.get_color(), alpha=0.4)
    return line


def readings_axis(axes: Axes, budgets: Iterable[int]) -> None:
    """Label the x axis, and make it logarithmic if the budgets span more than a decade."""
    values = list(budgets)
    axes.set_xlabel(READINGS_LABEL)
    if max(values) > 10 * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
