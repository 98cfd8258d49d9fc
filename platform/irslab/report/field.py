"""The figures of a design from real readings: its phases, its predictions and a live run."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from irslab.radio.hardware.surface import Surface
from irslab.report.style import (
    BLUE,
    COLOURS,
    COLUMN_IN,
    GREEN,
    GREY,
    MARKERS,
    ORANGE,
    PAGE_IN,
    VERMILION,
    Drawing,
    StyledFigure,
    literal,
)
from irslab.results import Outcome

_STEPS = {
    "check": ("Check", ORANGE, "s"),
    "search": ("Search", BLUE, "o"),
    "reference": ("Reference", GREEN, "^"),
    "resume": ("After a stop", GREY, "v"),
    "final": ("Final", VERMILION, "D"),
}
_TRACKED = {
    "other": ("First search", GREY, "s"),
    "probe": ("Probe", ORANGE, "D"),
    "hold": ("Best known pattern", BLUE, "o"),
}
_MOST_PANELS, _MOST_STRETCHES = 6, 1000


def draw_phases(outcome: Outcome) -> Figure:
    """Draw the states as each panel looks from the front, with a line round each block."""
    surface, states = Surface(**outcome.facts["surface"]), np.array(outcome.facts["states"])
    rows, cols, levels = surface.rows, surface.cols, surface.levels
    names = [f"{number:g}" for number in outcome.facts["state_numbers"]]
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
    return _marked(figure, outcome)


def _outline_blocks(axes: Axes, surface: Surface) -> None:
    rows, cols = surface.rows, surface.cols
    style: dict[str, Any] = {"colors": "white", "linewidths": min(0.8, 16 / max(rows, cols))}
    axes.hlines(np.arange(0.5, rows, surface.group_rows)[1:], 0.5, cols + 0.5, **style)
    axes.vlines(np.arange(0.5, cols, surface.group_cols)[1:], 0.5, rows + 0.5, **style)


def draw_predictions(outcome: Outcome) -> Figure:
    """Draw each reading against what the other readings predicted for it."""
    table, figure = outcome.tables["predictions.csv"], StyledFigure(figsize=(COLUMN_IN, 3.6))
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
    return _marked(figure, outcome)


def draw_readings(outcome: Outcome) -> Figure:
    """Draw the rows of a live log, with a panel for each of the first locations."""
    table = _numbered_log(outcome)
    figure, panels = _panel_by_location(table, COLUMN_IN, 1.1, 1.5)
    for axes, location, rows in panels:
        for step, (label, colour, marker) in _STEPS.items():
            if (table.step == step).any():
                own = rows[rows.step == step]
                axes.scatter(own.number, own.power_db, 9, colour, marker=marker, label=label, lw=0)
        axes.set(ylabel="Power (dB)", title=literal(location)[:40])
    handles = figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, handletextpad=0)
    return _marked(figure, outcome)


def draw_tracking(outcome: Outcome) -> Figure:
    """Draw a tracked run's level in time, with each change and recovery."""
    table, changes = _numbered_log(outcome), outcome.tables["changes.csv"]
    figure, panels = _panel_by_location(table, PAGE_IN, 0.9, 1.7)
    last = table.number.max()
    noticed, recovered = changes[["noticed", "recovered"]].astype(float).to_numpy().T
    spans = np.column_stack([noticed, np.where(np.isnan(recovered), last, recovered) - noticed])
    for axes, location, rows in panels:
        kinds = rows.step.where(rows.step.isin(["hold", "probe"]), "other")
        for kind, (label, colour, marker) in _TRACKED.items():
            own = rows[kinds == kind]
            # In a long run, a stretch of readings shows as its median and its two extremes.
            stretches = own.power_db.groupby(own.number // -(-last // _MOST_STRETCHES))
            numbers = own.number.groupby(stretches.ngroup()).mean().to_numpy()
            axes.vlines(numbers, stretches.min(), stretches.max(), colour, lw=0.5, alpha=0.3)
            axes.scatter(numbers, stretches.median(), 6, colour, marker=marker, label=label, lw=0)
        top: dict[str, Any] = {"transform": axes.get_xaxis_transform()}
        axes.broken_barh(spans.tolist(), (0, 1), color=VERMILION, alpha=0.15, lw=0, zorder=0, **top)
        marks = ("Change", noticed, 0.97, VERMILION, "v"), ("Recovery", recovered, 0.92, GREEN, "^")
        for label, at, height, colour, marker in marks:
            axes.plot(at, np.full(len(at), height), marker, color=colour, label=label, **top)
        axes.margins(0.01, 0.15)
        axes.set(ylabel="Power (dB)", title=literal(location)[:80])
    handles = figure.axes[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, markerscale=1.5)
    return _marked(figure, outcome)


def _numbered_log(outcome: Outcome) -> Any:
    """Return a live log, with each row's number among its location's readings, from 1."""
    log = outcome.tables["log.csv"][["location", "step", "power_db"]]
    return log.assign(number=log.groupby("location").cumcount() + 1)


def _panel_by_location(
    log: Any, width_in: float, margin_in: float, panel_in: float
) -> tuple[Figure, list[tuple[Axes, Any, Any]]]:
    """Return a figure, and the axes, the name and the rows of each of the first locations."""
    locations = list(log.groupby("location", sort=False))[:_MOST_PANELS]
    figure = StyledFigure(figsize=(width_in, margin_in + panel_in * len(locations)))
    panels = figure.subplots(len(locations), sharex=True, squeeze=False)[:, 0]
    panels[-1].set_xlabel("Reading")
    return figure, [(axes, *each) for axes, each in zip(panels, locations, strict=True)]


def _marked(figure: Figure, outcome: Outcome) -> Figure:
    """Give a figure a heading if its bench was simulated."""
    if outcome.facts["simulated"]:
        heading = ": ".join(filter(None, ["Simulated bench", figure.get_suptitle()]))
        figure.suptitle(heading, color=VERMILION, size="medium", weight="bold")
    return figure


FIGURES = {
    "phases": Drawing(
        draw_phases, "The state to load into each element, as the surface looks from the front."
    ),
    "predictions": Drawing(
        draw_predictions,
        "Each reading against what a model of the other readings predicted for it. Points along "
        "the diagonal mean that the model holds; a shapeless cloud, that it does not.",
    ),
    "readings": Drawing(
        draw_readings,
        "Every reading in turn. The reference and the best pattern return to show drift or a "
        "change of the channel. The final readings are of the design, its rival and, lower down, "
        "random patterns.",
    ),
    "tracking": Drawing(
        draw_tracking,
        "The level in time. Each shaded stretch runs from a change of the channel being noticed to "
        "the recovery. In a long run, a dot is the median of several readings, and a line their "
        "range.",
    ),
}
