"""A site seen from above."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from shapely.plotting import patch_from_polygon

from irslab.arrays import FloatArray
from irslab.maps.buildings import Building
from irslab.report.site.view import SiteView
from irslab.report.style import BLUE, GREEN, ORANGE, PURPLE, VERMILION, StyledFigure, literal

RAY_COLOURS = {"BS to IRS": BLUE, "IRS to region": ORANGE, "Direct": PURPLE}
DEVICE_MARKERS = {"BS": "^", "IRS": "s"}
_HEIGHTS = LinearSegmentedColormap.from_list("heights", ["0.88", "0.25"])


def window(view: SiteView, margin: float) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a square about the devices and receivers, with a relative margin."""
    points = np.array(
        [point[:2] for point in (*view.devices.values(), *view.region, *view.receivers)]
    )
    low, high = points.min(axis=0), points.max(axis=0)
    half = max((high - low).max(), 1.0) * (0.5 + margin)
    return (low + high) / 2 - half, (low + high) / 2 + half


def buildings_within(view: SiteView, low: FloatArray, high: FloatArray) -> list[Building]:
    """Return the buildings cut to a window, the lowest first so that towers cover podiums."""
    box, found = shapely.box(*low, *high), []
    for stored in sorted(view.buildings, key=lambda building: building["height_m"]):
        cut = shapely.make_valid(shapely.from_wkt(stored["footprint"])).intersection(box)
        found += [
            Building("", shapely.orient_polygons(part), stored["height_m"], stored["min_height_m"])
            for part in shapely.get_parts(cut)
            if part.geom_type == "Polygon" and part.area > 0.01
        ]
    return found


def ray_style(name: str, order: int) -> dict[str, Any]:
    """Return the line style of a link's strongest ray (order 0) or of a weaker one."""
    if order == 0:
        return {"color": RAY_COLOURS[name], "linewidth": 1.4, "label": name, "zorder": 4}
    return {"color": RAY_COLOURS[name], "linewidth": 0.6, "alpha": 0.75, "zorder": 3}


def draw_region(axes: Axes, view: SiteView, dot_size: float) -> None:
    """Draw the region's outline and the receivers."""
    if view.region:
        outline = np.array(view.region)
        axes.fill(*outline.T[:2], facecolor=f"{GREEN}30", edgecolor=GREEN, label="Region", zorder=2)
    if view.receivers:
        east, north, _ = np.array(view.receivers).T
        axes.scatter(east, north, dot_size, GREEN, linewidths=0, label="Receivers", zorder=5)
    axes.set(xlabel="East (m)", ylabel="North (m)", aspect="equal")


def _draw_plan(axes: Axes, view: SiteView) -> None:
    """Draw the buildings shaded by height, the devices with their facings, and the rays."""
    low, high = window(view, margin=0.3)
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
    for name, lines in view.rays.items():
        for order, line in enumerate(lines):
            axes.plot(*np.array(line).T[:2], **ray_style(name, order))
    for name, (east, north, _, *bearing) in view.devices.items():
        axes.plot(
            east,
            north,
            DEVICE_MARKERS[name],
            color=VERMILION,
            ms=6,
            mec="white",
            label=name,
            zorder=7,
        )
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
        figure.suptitle(literal(view.note), size=9)
    return figure
