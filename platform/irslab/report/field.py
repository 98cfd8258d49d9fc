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


def draw_phases(states: IntArray, surface: Surface, first_state: int = 0) -> Figure:
    """Draw the states as each panel looks from the front, numbering them from `first_state`."""
    rows, cols, levels = surface.rows, surface.cols, surface.levels
    across = min(surface.panels, max(1, round(np.sqrt(surface.panels * rows / cols))))
    down = -(-surface.panels // across)
    height_in = 0.75 + 2.4 * down * rows / (across * cols) + 0.25 * down * (surface.panels > 1)
    figure = StyledFigure(figsize=(COLUMN_IN, np.clip(height_in, 1.6, 4.5)))
    shades = ListedColormap(colormaps["cividis"](np.linspace(0, 1, levels)))
    numbered = max(down * rows, across * cols) * len(str(levels - 1 + first_state)) <= 16
    for panel, grid in enumerate(states.reshape(-1, rows, cols)):
        axes = figure.add_subplot(down, across, panel + 1)
        # Rows and columns count from 1, as they do in the report.
        edges = (0.5, cols + 0.5, rows + 0.5, 0.5)
        image = axes.imshow(grid, cmap=shades, vmin=-0.5, vmax=levels - 0.5, extent=edges)
        for (row, col), state in np.ndenumerate(grid if numbered else np.empty((0, 0))):
            ink, label = "white" if state < levels / 2 else "black", str(state + first_state)
            axes.text(col + 1, row + 1, label, ha="center", va="center", size=7, color=ink)
        axes.set(xlabel="Column", ylabel="Row", title=f"Panel {panel + 1}")
        axes.locator_params(integer=True, min_n_ticks=1)
        axes.grid(False)
        axes.label_outer()
    if surface.panels == 1:
        axes.set_title("States, seen from the front")
    else:
        figure.suptitle("States, seen from the front", size="medium")
    ticks, phases_deg = range(0, levels, -(-levels // 8)), surface.alphabet.phases_deg
    labels = [
        f"{tick + first_state}: {(surface.states_deg or phases_deg)[tick]:.4g}°" for tick in ticks
    ]
    bar = figure.colorbar(image, ax=figure.axes, label="State: phase", shrink=0.8)
    bar.set_ticks(list(ticks), labels=labels)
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
