"""The paper's Figure 2: a site in three dimensions, beside its sampled locations."""

import textwrap
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from irslab.arrays import FloatArray
from irslab.report.site.plan import SOIL, draw_device, draw_region, styled_rays
from irslab.report.site.solids import building_mesh, ground_level_m, ground_mesh
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN, PAGE_IN, VERMILION, Drawing, StyledFigure
from irslab.site.pose import direction

_ELEVATION_DEG = 48.0
_LIGHT = np.array([0.35, -0.25, 0.9])


def draw_setup(view: SiteView) -> Figure:
    """Draw (a) the buildings, the devices and the strongest rays and (b) the sampled locations."""
    figure = StyledFigure(figsize=(PAGE_IN, 3.4))
    figure.set_layout_engine("none")
    scene = figure.add_axes((0.02, 0.11, 0.62, 0.92), projection="3d", computed_zorder=False)
    _draw_perspective(scene, view)
    figure.legend(loc="lower center", ncols=6)
    figure.text(0.01, 0.95, "(a) Simulation setup")
    figure.text(0.01, 0.09, textwrap.fill(view.note, 58) or view.credit, size=7)

    grid = figure.add_axes((0.73, 0.22, 0.25, 0.66))
    draw_region(grid, view, dot_size=min(25, 900 / len(view.receivers)))
    figure.text(0.855, 0.95, f"(b) Sampled locations, $K$ = {len(view.receivers)}", ha="center")
    return figure


def _draw_perspective(axes: Any, view: SiteView) -> None:
    """Draw the buildings, and over them the region, the rays and the devices."""
    low, high = view.window(margin=0.15)
    azimuth_deg = _azimuth_deg(view)
    ground, walls = (
        mesh.vertices[mesh.faces]
        for mesh in (ground_mesh(view, low, high, 41), building_mesh(view, low, high))
    )
    ground = ground if view.ground else ground[:0]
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
            view.regions, facecolors=GREEN, alpha=0.7, label="Region", zorder=2
        )
        axes.add_collection3d(region)
    for line, style in styled_rays(view):
        axes.plot(*_inside(line, low, high).T, **style)
    for name, (east, north, height, *_) in view.devices.items():
        mast_m = [ground_level_m(view, np.array([east, north]))[0], height]
        axes.plot([east] * 2, [north] * 2, mast_m, color=VERMILION, linewidth=0.8, zorder=5)
        draw_device(axes, view, name, [east, north, height])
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


FIGURES = {
    "fig2": Drawing(
        lambda outcome: draw_setup(SiteView.of(outcome)),
        "The site with its strongest rays, and the locations at which the methods measure.",
    )
}
