"""The figures of a design from a log: its phases, and how well its model predicts."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from irslab.arrays import IntArray
from irslab.hardware.surface import Surface
from irslab.report.style import (
    COLOURS,
    COLUMN_IN,
    MARKERS,
    StyledFigure,
    literal,
)


def draw_phases(states: IntArray, surface: Surface) -> Figure:
    """Draw the states as the surface looks from the front."""
    rows, cols, levels = surface.rows, surface.cols, surface.levels
    states = states.reshape(rows, cols)
    figure = StyledFigure(figsize=(COLUMN_IN, np.clip(0.75 + 2.4 * rows / cols, 1.6, 4.5)))
    axes = figure.add_subplot(xlabel="Column", ylabel="Row", title="States, seen from the front")
    shades = ListedColormap(colormaps["cividis"](np.linspace(0, 1, levels)))
    image = axes.imshow(states, cmap=shades, vmin=-0.5, vmax=levels - 0.5)
    ticks = np.arange(0, levels, max(1, levels // 4))
    bar = figure.colorbar(image, label="Phase (°)", shrink=0.8)
    bar.set_ticks(
        ticks.tolist(), labels=[f"{surface.alphabet.phases_deg[tick]:g}" for tick in ticks]
    )
    for (row, col), state in np.ndenumerate(states if max(rows, cols) <= 16 else np.empty((0, 0))):
        ink = "white" if state < levels / 2 else "black"
        axes.text(col, row, str(state), ha="center", va="center", size=7, color=ink)
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.grid(False)
    return figure


def draw_predictions(table: pd.DataFrame) -> Figure:
    """Draw each reading against what the other readings predicted for it."""
    figure = StyledFigure(figsize=(COLUMN_IN, 3.6))
    axes = figure.add_subplot(xlabel="Measured power (dB)", ylabel="Predicted power, held out (dB)")
    few = table.location.nunique() <= len(COLOURS)
    groups = table.groupby("location") if few else [("All locations", table)]
    dots = [
        axes.scatter(
            rows.measured_db,
            rows.predicted_db,
            5,
            colour,
            marker=marker,
            label=literal(name)[:24],
            alpha=0.6,
            lw=0,
            rasterized=True,
        )
        for (name, rows), colour, marker in zip(groups, COLOURS, MARKERS, strict=False)
    ]
    middle = table.measured_db.mean()
    axes.axline((middle, middle), slope=1, color="black", linewidth=0.6)
    axes.set_aspect("equal", adjustable="datalim")
    if len(dots) > 1:
        figure.legend(handles=dots, loc="outside lower center", ncols=3, markerscale=2)
    return figure
