"""The 3-D view of a site, which Plotly draws in the reader's browser."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import plotly.graph_objects as go
import shapely

from irslab.arrays import FloatArray
from irslab.report.page.content import Content
from irslab.report.site.plan import RAY_COLOURS, SOIL
from irslab.report.site.solids import building_mesh, ground_level_m, ground_mesh
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN, GREY, VERMILION
from irslab.scene.meshes import Mesh

# These keep the view's data under about 3 MB, and the view quick to turn on a phone.
_MOST_CORNERS = 20_000
_MOST_VALUES = 40_000
_GROUND_POINTS = 81
_MARGIN = 0.15
_LOW_GROUND = "#e4ddcd"
# Plotly would leave triangles under its default epsilon unlit.
_LIGHT = {"ambient": 0.6, "diffuse": 0.55, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
_CONFIG = {
    "displaylogo": False,
    "displayModeBar": True,
    "modeBarButtons": [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
    "responsive": True,
    "typesetMath": False,
}


@dataclass(frozen=True)
class Layer:
    """One choice of the coverage to show.

    Attributes:
        label: Its name in the menu.
        points_m: Receivers, shape (n, 3), or the centres of cells on the ground, shape (n, 2).
        gains_db: The gain at each; −inf where no path was found.
        side_m: The side of a cell, or 0 for receivers.
    """

    label: str
    points_m: FloatArray
    gains_db: FloatArray
    side_m: float = 0.0


@dataclass(frozen=True)
class Marker:
    """A device, with its short name, its hover label, and its x, y, z and perhaps a bearing."""

    name: str
    label: str
    pose: Sequence[float]
    is_chosen: bool = True


def add_view(
    content: Content,
    view: SiteView,
    layers: Sequence[Layer],
    mounts: Sequence[Marker] | None = None,
    range_db: tuple[float, float] | None = None,
) -> None:
    """Put the 3-D view of a site on a page.

    Args:
        content: The page.
        view: The ground, the buildings, the devices and the rays.
        layers: The coverage. The first is shown, and a menu has the others.
        mounts: Take the place of the view's own IRS.
        range_db: The ends of the colour scale; by default those of the layers.
    """
    markers = [Marker(name, name, pose) for name, pose in view.devices.items()]
    markers = markers if mounts is None else [markers[0], *mounts]
    low, high = _window(view, markers, layers)
    nearest = _nearest_buildings(view, low, high)
    ground = ground_mesh(view, low, high, _GROUND_POINTS if view.ground else 2)
    buildings = building_mesh(replace(view, buildings=nearest[: _affordable(nearest)]), low, high)
    traces = [
        _solid("Ground", ground, **(_relief(ground) if view.ground else {"color": _LOW_GROUND})),
        _solid("Buildings", buildings, color="#c9ccd1", flatshading=True),
        *(_lines(name, lines, RAY_COLOURS[name], 4) for name, lines in view.rays.items() if lines),
        *([_lines("Region", [[*view.region, view.region[0]]], GREEN, 6)] if view.region else []),
        *_devices(view, markers, reach_m=0.04 * (high - low)[0]),
    ]
    if not layers and view.receivers:
        dots = {"size": 2, "color": GREEN}
        points = _xyz(np.array(view.receivers[:_MOST_VALUES]))
        traces.append(go.Scatter3d(name="Receivers", mode="markers", marker=dots, **points))
    range_db = range_db or _range_db(layers)
    draw = _tiles if layers and layers[0].side_m else _dots
    coverage = [draw(view, each, _MOST_VALUES // len(layers), range_db[0]) for each in layers]
    for index, trace in enumerate(coverage):
        trace.update(name="Coverage", visible=index == 0, showlegend=draw is _tiles)
    traces = [*coverage, *traces]
    scene = _scene(view, markers, traces, low, high)
    figure = go.Figure(traces, {**_layout(layers, range_db), "scene": scene})
    content.view = figure.to_html(_CONFIG, full_html=False, div_id="scene")
    content.view_note = "Colours give the power gain from the BS, in dB. " * bool(layers)
    if (shown := _affordable(nearest)) < len(nearest):
        content.view_note += f"Of {len(nearest):,} buildings, the {shown:,} most central are shown."
    content.map_credit = view.credit


def _as_text(label: str) -> str:
    """Return a label so that Plotly shows it as typed, and finds no tag or template in it."""
    return html.escape(label, quote=False).replace("%", "&#37;")


def _window(
    view: SiteView, markers: Sequence[Marker], layers: Sequence[Layer]
) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a square that holds all that is drawn."""
    places_m = [each.pose for each in markers] + [p for each in layers for p in each.points_m]
    side_m = max((each.side_m for each in layers), default=0)
    low, high = view.window(0 if side_m else _MARGIN, places_m)
    return low - side_m, high + side_m


def _nearest_buildings(view: SiteView, low: FloatArray, high: FloatArray) -> list[dict[str, Any]]:
    """Return the buildings that reach into a window, from its centre outwards."""
    outlines = shapely.from_wkt([each["footprint"] for each in view.buildings])
    inside = np.flatnonzero(
        shapely.intersects(shapely.envelope(outlines), shapely.box(*low, *high))
    )
    distances_m = shapely.distance(outlines[inside], shapely.Point((low + high) / 2))
    return [view.buildings[index] for index in inside[np.argsort(distances_m, kind="stable")]]


def _affordable(buildings: Sequence[dict[str, Any]]) -> int:
    """Return how many of the first buildings fit. WKT has a comma for each corner."""
    corners = np.cumsum([each["footprint"].count(",") for each in buildings])
    return int(np.searchsorted(corners, _MOST_CORNERS, side="right"))


def _xyz(points_m: FloatArray) -> dict[str, FloatArray]:
    return dict(zip("xyz", np.array(points_m, np.float32).reshape(-1, 3).T, strict=True))


def _mesh(mesh: Mesh, **look: Any) -> go.Mesh3d:
    faces = mesh.faces.astype(np.min_scalar_type(len(mesh.vertices))).T
    return go.Mesh3d(**_xyz(mesh.vertices), **dict(zip("ijk", faces, strict=True)), **look)


def _solid(name: str, mesh: Mesh, **look: Any) -> go.Mesh3d:
    look |= {"lighting": _LIGHT, "hoverinfo": "skip", "showlegend": True}
    return _mesh(mesh, name=name, visible=bool(len(mesh.faces)), **look)


def _relief(ground: Mesh) -> dict[str, Any]:
    """Return the look of ground that is darker the higher it is."""
    z_m = ground.vertices[:, 2].astype(np.float32)
    return {"intensity": z_m, "colorscale": [_LOW_GROUND, SOIL], "showscale": False}


def _lines(name: str, lines: Sequence[Any], colour: str, width: int) -> go.Scatter3d:
    broken_m = np.vstack([part for line in lines for part in (line, np.full(3, np.nan))])
    style = {"color": colour, "width": width}
    return go.Scatter3d(name=name, mode="lines", line=style, hoverinfo="skip", **_xyz(broken_m))


def _devices(view: SiteView, markers: Sequence[Marker], reach_m: float) -> list[go.Scatter3d]:
    """Return the devices, each with a mast and with a stroke in the way that it faces."""
    if not markers:
        return []
    strokes = []
    for east_m, north_m, z_m, *bearing in (each.pose for each in markers):
        foot_m = ground_level_m(view, np.array([east_m, north_m]))[0]
        tips = [
            [east_m + reach_m * np.sin(angle), north_m + reach_m * np.cos(angle), z_m]
            for angle in np.radians(bearing)
        ]
        strokes.append([[east_m, north_m, foot_m], [east_m, north_m, z_m], *tips])
    dots = go.Scatter3d(
        name="Devices",
        mode="markers",
        hovertext=[_as_text(each.label) for each in markers],
        hoverinfo="text",
        marker={"size": 6, "color": [VERMILION if each.is_chosen else GREY for each in markers]},
        legendgroup="devices",
        **_xyz(np.array([each.pose[:3] for each in markers])),
    )
    return [_lines("", strokes, VERMILION, 3).update(showlegend=False, legendgroup="devices"), dots]


def _range_db(layers: Sequence[Layer]) -> tuple[float, float]:
    gains_db = np.concatenate([[], *(each.gains_db for each in layers)])
    if not len(finite_db := gains_db[np.isfinite(gains_db)]):
        return -200.0, -100.0
    return float(np.floor(np.quantile(finite_db, 0.01))), float(np.floor(finite_db.max())) + 1


def _dots(view: SiteView, layer: Layer, most: int, least_db: float) -> go.Scatter3d:
    """Return a dot for each receiver that has a path, or for an even sample of too many."""
    reached = np.flatnonzero(np.isfinite(layer.gains_db))
    shown = reached[:: max(1, -(-len(reached) // most))]
    colours = {"color": layer.gains_db[shown].astype(np.float32), "coloraxis": "coloraxis"}
    return go.Scatter3d(
        mode="markers",
        marker={"size": 3, **colours},
        hovertemplate=f"{_as_text(layer.label)}: %{{marker.color:.1f}} dB<extra></extra>",
        **_xyz(layer.points_m[shown]),
    )


def _tiles(view: SiteView, layer: Layer, most: int, least_db: float) -> go.Mesh3d:
    """Return a square on the ground for each cell with a path. Too many are merged in blocks."""
    origin_m, reached = layer.points_m.min(axis=0), np.isfinite(layer.gains_db)
    merged = int(np.ceil(np.sqrt(len(reached) / most)))
    places = np.rint((layer.points_m[reached] - origin_m) / layer.side_m).astype(int) // merged
    blocks, block = np.unique(places, axis=0, return_inverse=True)
    gains_db = np.bincount(block.ravel(), layer.gains_db[reached]) / np.bincount(block.ravel())
    corners = blocks[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    vertices, index = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    plan_m = origin_m + (vertices * merged - 0.5) * layer.side_m
    # A little above the ground, so that the two do not flicker through each other.
    z_m = ground_level_m(view, plan_m) + 0.002 * np.ptp(layer.points_m, axis=0).max()
    faces = index.reshape(-1, 4)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    return _mesh(
        Mesh(np.column_stack([plan_m, z_m]), faces),
        intensity=gains_db.repeat(2).astype(np.float32),
        intensitymode="cell",
        coloraxis="coloraxis",
        lighting={"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0},
        hovertemplate=f"{_as_text(layer.label)}: %{{intensity:.1f}} dB<extra></extra>",
    )


def _layout(layers: Sequence[Layer], range_db: tuple[float, float]) -> dict[str, Any]:
    every = list(range(len(layers)))
    choices = [
        {
            "label": _as_text(layer.label),
            "method": "restyle",
            "args": [{"visible": [other == index for other in every]}, every],
        }
        for index, layer in enumerate(layers)
    ]
    menu = {"buttons": choices, "x": 0.01, "y": 1, "xanchor": "left", "bgcolor": "white"}
    # Across the top, where it covers the least of the scene on a phone.
    bar = {"orientation": "h", "thickness": 8, "len": 0.9, "y": 1, "ticksuffix": " dB", "nticks": 5}
    return {
        "template": "none",
        "margin": dict.fromkeys("lrtb", 0),
        "legend": {"orientation": "h", "x": 0, "y": 0, "yanchor": "top"},
        "updatemenus": [menu] if len(layers) > 1 else [],
        "coloraxis": {
            "colorscale": "Viridis",
            "cmin": range_db[0],
            "cmax": range_db[1],
            "colorbar": bar,
        },
    }


def _scene(
    view: SiteView,
    markers: Sequence[Marker],
    traces: Sequence[Any],
    low: FloatArray,
    high: FloatArray,
) -> dict[str, Any]:
    """Return axes to one scale, the first viewpoint, and names that no building can hide."""
    z_m, width_m = np.concatenate([trace.z for trace in traces]), (high - low)[0]
    # What lies exactly on the edge of the axes flickers.
    ends_m = np.column_stack([[*low, np.nanmin(z_m)], [*high, np.nanmax(z_m)]])
    ends_m += 0.01 * width_m * np.array([-1, 1])
    titles = {"x": "East (m)", "y": "North (m)", "z": "Up (m)"}
    axes = {
        f"{axis}axis": {"title": title, "range": ends.tolist(), "nticks": 5, "showspikes": False}
        for (axis, title), ends in zip(titles.items(), ends_m, strict=True)
    }
    # From a little to the side of where the surface faces, so that its wall does not hide it.
    facing = np.radians(markers[1].pose[3] + 35 if len(markers) > 1 else 160)
    eye = [1.15 * np.sin(facing), 1.15 * np.cos(facing), 1.15]
    name = {"ax": 0, "ay": -28, "arrowwidth": 1, "arrowhead": 0, "bgcolor": "white"}
    return axes | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", np.ptp(ends_m, axis=1) / width_m, strict=True)),
        "dragmode": "turntable",
        "camera": {"eye": dict(zip("xyz", eye, strict=True)), "center": {"z": -0.15}},
        "annotations": [
            {"text": each.name, "hovertext": _as_text(each.label), **name}
            | dict(zip("xyz", each.pose, strict=False))
            for each in markers
        ],
    }
