"""The gain of a receiver that moves, against time and against speed, and how a pattern ages."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from irslab.report.style import BLUE, GREEN, GREY, PAGE_IN, VERMILION, Drawing, StyledFigure, route
from irslab.results import Outcome
from irslab.study.ageing.result import WAYS

_LOOKS = {
    "regional": (BLUE, "o", "-"),
    "repeated": (GREEN, "^", "-"),
    "tracker": (VERMILION, "D", "-"),
    "ub": ("black", "", "--"),
}
_BAND: dict[str, Any] = {"alpha": 0.17, "lw": 0}
# The panel of time shows no more than so far under UB.
_DEEPEST_DB = 20


def draw_ageing(outcome: Outcome) -> Figure:
    """Draw the slowest pass above the means at each speed and the loss of a held pattern."""
    course, summary = outcome.tables["course.csv"], outcome.tables["summary.csv"]
    figure = StyledFigure(figsize=(PAGE_IN, 4.4))
    panels = figure.subplot_mosaic([["time", "time"], ["speed", "held"]])
    slowest = course[course.speed_m_s == course.speed_m_s.min()]
    for method, (colour, marker, dashes) in _LOOKS.items():
        times = _with_gaps(slowest[slowest.method == method])
        panels["time"].plot(times.time_s, times.mean_db, color=colour, ls=dashes, lw=0.9)
        panels["time"].fill_between(times.time_s, times.p10_db, times.p90_db, color=colour, **_BAND)
        means = summary[summary.method == method]
        mark = marker or "_" * (len(means) == 1)
        look: dict[str, Any] = {"marker": mark, "ls": dashes, "label": WAYS[method]}
        panels["speed"].plot(means.speed_m_s, means.mean_db, color=colour, **look)
        panels["speed"].vlines(means.speed_m_s, means.low_db, means.high_db, colour, lw=0.7)
    best_db = slowest.mean_db[slowest.method == "ub"]
    panels["time"].set(
        xlabel=f"Time at {course.speed_m_s.min():g} m/s (s)",
        ylabel="Gain (dB)",
        ylim=(max(slowest.mean_db.min() - 1, best_db.min() - _DEEPEST_DB), best_db.max() + 1),
        title=f"Gains {route(outcome.facts['direct_path'])}",
    )
    panels["time"].margins(x=0)
    speeds = sorted(set(summary.speed_m_s))
    panels["speed"].set(xscale="log", xlabel="Speed (m/s)", ylabel="Mean gain (dB)")
    panels["speed"].set_ylim(summary.mean_db.min() - 1, summary.mean_db.max() + 0.5)
    panels["speed"].set_xticks(speeds[:: len(speeds) // 9 + 1])
    panels["speed"].xaxis.set_minor_locator(NullLocator())
    _draw_lifetime(panels["held"], outcome.tables["lifetime.csv"])
    for name in ("speed", "held"):
        panels[name].xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    figure.legend(loc="outside lower center", ncols=len(_LOOKS))
    return figure


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Return rows with an empty one after each stretch that was scored, so that lines break."""
    steps_s = rows.time_s.diff(-1).abs()
    ends = rows.time_s[steps_s > 1.5 * steps_s.min()].to_frame()
    return pd.concat([rows, ends]).sort_values("time_s", kind="stable")


def _draw_lifetime(axes: Axes, rows: pd.DataFrame) -> None:
    axes.plot(rows.moved_m, rows.loss_db, color=GREY)
    axes.fill_between(rows.moved_m, rows.p10_db, rows.p90_db, color=GREY, **_BAND)
    for within_db in (1, 3):
        axes.axhline(within_db, color="0.3", ls=":", lw=0.8)
    axes.set(xscale="log", xlabel="Distance moved (m)", ylabel="Held pattern under UB (dB)")
    axes.set(ylim=(12, -0.5), yticks=[0, 1, 3, 6, 9, 12])


FIGURES = {
    "ageing": Drawing(
        draw_ageing,
        "Above: the gain in time at the lowest speed, with 80% of the trials; the deep dips are "
        "probes. Left: its mean over the route at each speed, with 95% intervals. Right: what the "
        "best pattern of one place loses further on: the median, and 80% of the places.",
    )
}
