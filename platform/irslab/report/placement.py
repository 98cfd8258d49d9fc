"""The figures of a search for mounts: coverage before and after, the walls' scores, and sizes."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from irslab.arrays import FloatArray
from irslab.planning.search import Search
from irslab.report.site.plan import HALO, draw_footprints
from irslab.report.site.view import SiteView
from irslab.report.style import COLOURS, GREY, MARKERS, PAGE_IN, VERMILION, Drawing, StyledFigure
from irslab.results import Outcome
from irslab.units import wrap_deg

_PLAN = ["east_m", "north_m"]
_NO_PATH, _NO_ESTIMATE = "0.1", "0.55"
_WALL_RANGE_DB = 30
_MARK: dict[str, Any] = {"color": VERMILION, "mec": "white", "linestyle": "", "zorder": 6}


def draw_coverage_change(outcome: Outcome) -> Figure:
    """Draw the gain in each outdoor cell without and with the surfaces, on one colour scale."""
    view, search = SiteView.of(outcome), Search(**outcome.facts)
    cells, table = outcome.tables["cells.csv"], outcome.tables["placements.csv"]
    figure = StyledFigure(figsize=(PAGE_IN, 4.1))
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    chosen, threshold_db = table[table.chosen.astype(bool)], search.threshold_db
    norm = Normalize(threshold_db - 25, threshold_db + 45)
    for axes, column in ((before, "before_db"), (after, "after_db")):
        if len(cells):
            _draw_cells(axes, cells, column, norm, threshold_db)
        _draw_town(
            axes, view, cells[_PLAN].to_numpy(), cells.side_m.max() / 2 if len(cells) else 10
        )
        _draw_regions(axes, _regions(view, chosen, search))
    _draw_mounts(after, chosen, search)
    before.set_title("The BS alone")
    titles = {0: "No mount helps", 1: "With the surface"}
    after.set(title=titles.get(len(chosen), "With the surfaces"), ylabel="")
    colours, label = ScalarMappable(norm, "viridis"), "Power gain (dB)"
    bar = figure.colorbar(colours, ax=[before, after], label=label, shrink=0.8, extend="both")
    bar.ax.axhline(threshold_db, color="white", linewidth=0.8)
    outlined = [withStroke(linewidth=3, foreground=colours.cmap(0.3))]
    handles = [
        *after.get_legend_handles_labels()[0],
        *[Patch(color=_NO_PATH, label="No path found")] * int(np.isinf(cells.before_db).any()),
        Line2D([], [], color="white", path_effects=outlined, label=_level(search)),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    figure.text(0.995, 0.995, view.credit, ha="right", va="top", fontsize=6)
    return figure


def draw_walls(outcome: Outcome) -> Figure:
    """Draw the walls from above, each at its best height, and the best wall from the front."""
    view, search = SiteView.of(outcome), Search(**outcome.facts)
    table = outcome.tables["placements.csv"]
    candidates = outcome.tables["candidates.csv"].astype({"estimate_db": float})
    figure = StyledFigure(figsize=(PAGE_IN, 4.6))
    plan, front = figure.subplots(1, 2, width_ratios=(2.1, 1))
    live = candidates[np.isfinite(candidates.estimate_db)].sort_values("estimate_db")
    top_db = np.ceil(live.estimate_db.max()) if len(live) else search.threshold_db
    look = {"cmap": "viridis", "norm": Normalize(top_db - _WALL_RANGE_DB, top_db), "linewidths": 0}
    places, best = candidates.drop_duplicates(_PLAN), live.drop_duplicates(_PLAN, keep="last")
    regions = _regions(view, table, search)
    width_m = _draw_town(plan, view, np.vstack([places[_PLAN], table[_PLAN], *regions]), 10)
    size = np.clip((270 * search.spacing_m / width_m) ** 2 * 2, 4, 30)
    plan.scatter(*places[_PLAN].T.to_numpy(), size / 4, _NO_ESTIMATE, linewidths=0, label="No path")
    dots = plan.scatter(best.east_m, best.north_m, size, best.estimate_db, **look)
    _draw_regions(plan, regions)
    _draw_mounts(plan, table, search)
    plan.set_title("Every wall, at its best height")
    if len(table):
        _draw_front(front, candidates, table.iloc[0], search, look)
    front.set_visible(bool(len(table)))
    label = "Estimated gain by way of the surface (dB)"
    figure.colorbar(dots, ax=[plan, front], label=label, shrink=0.8, extend="min")
    figure.legend(handles=plan.get_legend_handles_labels()[0], loc="outside lower center", ncols=4)
    figure.text(0.995, 0.995, view.credit, ha="right", va="top", fontsize=6)
    return figure


def draw_sizes(outcome: Outcome) -> Figure:
    """Draw the gain and the share that is served against the number of elements."""
    sizes, search = outcome.tables["sizes.csv"], Search(**outcome.facts)
    figure = StyledFigure(figsize=(PAGE_IN, 2.7))
    gain, share = figure.subplots(1, 2, sharex=True)
    for (rank, rows), colour, marker in zip(sizes.groupby("rank"), cycle(COLOURS), cycle(MARKERS)):
        elements = rows.rows * rows.cols
        gain.plot(elements, rows.gain_db, color=colour, marker=marker, label=f"Mount {rank}")
        share.plot(elements, 100 * rows.served_share, color=colour, marker=marker)
    share.axhline(100 * search.share, color=GREY, linestyle="--", label="Target")
    gain.set(ylabel="The surface's mean gain (dB)", title="" if len(sizes) else "No size was tried")
    share.set(ylabel=f"Region at {_level(search)} or more (%)", ylim=(-3, 103))
    shapes = sizes[["rows", "cols"]].drop_duplicates().to_numpy()
    for axes in (gain, share) if len(sizes) else ():
        axes.set(xscale="log", xlabel="Rows × columns")
        axes.set_xticks(shapes.prod(axis=1), [f"{r}×{c}" for r, c in shapes], rotation=45)
        axes.minorticks_off()
    figure.legend(loc="outside lower center", ncols=6)
    return figure


def _draw_cells(
    axes: Axes, cells: pd.DataFrame, column: str, norm: Normalize, threshold_db: float
) -> None:
    """Draw a column of cells.csv, with a line round the cells that are under the threshold."""
    plan, side_m = cells[_PLAN].to_numpy(), cells.side_m.iloc[0]
    # An empty cell on every side closes the line.
    east, north = np.rint((plan - plan.min(axis=0)) / side_m).astype(int).T + 1
    image = np.full((north.max() + 2, east.max() + 2), np.nan)
    image[north, east] = cells[column]
    ends_m = np.column_stack([plan.min(axis=0) - 1.5 * side_m, plan.max(axis=0) + 1.5 * side_m])
    where: dict[str, Any] = {"extent": ends_m.ravel(), "origin": "lower"}
    no_path: FloatArray = np.where(np.isneginf(image), 0, np.nan)
    axes.imshow(no_path, ListedColormap([_NO_PATH]), interpolation="nearest", **where)
    axes.imshow(image, "viridis", norm, interpolation="nearest", **where)
    if (weak := (image < threshold_db).repeat(4, axis=0).repeat(4, axis=1)).any():
        axes.contour(weak, [0.5], colors="white", linewidths=0.4, **where)


def _draw_front(
    axes: Axes, candidates: pd.DataFrame, best: pd.Series, search: Search, look: dict[str, Any]
) -> None:
    """Draw the candidates that lie in the plane of the best mount's wall."""
    offsets = candidates[_PLAN].to_numpy() - best[_PLAN].to_numpy(float)
    off_deg = np.abs(wrap_deg(candidates.bearing_deg - best.bearing_deg))
    nearest = np.argmin(np.hypot(*offsets.T) + 1e3 * (off_deg > search.turn_deg + 1))
    bearing = np.radians(candidates.bearing_deg.iloc[nearest])
    sin, cos = np.sin(bearing), np.cos(bearing)
    out_m, along_m = offsets @ [sin, cos], offsets @ [-cos, sin]
    shown = (np.abs(out_m) < search.standoff_m) & (np.abs(along_m) < 7 * search.spacing_m)
    wall = candidates.assign(along_m=along_m)[shown]
    axes.scatter(wall.along_m, wall.height_m, 6, _NO_ESTIMATE, linewidths=0)
    axes.scatter(wall.along_m, wall.height_m, 45, wall.estimate_db, marker="s", **look)
    axes.plot(0, best.height_m, marker="*", ms=10, **_MARK)
    axes.set(xlabel="Right of mount 1 (m)", ylabel="Height (m)", title="Its wall, from the front")
    axes.set_ylim(0, 1.15 * max(wall.height_m.max(), best.height_m))
    axes.set(xlim=(-8 * search.spacing_m, 8 * search.spacing_m), box_aspect=1.3)


def _draw_town(axes: Axes, view: SiteView, places_m: FloatArray, margin_m: float) -> float:
    """Draw the BS and the buildings about it and some places, and return the picture's width."""
    points = np.vstack([places_m, view.devices["BS"][:2]]).astype(float)
    low, high = points.min(axis=0) - margin_m, points.max(axis=0) + margin_m
    draw_footprints(axes, view, low, high)
    axes.plot(*view.devices["BS"][:2], marker="^", ms=7, label="BS", **_MARK)
    return float(np.max(high - low))


def _regions(view: SiteView, mounts: pd.DataFrame, search: Search) -> FloatArray:
    """Return the corners of the regions that some mounts serve, shape (regions, 4, 2)."""
    square = search.region_m / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    squares = mounts[["region_east_m", "region_north_m"]].to_numpy()[:, None] + square
    return squares if search.target == "holes" else np.array([view.region])[..., :2]


def _draw_regions(axes: Axes, regions: FloatArray) -> None:
    for index, corners in enumerate(regions):
        axes.fill(*corners.T, fill=False, ec=VERMILION, zorder=5, label=None if index else "Region")


def _draw_mounts(axes: Axes, mounts: pd.DataFrame, search: Search) -> None:
    if len(mounts):
        axes.plot(mounts.east_m, mounts.north_m, marker="*", ms=9, mew=0.5, label="Mount", **_MARK)
    for row in mounts.itertuples():
        axes.annotate(
            str(row.rank), (row.east_m, row.north_m), (4, 4), textcoords="offset points", **HALO
        )
        if search.target == "holes":
            ends_m = [row.east_m, row.region_east_m], [row.north_m, row.region_north_m]
            axes.plot(*ends_m, ":", color=VERMILION, linewidth=0.8, zorder=5)


def _level(search: Search) -> str:
    return search.threshold_words.replace("-", "−")


FIGURES = {
    "place": Drawing(
        draw_coverage_change,
        "The gain in each outdoor cell, without and with the surface. The white line surrounds the "
        "cells under the threshold.",
    ),
    "walls": Drawing(
        draw_walls,
        "The estimated gain from each place on a wall. Stars mark the mounts in the table.",
    ),
    "sizes": Drawing(draw_sizes, "What other sizes of surface give on the best mounts."),
}
