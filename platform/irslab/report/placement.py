"""The figures of a search for mounts: coverage before and after, the walls' scores, and sizes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from irslab.arrays import FloatArray
from irslab.planning.search import Search
from irslab.report.site.plan import buildings_within
from irslab.report.site.view import SiteView
from irslab.report.style import COLOURS, GREY, MARKERS, PAGE_IN, VERMILION, StyledFigure
from irslab.units import wrap_deg

_NO_PATH = "0.1"
_BUILDING = "0.85"
_WALL_RANGE_DB = 30
_HALO = [withStroke(linewidth=2, foreground="white")]
_MARK: dict[str, Any] = {"color": VERMILION, "mec": "white", "linestyle": "", "zorder": 6}


def draw_coverage_change(
    view: SiteView, cells: pd.DataFrame, table: pd.DataFrame, search: Search
) -> Figure:
    """Draw the gain in each outdoor cell without and with the surfaces, on one colour scale."""
    figure = StyledFigure(figsize=(PAGE_IN, 4.1))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    chosen, threshold_db = table[table.chosen.astype(bool)], search.threshold_db
    norm = Normalize(threshold_db - 25, threshold_db + 45)
    colours = colormaps["viridis"].with_extremes(under=colormaps["viridis"](0))
    window = _window(view, cells, cells.side_m.max() / 2 if len(cells) else 10)
    titles = {"before_db": "The BS alone", "after_db": f"With the surface{'s' * (len(chosen) > 1)}"}
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        if len(cells):
            image, extent = _image(cells, column)
            axes.imshow(
                np.where(np.isneginf(image), 0, np.nan), "gray", vmin=-0.11, vmax=1, **extent
            )
            axes.imshow(image, colours, norm, **extent)
            weak = np.pad(image < threshold_db, 1).repeat(4, axis=0).repeat(4, axis=1)
            if weak.any():
                reach = np.add(extent["extent"], cells.side_m.iloc[0] * np.array([-1, 1, -1, 1]))
                axes.contour(
                    weak, [0.5], colors="white", linewidths=0.4, origin="lower", extent=reach
                )
        _draw_town(axes, view, window)
        _draw_mounts(axes, view, chosen if column == "after_db" else chosen[:0], chosen, search)
        axes.set_title(title if column == "before_db" or len(chosen) else "No mount helps")
    panels[1].set_ylabel("")
    bar = figure.colorbar(
        ScalarMappable(norm, colours), ax=panels, label="Power gain (dB)", shrink=0.8, extend="both"
    )
    bar.ax.axhline(threshold_db, color="white", linewidth=0.8)
    handles = [
        *panels[1].get_legend_handles_labels()[0],
        Patch(color=_NO_PATH, label="No path found"),
    ]
    outlined = [withStroke(linewidth=3, foreground=colours(0.3))]
    handles.append(Line2D([], [], color="white", path_effects=outlined, label=_level(search)))
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    _credit(figure, view)
    return figure


def draw_walls(
    view: SiteView, candidates: pd.DataFrame, table: pd.DataFrame, search: Search
) -> Figure:
    """Draw the walls from above, each at its best height, and the best wall from the front."""
    figure = StyledFigure(figsize=(PAGE_IN, 4.6))
    plan, front = figure.subplots(1, 2, width_ratios=(2.1, 1))
    live = candidates[np.isfinite(candidates.estimate_db.astype(float))].sort_values("estimate_db")
    top_db = np.ceil(live.estimate_db.max()) if len(live) else search.threshold_db
    look = {"cmap": "viridis", "norm": Normalize(top_db - _WALL_RANGE_DB, top_db), "linewidths": 0}
    places = candidates.drop_duplicates(["east_m", "north_m"])
    window = _window(view, pd.concat([places, table[["east_m", "north_m"]]]), 10)
    _draw_town(plan, view, window)
    size = np.clip((270 * search.spacing_m / np.ptp(window, axis=0).max()) ** 2 * 2, 4, 30)
    plan.scatter(places.east_m, places.north_m, size / 4, "0.55", linewidths=0, label="No path")
    best = live.drop_duplicates(["east_m", "north_m"], keep="last")
    dots = plan.scatter(best.east_m, best.north_m, size, best.estimate_db.astype(float), **look)
    _draw_mounts(plan, view, table, table, search)
    plan.set_title("Every wall, at its best height")
    if len(table):
        _draw_front(front, candidates, table.iloc[0], search, look)
    front.set_visible(bool(len(table)))
    label = "Estimated gain by way of the surface (dB)"
    figure.colorbar(dots, ax=[plan, front], label=label, shrink=0.8, extend="min")
    figure.legend(handles=plan.get_legend_handles_labels()[0], loc="outside lower center", ncols=4)
    _credit(figure, view)
    return figure


def draw_sizes(sizes: pd.DataFrame, search: Search) -> Figure:
    """Draw the gain and the share that is served against the number of elements."""
    figure = StyledFigure(figsize=(PAGE_IN, 2.7))
    gain, share = figure.subplots(1, 2, sharex=True)
    for index, (rank, rows) in enumerate(sizes.groupby("rank")):
        look: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
        }
        gain.plot(rows.rows * rows.cols, rows.gain_db, label=f"Mount {rank}", **look)
        share.plot(rows.rows * rows.cols, 100 * rows.served_share, **look)
    share.axhline(100 * search.share, color=GREY, linestyle="--", label="Target")
    gain.set(ylabel="The surface's mean gain (dB)")
    share.set(ylabel=f"Region at {_level(search)} or more (%)", ylim=(-3, 103))
    shapes = sizes[["rows", "cols"]].drop_duplicates()
    for axes in (gain, share) if len(sizes) else ():
        axes.set(xscale="log", xlabel="Rows × columns")
        axes.set_xticks(
            shapes.rows * shapes.cols, [f"{r}×{c}" for r, c in shapes.to_numpy()], rotation=45
        )
        axes.minorticks_off()
    gain.set_title("" if len(sizes) else "No size was tried")
    figure.legend(loc="outside lower center", ncols=6)
    return figure


def _draw_front(
    axes: Axes, candidates: pd.DataFrame, best: pd.Series, search: Search, look: dict[str, Any]
) -> None:
    """Draw the candidates that lie in the plane of the best mount's wall."""
    offsets = candidates[["east_m", "north_m"]].to_numpy() - best[["east_m", "north_m"]].to_numpy(
        float
    )
    off_deg = np.abs(wrap_deg(candidates.bearing_deg - best.bearing_deg))
    nearest = np.argmin(np.hypot(*offsets.T) + 1e3 * (off_deg > search.turn_deg + 1))
    bearing = np.radians(candidates.bearing_deg.iloc[nearest])
    out_m, along_m = (
        offsets @ [[np.sin(bearing), -np.cos(bearing)], [np.cos(bearing), np.sin(bearing)]]
    ).T
    shown = (np.abs(out_m) < search.standoff_m) & (np.abs(along_m) < 7 * search.spacing_m)
    wall = candidates.assign(along_m=along_m)[shown]
    axes.scatter(wall.along_m, wall.height_m, 6, "0.55", linewidths=0)
    axes.scatter(
        wall.along_m, wall.height_m, 45, wall.estimate_db.astype(float), marker="s", **look
    )
    axes.plot(0, best.height_m, marker="*", ms=10, **_MARK)
    axes.set(xlabel="Right of mount 1 (m)", ylabel="Height (m)", title="Its wall, from the front")
    axes.set_ylim(0, 1.15 * max(wall.height_m.max(), best.height_m))
    axes.set_xlim(-8 * search.spacing_m, 8 * search.spacing_m)
    axes.set_box_aspect(1.3)


def _window(view: SiteView, places: pd.DataFrame, margin_m: float) -> FloatArray:
    points = np.vstack([places[["east_m", "north_m"]].to_numpy(float), view.devices["BS"][:2]])
    return np.array([points.min(axis=0) - margin_m, points.max(axis=0) + margin_m])


def _image(cells: pd.DataFrame, column: str) -> tuple[FloatArray, dict[str, Any]]:
    """Return a column of the cells on their grid, and `imshow`'s arguments that place it."""
    plan, side_m = cells[["east_m", "north_m"]].to_numpy(), cells.side_m.iloc[0]
    east, north = np.rint((plan - plan.min(axis=0)) / side_m).astype(int).T
    image = np.full((north.max() + 1, east.max() + 1), np.nan)
    image[north, east] = cells[column]
    extent = np.column_stack([plan.min(axis=0) - side_m / 2, plan.max(axis=0) + side_m / 2])
    return image, {"extent": extent.ravel(), "origin": "lower", "interpolation": "nearest"}


def _draw_town(axes: Axes, view: SiteView, window: FloatArray) -> None:
    patches = [patch_from_polygon(each.footprint) for each in buildings_within(view, *window)]
    edge = "0.6" if view.outlined else _BUILDING
    axes.add_collection(
        PatchCollection(patches, facecolor=_BUILDING, edgecolor=edge, linewidth=0.25, zorder=0.9)
    )
    axes.add_collection(LineCollection(list(np.reshape(view.walls, (-1, 2, 2))), colors="0.5"))
    axes.set(
        xlim=window[:, 0], ylim=window[:, 1], xlabel="East (m)", ylabel="North (m)", aspect="equal"
    )
    axes.grid(False)


def _draw_mounts(
    axes: Axes, view: SiteView, mounts: pd.DataFrame, served: pd.DataFrame, search: Search
) -> None:
    """Draw the BS, some mounts with their ranks, and the regions of the `served` rows."""
    axes.plot(*view.devices["BS"][:2], marker="^", ms=7, label="BS", **_MARK)
    square = search.region_m / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    centres = served[["region_east_m", "region_north_m"]].to_numpy()
    regions = (
        [np.array(view.region)[:, :2]] if search.target == "region" else centres[:, None] + square
    )
    for index, corners in enumerate(regions):
        axes.fill(
            *corners.T, fill=False, edgecolor=VERMILION, zorder=5, label=None if index else "Region"
        )
    for index, row in enumerate(mounts.itertuples()):
        axes.plot(
            row.east_m,
            row.north_m,
            marker="*",
            ms=9,
            mew=0.5,
            label=None if index else "Mount",
            **_MARK,
        )
        axes.annotate(
            str(row.rank),
            (row.east_m, row.north_m),
            (4, 4),
            textcoords="offset points",
            path_effects=_HALO,
            zorder=7,
        )
        if search.target == "holes":
            axes.plot(
                [row.east_m, row.region_east_m],
                [row.north_m, row.region_north_m],
                ":",
                color=VERMILION,
                linewidth=0.8,
                zorder=5,
            )


def _credit(figure: Figure, view: SiteView) -> None:
    figure.text(0.995, 0.995, view.credit, ha="right", va="top", fontsize=6)


def _level(search: Search) -> str:
    return f"{search.threshold_db:g} dB".replace("-", "−")
