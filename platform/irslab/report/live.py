"""The figure of a run on a bench: each reading in turn."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from irslab.report.style import (
    BLUE,
    COLUMN_IN,
    GREEN,
    GREY,
    ORANGE,
    VERMILION,
    StyledFigure,
    literal,
)

_STEPS = {
    "check": ("Check", ORANGE, "s"),
    "search": ("Search", BLUE, "o"),
    "reference": ("Reference", GREEN, "^"),
    "resume": ("After a stop", GREY, "v"),
    "final": ("Final", VERMILION, "D"),
}
_MOST_PANELS = 6


def draw_readings(table: pd.DataFrame) -> Figure:
    """Draw the rows of a live log, with a panel for each of the first locations."""
    table = table[["location", "step", "power_db"]].copy()
    locations = list(table.groupby("location", sort=False))[:_MOST_PANELS]
    figure = StyledFigure(figsize=(COLUMN_IN, 1.1 + 1.5 * len(locations)))
    panels = figure.subplots(len(locations), sharex=True, squeeze=False)[:, 0]
    for axes, (location, rows) in zip(panels, locations, strict=True):
        rows = rows.assign(number=np.arange(len(rows)) + 1)
        for step, (label, colour, marker) in _STEPS.items():
            if (table.step == step).any():
                own = rows[rows.step == step]
                axes.scatter(own.number, own.power_db, 9, colour, marker=marker, label=label, lw=0)
        axes.set(ylabel="Power (dB)", title=literal(location)[:40])
    panels[-1].set_xlabel("Reading")
    handles = panels[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, handletextpad=0)
    return figure


def marked(draw: Callable[[], Figure], is_simulated: bool) -> Figure:
    """Draw a figure, with a heading if its bench was simulated."""
    figure = draw()
    if is_simulated:
        heading = ": ".join(filter(None, ["Simulated bench", figure.get_suptitle()]))
        figure.suptitle(heading, color=VERMILION, size="medium", weight="bold")
    return figure
