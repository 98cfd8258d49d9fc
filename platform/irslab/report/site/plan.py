"""A site seen from above."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.patheffects import withStroke
from shapely.plotting import patch_from_polygon

from irslab.arrays import FloatArray
from irslab.report.site.view import WIDEST_MARGIN, SiteView
from irslab.report.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    Drawing,
    StyledFigure,
    literal,
)
from irslab.site.buildings import Building

RAY_COLOURS = {"BS to IRS": BLUE, "IRS to region": ORANGE, "Direct": PURPLE}
SOIL = "#8c6d46"
# Sets a label or a line off from the map under it.
HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=2, foreground="white")], "zorder": 7}
_BUILDING = "0.85"
_HEIGHTS = LinearSegmentedColormap.from_list("heights", ["0.88", "0.25"])


def buildings_within(view: SiteView, low: FloatArray, high: FloatArray) -> list[Building]:
    """Return the buildings cut to a window, the lowest first so that towers cover podiums."""
    box, found = shapely.box(*low, *high), []
    for stored in sorted(view.buildings, key=lambda building: building["height_m"]):
        building = Building("", **stored)
        cut = shapely.make_valid(shapely.from_wkt(stored["footprint"])).intersection(box)
        found += [
            replace(building, footprint=shapely.orient_polygons(part))
            for part in shapely.get_parts(cut)
            if part.geom_type == "Polygon" and part.area > 0.01
        ]
    return found


def draw_footprints(axes: Axes, view: SiteView, low: FloatArray, high: FloatArray) -> None:
    """Draw the buildings and walls in a window in plain grey, as the ground for a map of levels."""
    patches = [patch_from_polygon(each.footprint) for each in buildings_within(view, low, high)]
    edge = "0.6" if view.outlined else _BUILDING
    axes.add_collection(PatchCollection(patches, fc=_BUILDING, ec=edge, lw=0.25, zorder=0.9))
    axes.add_collection(LineCollection(list(np.reshape(view.walls, (-1, 2, 2))), colors="0.5"))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set(xlabel="East (m)", ylabel="North (m)")
    axes.grid(False)


def styled_rays(view: SiteView) -> Iterator[tuple[FloatArray, dict[str, Any]]]:
    """Yield each ray with its line style. The strongest between two ends is thick."""
    for name, lines in view.rays.items():
        ends = [(line[0], line[-1]) for line in lines]
        for order, line in enumerate(lines):
            style: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.75, "zorder": 3}
            if ends.index(ends[order]) == order:
                style = {"linewidth": 1.4, "label": None if order else name, "zorder": 4}
            yield np.array(line), style | {"color": RAY_COLOURS[name]}


def draw_device(axes: Any, view: SiteView, name: str, place_m: list[float]) -> None:
    """Mark a device on plane or 3-D axes. Several surfaces are numbered."""
    kind, _, number = name.partition(" ")
    look = {"color": VERMILION, "ms": 6, "mec": "white", "zorder": 7}
    axes.plot(*place_m, "^" if kind == "BS" else "s", label=None if number else name, **look)
    if kind == "IRS" and "IRS 2" in view.devices:
        axes.text(*place_m, f"{number or 1}  ", size=8, ha="right", va="bottom", **HALO)


def draw_region(axes: Axes, view: SiteView, dot_size: float) -> None:
    """Draw the regions' outlines and the receivers."""
    for order, outline in enumerate(np.array(view.regions)):
        label = None if order else "Region"
        axes.fill(*outline.T[:2], facecolor=f"{GREEN}30", edgecolor=GREEN, label=label, zorder=2)
    if view.receivers:
        east, north, _ = np.array(view.receivers).T
        axes.scatter(east, north, dot_size, GREEN, linewidths=0, label="Receivers", zorder=5)
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")


def _draw_contours(axes: Axes, view: SiteView) -> None:
    if view.ground and np.ptp(view.ground["z_m"]) >= 1:
        grid = (view.ground[name] for name in ("east_m", "north_m", "z_m"))
        lines = axes.contour(*grid, levels=8, colors=SOIL, linewidths=0.5, linestyles="solid")
        axes.clabel(lines, fmt="%g m", fontsize=6)
        axes.plot([], [], color=SOIL, linewidth=0.5, label="Ground, z")


def _draw_plan(axes: Axes, view: SiteView) -> None:
    """Draw the buildings shaded by height, the devices with their facings, and the rays."""
    low, high = view.window(WIDEST_MARGIN)
    _draw_contours(axes, view)
    if view.walls:
        walls = np.reshape(view.walls, (-1, 2, 2))
        axes.add_collection(
            LineCollection(list(walls), colors="0.2", linewidths=1.5, label="Walls")
        )
    if buildings := buildings_within(view, low, high):
        patches: list[PathPatch] = [patch_from_polygon(each.footprint) for each in buildings]
        roofs = PatchCollection(patches, cmap=_HEIGHTS, linewidth=0.3)
        # Outlining each triangle of a Sionna scene would hide the buildings.
        roofs.set_edgecolor("0.2" if view.outlined else "face")
        roofs.set_array([each.height_m for each in buildings])
        roofs.set_clim(vmin=0)
        axes.add_collection(roofs)
        axes.figure.colorbar(roofs, ax=axes, label="Building height (m)", shrink=0.7)
    draw_region(axes, view, dot_size=3)
    for line, style in styled_rays(view):
        axes.plot(*line.T[:2], **style)
    for name, (east, north, _, *bearing) in view.devices.items():
        draw_device(axes, view, name, [east, north])
        for angle in np.radians(bearing):
            reach_m = 0.07 * (high - low)[0]
            tip = (east + reach_m * np.sin(angle), north + reach_m * np.cos(angle))
            arrow = {"arrowstyle": "-|>", "color": VERMILION}
            axes.annotate("", tip, (east, north), arrowprops=arrow, zorder=6)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.grid(False)
    axes.set_title(view.credit, loc="right", fontsize=6)


def draw_site(view: SiteView) -> Figure:
    """Draw the figure of the site from above, with its legend and its note."""
    figure = StyledFigure(figsize=(5.6, 5.2))
    _draw_plan(figure.add_subplot(), view)
    figure.legend(loc="outside lower center", ncols=4)
    if view.note:
        figure.suptitle(literal(textwrap.fill(view.note, 85)), size=9)
    return figure


FIGURES = {
    "site": Drawing(
        lambda outcome: draw_site(SiteView.of(outcome)),
        "The site from above. The thick line of each link is its strongest ray.",
    )
}
