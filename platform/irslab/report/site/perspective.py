"""The paper's Figure 2: a site in three dimensions, beside its sampled locations."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import scipy
import shapely
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from irslab.arrays import FloatArray
from irslab.maps.buildings import Building
from irslab.report.site.plan import DEVICE_MARKERS, SOIL, buildings_within, draw_region, ray_style
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN, PAGE_IN, VERMILION, StyledFigure
from irslab.scene.meshes import extrude
from irslab.scene.pose import direction

_ELEVATION_DEG = 48.0
_LIGHT = np.array([0.35, -0.25, 0.9])

_Level: TypeAlias = Callable[[FloatArray], FloatArray]


def draw_setup(view: SiteView) -> Figure:
    """Draw (a) the buildings, the devices and the strongest rays and (b) the sampled locations."""
    figure = StyledFigure(figsize=(PAGE_IN, 3.4))
    figure.set_layout_engine("none")
    scene = figure.add_axes((0.02, 0.11, 0.62, 0.92), projection="3d", computed_zorder=False)
    _draw_perspective(scene, view)
    figure.legend(loc="lower center", ncols=6)
    figure.text(0.01, 0.95, "(a) Simulation setup")
    figure.text(0.01, 0.09, view.note or view.credit, size=7)

    grid = figure.add_axes((0.73, 0.22, 0.25, 0.66))
    draw_region(grid, view, dot_size=min(25, 900 / len(view.receivers)))
    figure.text(0.855, 0.95, f"(b) Sampled locations, $K$ = {len(view.receivers)}", ha="center")
    return figure


def _draw_perspective(axes: Any, view: SiteView) -> None:
    """Draw the buildings, and over them the region, the rays and the devices."""
    low, high = view.window(margin=0.15)
    azimuth_deg, level_m = _azimuth_deg(view), _ground_level(view)
    ground = _ground_faces(level_m, low, high) if view.ground else np.empty((0, 3, 3))
    walls = _building_faces(view, low, high, level_m)
    faces = np.concatenate([ground, walls])
    bottom_m = float(ground[..., 2].min()) if view.ground else 0.0
    top_m = bottom_m + 1.2 * (max(device[2] for device in view.devices.values()) - bottom_m)
    if len(faces):
        normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
        lit = normals @ _LIGHT / (np.linalg.norm(normals, axis=1) + 1e-12)
        colours = np.outer(0.66 + 0.26 * lit, np.ones(3))
        # Matplotlib sorts faces by their centres, so those that face away would show through,
        # and the ground would cover the feet of walls. So the ground is drawn first.
        seen = normals @ direction(azimuth_deg, _ELEVATION_DEG) > 0
        is_ground = np.arange(len(faces)) < len(ground)
        colours[is_ground] *= 0.72 + 0.65 * np.array(to_rgb(SOIL))
        for part in (seen & is_ground, seen & ~is_ground):
            if part.any():
                look = {"facecolors": colours[part], "edgecolors": colours[part]}
                axes.add_collection3d(Poly3DCollection(faces[part], linewidths=0.15, **look))
        top_m = max(top_m, float(faces[seen][..., 2].max(initial=top_m)))
    if view.region:
        region = Poly3DCollection(
            [view.region], facecolors=GREEN, alpha=0.7, label="Region", zorder=2
        )
        axes.add_collection3d(region)
    for name, lines in view.rays.items():
        for order, line in enumerate(lines):
            axes.plot(*_inside(np.array(line), low, high).T, **ray_style(name, order))
    for name, (east, north, height, *_) in view.devices.items():
        mast_m = [level_m(np.array([east, north]))[0], height]
        axes.plot([east] * 2, [north] * 2, mast_m, color=VERMILION, linewidth=0.8, zorder=5)
        marker = DEVICE_MARKERS[name]
        axes.plot(
            east, north, height, marker, color=VERMILION, ms=6, mec="white", label=name, zorder=6
        )
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(bottom_m, top_m))
    axes.set_box_aspect((1, 1, max((top_m - bottom_m) / (high - low)[0], 0.12)), zoom=1.05)
    axes.view_init(elev=_ELEVATION_DEG, azim=azimuth_deg)
    axes.set_proj_type("ortho")
    axes.locator_params(nbins=4)
    axes.locator_params(axis="z", nbins=2)
    axes.tick_params(pad=-1)
    axes.set_xlabel("East (m)", labelpad=-2)
    axes.set_ylabel("North (m)", labelpad=0)
    axes.set_zlabel("Up (m)", labelpad=-5)


def _ground_level(view: SiteView) -> _Level:
    """Return the function from places (..., 2) to the z of the ground."""
    if not view.ground:
        return lambda places: np.zeros(np.atleast_2d(places).shape[:-1])
    axes = view.ground["east_m"], view.ground["north_m"]
    z_m = np.transpose(view.ground["z_m"])
    return scipy.interpolate.RegularGridInterpolator(axes, z_m, bounds_error=False, fill_value=None)


def _ground_faces(level_m: _Level, low: FloatArray, high: FloatArray) -> FloatArray:
    places = np.stack(np.meshgrid(*np.linspace(low, high, 41).T), axis=-1)
    grid = np.dstack([places, level_m(places)])
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    return quads[:, :, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def _building_faces(
    view: SiteView, low: FloatArray, high: FloatArray, level_m: _Level
) -> FloatArray:
    """Return the triangles of the buildings, or of a room's walls, without what is underground."""
    buildings = buildings_within(view, low, high)
    floor_m = float(level_m(np.array(view.devices["IRS"][:2]))[0])
    for line in shapely.clip_by_rect(
        shapely.linestrings(np.reshape(view.walls, (-1, 2, 2))), *low, *high
    ):
        if line.length:
            wall = line.buffer(0.004 * (high - low)[0], cap_style="flat")
            buildings.append(Building("", wall, view.devices["IRS"][2] - floor_m, ground_m=floor_m))
    mesh = extrude(buildings)
    faces = mesh.vertices[mesh.faces]
    if len(faces):
        faces[..., 2] = np.maximum(faces[..., 2], level_m(faces[..., :2]))
    return faces


def _azimuth_deg(view: SiteView) -> float:
    """Return a viewpoint behind the receivers, facing the IRS, from which neither is hidden."""
    east, north, _ = np.mean(view.receivers, axis=0) - view.devices["IRS"][:3]
    # Seen exactly along an axis the picture would look flat, so stay at least 20° off it.
    quadrant, within = divmod(np.degrees(np.arctan2(north, east)) - 5, 90)
    return 90 * quadrant + np.clip(within, 20, 70)


def _inside(line: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Return a polyline with gaps where it leaves the window; 3-D axes do not clip."""
    points = np.concatenate([np.linspace(start, end, 200) for start, end in pairwise(line)])
    outside = ((points[:, :2] < low) | (points[:, :2] > high)).any(axis=1, keepdims=True)
    return np.where(outside, np.nan, points)
