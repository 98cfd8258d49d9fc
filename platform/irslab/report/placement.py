"""The figures of a search: the levels before and after, the options, the walls, and sizes."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from irslab.arrays import BoolArray, FloatArray
from irslab.planning.advice import NAMES
from irslab.planning.search import Search
from irslab.report.cell_levels import CHANGE_COLOURS, PLAN, CellLevels, Spot, cell_image, spots_of
from irslab.report.site.plan import HALO, draw_footprints
from irslab.report.site.view import SiteView
from irslab.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    MARKERS,
    PAGE_IN,
    VERMILION,
    Drawing,
    StyledFigure,
    add_credit,
)
from irslab.results import Outcome
from irslab.units import wrap_deg

_NO_PATH, _NO_ESTIMATE = "0.1", "0.55"
_WALL_RANGE_DB = 30
_MARK: dict[str, Any] = {"color": VERMILION, "mec": "white", "linestyle": "", "zorder": 6}
_MAST: dict[str, Any] = _MARK | {"color": "black"}


def draw_coverage_change(outcome: Outcome) -> Figure:
    """Draw the level in each outdoor cell before and after, on one scale, and the difference."""
    view, search, cells = SiteView.of(outcome), Search(**outcome.facts), CellLevels.of(outcome)
    spots = [each for each in spots_of(outcome, view) if each.is_chosen or each.is_mast]
    figure = StyledFigure(figsize=(PAGE_IN, 3.65))
    before, after, change = figure.subplots(1, 3, sharex=True, sharey=True)
    levels = ScalarMappable(Normalize(*cells.range), "viridis")
    changes = ScalarMappable(Normalize(-cells.most_db, cells.most_db), CHANGE_COLOURS)
    counts = np.asarray(outcome.tables["cells.csv"].get("weight", np.zeros(len(cells.before)))) > 0
    # Where every cell counts, a line round them would say nothing.
    counts &= not counts.all()
    for axes, values, colours in (
        (before, cells.before, levels),
        (after, cells.after, levels),
        (change, cells.difference_db, changes),
    ):
        if len(values):
            _draw_cells(axes, cells, values, colours)
            is_inside = values < cells.threshold if colours is levels else counts
            _draw_line_round(axes, cells, is_inside, "white" if colours is levels else GREEN)
        _draw_town(axes, view, spots, cells.plan_m, cells.side_m / 2)
        if search.target == "region":
            _draw_regions(axes, np.array([view.region])[..., :2])
    for axes in (after, change):
        for spot in (each for each in spots if each.is_chosen):
            axes.plot(*spot.plan_m, marker="*", ms=11, mew=0.6, label=spot.name, **_MARK)
    before.set_title("Today")
    title = f"With {cells.change or 'no change'}".replace(" (", "\n(")
    after.set(title=title, ylabel="")
    change.set(title="The difference", ylabel="")
    beneath: dict[str, Any] = {"location": "bottom", "extend": "both"}
    label = "Best server's RSRP (dBm)" if cells.unit == "dBm" else "Power gain (dB)"
    bar = figure.colorbar(levels, ax=[before, after], label=label, aspect=40, shrink=0.9, **beneath)
    bar.ax.axvline(cells.threshold, color="white", linewidth=0.8)
    figure.colorbar(changes, ax=change, label="Difference (dB)", aspect=20, shrink=0.9, **beneath)
    outlined = [withStroke(linewidth=3, foreground=levels.cmap(0.3))]
    marks = dict(zip(*after.get_legend_handles_labels()[::-1], strict=True))
    handles = [
        *marks.values(),
        *[Patch(color=_NO_PATH, label="No path found")] * int(np.isinf(cells.before).any()),
        Line2D([], [], color="white", path_effects=outlined, label=_level(search)),
        *[Line2D([], [], color=GREEN, label="Area that counts")] * int(counts.any()),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    add_credit(figure, view.credit)
    return figure


def draw_options(outcome: Outcome) -> Figure:
    """Draw the area that each option is expected to gain, with its 90% interval."""
    options = outcome.tables["options.csv"].sort_values("rank", ascending=False)
    figure = StyledFigure(figsize=(PAGE_IN, 2.3))
    axes, gains_m2 = figure.subplots(), options.gained_m2.to_numpy()
    names = [
        f"{NAMES[x.option].capitalize()}{' (chosen)' * x.recommended}" for x in options.itertuples()
    ]
    axes.barh(names, gains_m2, 0.6, color=np.where(options.recommended, VERMILION, BLUE))
    errors_m2 = np.abs(options[["gained_low_m2", "gained_high_m2"]].to_numpy().T - gains_m2)
    axes.errorbar(gains_m2, names, xerr=errors_m2, fmt="none", ecolor="black", capsize=2.5, lw=0.8)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_xlabel("Area brought into service (m²)")
    axes.grid(axis="y", visible=False)
    return figure


def draw_walls(outcome: Outcome) -> Figure:
    """Draw the walls from above, each at its best height, and the best wall from the front."""
    view, search = SiteView.of(outcome), Search(**outcome.facts)
    table = outcome.tables["placements.csv"]
    candidates = outcome.tables["candidates.csv"]
    # Earlier releases estimated only the gain.
    is_area = "surface_m2" in candidates
    estimates = candidates["surface_m2" if is_area else "estimate_db"].astype(float)
    candidates = candidates.assign(estimate=estimates.where(candidates.estimate_db > -np.inf))
    figure = StyledFigure(figsize=(PAGE_IN, 4.6))
    plan, front = figure.subplots(1, 2, width_ratios=(2.1, 1))
    live = candidates.dropna(subset="estimate").sort_values("estimate")
    top = max(live.estimate.max(), 1e-3 if is_area else -np.inf) if len(live) else 1
    norm = Normalize(0 if is_area else top - _WALL_RANGE_DB, top)
    look = {"cmap": "viridis", "norm": norm, "linewidths": 0}
    places, best = candidates.drop_duplicates(PLAN), live.drop_duplicates(PLAN, keep="last")
    regions = _regions(view, table, search)
    masts = [x for x in spots_of(outcome, view) if x.is_mast]
    width_m = _draw_town(plan, view, masts, np.vstack([places[PLAN], table[PLAN], *regions]), 10)
    size = np.clip((270 * search.spacing_m / width_m) ** 2 * 2, 4, 30)
    plan.scatter(*places[PLAN].T.to_numpy(), size / 4, _NO_ESTIMATE, linewidths=0, label="No path")
    dots = plan.scatter(best.east_m, best.north_m, size, best.estimate, **look)
    _draw_regions(plan, regions)
    _draw_mounts(plan, table, search)
    plan.set_title("Every wall, at its best height")
    if len(table):
        _draw_front(front, candidates, table.iloc[0], search, look)
    front.set_visible(bool(len(table)))
    label = f"Estimated gain of a surface ({'m²' if is_area else 'dB'})"
    figure.colorbar(dots, ax=[plan, front], label=label, shrink=0.8)
    figure.legend(handles=plan.get_legend_handles_labels()[0], loc="outside lower center", ncols=4)
    add_credit(figure, view.credit)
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


def _draw_cells(axes: Axes, cells: CellLevels, values: FloatArray, colours: ScalarMappable) -> None:
    image, where = cell_image(cells.plan_m, cells.side_m, values)
    no_path: FloatArray = np.where(np.isneginf(image), 0, np.nan)
    axes.imshow(no_path, ListedColormap([_NO_PATH]), interpolation="nearest", **where)
    axes.imshow(colours.to_rgba(image), interpolation="nearest", **where)


def _draw_line_round(axes: Axes, cells: CellLevels, is_inside: BoolArray, colour: str) -> None:
    image, where = cell_image(cells.plan_m, cells.side_m, is_inside.astype(float))
    if is_inside.any():
        fine = (image == 1).repeat(4, axis=0).repeat(4, axis=1)
        axes.contour(fine, [0.5], colors=colour, linewidths=0.3, **where)


def _draw_front(
    axes: Axes, candidates: pd.DataFrame, best: pd.Series, search: Search, look: dict[str, Any]
) -> None:
    """Draw the candidates that lie in the plane of the best mount's wall."""
    offsets = candidates[PLAN].to_numpy() - best[PLAN].to_numpy(float)
    off_deg = np.abs(wrap_deg(candidates.bearing_deg - best.bearing_deg))
    nearest = np.argmin(np.hypot(*offsets.T) + 1e3 * (off_deg > search.turn_deg + 1))
    bearing = np.radians(candidates.bearing_deg.iloc[nearest])
    sin, cos = np.sin(bearing), np.cos(bearing)
    out_m, along_m = offsets @ [sin, cos], offsets @ [-cos, sin]
    shown = (np.abs(out_m) < search.standoff_m) & (np.abs(along_m) < 7 * search.spacing_m)
    wall = candidates.assign(along_m=along_m)[shown]
    axes.scatter(wall.along_m, wall.height_m, 6, _NO_ESTIMATE, linewidths=0)
    axes.scatter(wall.along_m, wall.height_m, 45, wall.estimate, marker="s", **look)
    axes.plot(0, best.height_m, marker="*", ms=10, **_MARK)
    axes.set(xlabel="Right of mount 1 (m)", ylabel="Height (m)", title="Its wall, from the front")
    axes.set_ylim(0, 1.15 * max(wall.height_m.max(), best.height_m))
    axes.set(xlim=(-8 * search.spacing_m, 8 * search.spacing_m), box_aspect=1.3)


def _draw_town(
    axes: Axes, view: SiteView, spots: list[Spot], places_m: FloatArray, margin_m: float
) -> float:
    """Draw the masts and the buildings about some spots and places; return the picture's width."""
    points = np.vstack([places_m, *(each.plan_m for each in spots)]).astype(float)
    low, high = points.min(axis=0) - margin_m, points.max(axis=0) + margin_m
    draw_footprints(axes, view, low, high)
    masts_m = np.transpose([each.plan_m for each in spots if each.is_mast])
    axes.plot(*masts_m, marker="^", ms=6, mew=0.6, label="Mast", **_MAST)
    return float(np.max(high - low))


def _regions(view: SiteView, mounts: pd.DataFrame, search: Search) -> FloatArray:
    """Return the corners of the regions that some mounts serve, shape (regions, 4, 2)."""
    square = search.region_m / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    squares = mounts[["region_east_m", "region_north_m"]].to_numpy()[:, None] + square
    return squares if search.target == "holes" else np.array([view.region])[..., :2]


def _draw_regions(axes: Axes, regions: FloatArray) -> None:
    if len(regions):
        outlines = PolyCollection(list(regions), fc="none", ec=VERMILION, lw=0.8, label="Region")
        axes.add_collection(outlines).set(zorder=5, joinstyle="miter")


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
        "The level in each outdoor cell today and with the change, and the difference. RSRP "
        "(reference signal received power) is the level that a phone shows. The white line "
        "surrounds the cells under the threshold.",
    ),
    "options": Drawing(
        draw_options,
        "The area that each option is expected to bring into service, at its own best place. It "
        "lies within the black line nine times in ten.",
    ),
    "walls": Drawing(
        draw_walls,
        "What a surface would gain on each place of a wall, by a quick estimate. Stars mark its "
        "best mounts.",
    ),
    "sizes": Drawing(draw_sizes, "What other sizes of surface give on the best mounts."),
}
