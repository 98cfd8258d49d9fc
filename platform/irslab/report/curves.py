"""Curves with their spread over trials, and the axes, panels and legends that they share."""

from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from irslab.report.style import READINGS_LABEL, Look

TRIALS_BAND = "80% of trials"


def over_trials(rows: pd.DataFrame, value: str, against: str = "measurements") -> pd.DataFrame:
    """Return a column's mean at each value of another, and the ends of its middle 80%."""
    groups = rows.groupby(against)[value]
    return pd.concat([groups.mean(), groups.quantile(0.1), groups.quantile(0.9)], axis=1)


def plot_spread(axes: Axes, curve: pd.DataFrame, **style: Any) -> None:
    """Plot a mean with a band between two ends, or with bars if no line joins its points."""
    mean, low, high = curve.to_numpy(float).T
    if len(curve) == 1 or style.get("ls") == "":
        style["marker"] = style.get("marker") or "_"
        axes.vlines(curve.index, low, high, color=style["color"], alpha=0.4)
    else:
        axes.fill_between(curve.index, low, high, color=style["color"], alpha=0.13, linewidth=0)
    axes.plot(curve.index, mean, **style)


def grid_styles(counts: Iterable[int]) -> dict[int, dict[str, Any]]:
    """Return the dashes of each number K of measured locations."""
    return {
        count: {"ls": style, "mfc": "white" if style != "-" else None}
        for count, style in zip(sorted(set(counts)), cycle(("-", "--", ":", "-.")))
    }


def legend_entries(
    looks: Iterable[Look], grids: Mapping[int, dict[str, Any]], band: str
) -> list[Artist]:
    """Return an entry for each curve's look, for each K if there are several, and for any band."""
    entries: list[Artist] = [
        Line2D([], [], color=each.colour, marker=each.marker, label=each.label) for each in looks
    ]
    if len(grids) > 1:
        entries += [
            Line2D([], [], color="0.4", ls=style["ls"], label=f"$K$ = {count:g}")
            for count, style in grids.items()
        ]
    if band:
        entries.append(Patch(color="0.4", alpha=0.2, linewidth=0, label=band))
    return entries


def panel_grid(figure: Figure, count: int, columns: int) -> list[Axes]:
    """Return panels on one scale, in rows. Only the last of each column numbers its x axis."""
    grid = figure.subplots(-(-count // columns), columns, sharex=True, sharey=True, squeeze=False)
    for index, axes in enumerate(grid.flat):
        axes.set_visible(index < count)
        axes.tick_params(labelbottom=index + columns >= count)
    return list(grid.flat[:count])


def readings_axis(axes: Axes, budgets: Iterable[int]) -> None:
    """Label the x axis, and make it logarithmic if the budgets span more than a decade."""
    values = list(budgets)
    axes.set_xlabel(READINGS_LABEL)
    if max(values) > 10 * min(values):
        log_axis(axes, max(values) / min(values))


def log_axis(axes: Axes, span: float) -> None:
    """Make the x axis logarithmic, with plain numbers. `span` is the ratio of its ends."""
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if span < 1e3 else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
