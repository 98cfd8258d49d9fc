"""The figures of a design from a log: its phases, and how well its model predicts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from irslab.arrays import IntArray
from irslab.radio.hardware.surface import Surface
from irslab.report.style import (
    COLOURS,
    COLUMN_IN,
    MARKERS,
    StyledFigure,
    literal,
)


def draw_phases(
    states: IntArray, surface: Surface, numbers: Sequence[float] | None = None
) -> Figure:
    """Draw the states as each panel looks from the front, with a line round each block.

    Args:
        states: The state of each element, counted from 0.
        surface: The surface that they are for.
        numbers: What phases.csv calls each state; 0, 1, … by default.
    """
    rows, cols, levels = surface.rows, surface.cols, surface.levels
    names = [f"{number:g}" for number in (range(levels) if numbers is None else numbers)]
    cell_aspect = (surface.cell_height_m or 1) / (surface.cell_width_m or 1)
    panel_aspect = rows * cell_aspect / cols
    across = min(surface.panels, max(1, round(np.sqrt(surface.panels * panel_aspect))))
    down = -(-surface.panels // across)
    width_in = COLUMN_IN if across <= 2 else 2 * COLUMN_IN
    # The labels and the colour bar take the rest of the figure.
    margin_in = 0.75 + 0.25 * down * (surface.panels > 1)
    cell_in = min((width_in - 1.4) / (across * cols), 3.75 / (down * rows * cell_aspect))
    height_in = max(margin_in + cell_in * down * rows * cell_aspect, 1.6)
    figure = StyledFigure(figsize=(width_in, height_in))
    shades = ListedColormap(colormaps["cividis"](np.linspace(0, 1, levels)))
    fits = cell_in * cell_aspect > 0.11 and cell_in > 0.05 + 0.06 * max(map(len, names))
    for panel, grid in enumerate(states.reshape(-1, rows, cols)):
        axes = figure.add_subplot(down, across, panel + 1)
        # Rows and columns count from 1, as they do in the report.
        edges = (0.5, cols + 0.5, rows + 0.5, 0.5)
        image = axes.imshow(
            grid, shades, vmin=-0.5, vmax=levels - 0.5, extent=edges, aspect=cell_aspect
        )
        for (row, col), state in np.ndenumerate(grid if fits else np.empty((0, 0))):
            ink, name = "white" if state < levels / 2 else "black", names[int(state)]
            axes.text(col + 1, row + 1, name, ha="center", va="center", size=7, color=ink)
        if not surface.wiring.is_free:
            _outline_blocks(axes, surface)
        axes.set(xlabel="Column", ylabel="Row", title=f"Panel {panel + 1}")
        axes.locator_params(integer=True, min_n_ticks=1)
        axes.grid(False)
        if panel % across:
            axes.set(ylabel="", yticks=[])
        if panel + across < surface.panels:
            axes.set(xlabel="", xticks=[])
    if surface.panels == 1:
        axes.set_title("States, seen from the front")
    else:
        figure.suptitle("States, seen from the front", size="medium")
    ticks = range(0, levels, -(-levels // 8))
    phases_deg = surface.states_deg or surface.alphabet.phases_deg
    labels = [f"{names[tick]}: {phases_deg[tick]:.4g}°".replace("-", "−") for tick in ticks]
    bar = figure.colorbar(image, ax=figure.axes, label="State: phase", shrink=0.8)
    bar.set_ticks(list(ticks), labels=labels)
    return figure


def _outline_blocks(axes: Axes, surface: Surface) -> None:
    rows, cols = surface.rows, surface.cols
    style: dict[str, Any] = {"colors": "white", "linewidths": min(0.8, 16 / max(rows, cols))}
    axes.hlines(np.arange(0.5, rows, surface.group_rows)[1:], 0.5, cols + 0.5, **style)
    axes.vlines(np.arange(0.5, cols, surface.group_cols)[1:], 0.5, rows + 0.5, **style)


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
        columns = 3 if max(len(str(each.get_label())) for each in dots) <= 14 else 2
        figure.legend(handles=dots, loc="outside lower center", ncols=columns, markerscale=2)
    return figure
