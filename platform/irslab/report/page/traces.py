"""The things in a 3-D view, each as one of Plotly's traces."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from irslab.arrays import FloatArray
from irslab.report.page.layers import Layer, Marker
from irslab.report.site.plan import SOIL
from irslab.report.site.solids import building_mesh, ground_level_m, ground_mesh
from irslab.report.site.view import SiteView
from irslab.report.style import VERMILION
from irslab.site.meshes import Mesh

# Plotly would leave triangles under its default epsilon unlit.
_LIGHT = {"ambient": 0.6, "diffuse": 0.55, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
_LOW_GROUND = "#e4ddcd"
BUILDING_COLOUR = "#c9ccd1"
_DEVICE = "#24292f"
_GROUND_POINTS = 81


def solid_traces(view: SiteView, low: FloatArray, high: FloatArray) -> list[go.Mesh3d]:
    """Return the ground, which is darker the higher it is, and the buildings."""
    ground = ground_mesh(view, low, high, _GROUND_POINTS if view.ground else 2)
    z_m = ground.vertices[:, 2].astype(np.float32)
    relief = {"intensity": z_m, "colorscale": [_LOW_GROUND, SOIL], "showscale": False}
    return [
        _solid("Ground", ground, **(relief if view.ground else {"color": _LOW_GROUND})),
        _solid(
            "Buildings", building_mesh(view, low, high), color=BUILDING_COLOUR, flatshading=True
        ),
    ]


def lines_trace(name: str, lines: Sequence[Any], colour: str, width: int) -> go.Scatter3d:
    """Return polylines under one name."""
    broken_m = np.vstack([part for line in lines for part in (line, np.full(3, np.nan))])
    style = {"color": colour, "width": width}
    return go.Scatter3d(name=name, mode="lines", line=style, hoverinfo="skip", **_xyz(broken_m))


def device_traces(view: SiteView, markers: Sequence[Marker], reach_m: float) -> list[go.Scatter3d]:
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
        hovertext=[as_text(each.label) for each in markers],
        hoverinfo="text",
        marker={
            "size": [9 if each.is_chosen else 5 for each in markers],
            "color": [VERMILION if each.is_chosen else _DEVICE for each in markers],
        },
        **_xyz(np.array([each.pose[:3] for each in markers])),
    )
    return [lines_trace("Devices", strokes, _DEVICE, 3), dots]


def coverage_trace(view: SiteView, layer: Layer, most: int) -> go.Mesh3d | go.Scatter3d:
    """Return a layer as at most about `most` squares or dots."""
    trace = _tiles(view, layer, most) if layer.side_m else _dots(layer, most)
    return trace.update(name=as_text(layer.label))


def as_text(label: str) -> str:
    """Return a label so that Plotly shows it as typed, and finds no tag or template in it."""
    return html.escape(label, quote=False).replace("%", "&#37;")


def _dots(layer: Layer, most: int) -> go.Scatter3d:
    """Return a dot for each receiver that has a path, or for an even sample of too many."""
    reached = np.flatnonzero(np.isfinite(layer.levels))
    shown = reached[:: max(1, -(-len(reached) // most))]
    return go.Scatter3d(
        mode="markers",
        marker={"size": 3, "color": layer.levels[shown].astype(np.float32), **_colours(layer)},
        hovertemplate=f"{_words(layer, 'marker.color')}<extra></extra>",
        **_xyz(layer.points_m[shown]),
    )


def _colours(layer: Layer) -> dict[str, Any]:
    scale = layer.scale
    return {"colorscale": scale.colours, "cmin": scale.low, "cmax": scale.high, "showscale": False}


def _words(layer: Layer, value: str) -> str:
    return f"{as_text(layer.label)}: %{{{value}:.1f}} {layer.scale.unit}"


def _tiles(view: SiteView, layer: Layer, most: int) -> go.Mesh3d:
    """Return a square on the ground for each cell with a path. Too many are merged in blocks."""
    origin_m, reached = layer.points_m.min(axis=0), np.isfinite(layer.levels)
    merged = int(np.ceil(np.sqrt(len(reached) / most)))
    places = np.rint((layer.points_m[reached] - origin_m) / layer.side_m).astype(int) // merged
    blocks, block = np.unique(places, axis=0, return_inverse=True)

    def by_face(values: FloatArray) -> FloatArray:
        means = np.bincount(block.ravel(), values[reached]) / np.bincount(block.ravel())
        return means.repeat(2).astype(np.float32)

    corners = blocks[:, None] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    vertices, index = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    plan_m = origin_m + (vertices * merged - 0.5) * layer.side_m
    # A little above the ground, so that the two do not flicker through each other.
    z_m = ground_level_m(view, plan_m) + 0.002 * np.ptp(layer.points_m, axis=0).max()
    faces = index.reshape(-1, 4)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    words = _words(layer, "intensity") + (
        f"<br>{_words(layer.after, 'customdata')}" if layer.after else ""
    )
    return _mesh(
        Mesh(np.column_stack([plan_m, z_m]), faces),
        intensity=by_face(layer.levels),
        intensitymode="cell",
        lighting={"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0},
        hovertemplate=f"{words}<extra></extra>",
        customdata=by_face(layer.after.levels) if layer.after else None,
        **_colours(layer),
    )


def _xyz(points_m: FloatArray) -> dict[str, FloatArray]:
    return dict(zip("xyz", np.array(points_m, np.float32).reshape(-1, 3).T, strict=True))


def _mesh(mesh: Mesh, **look: Any) -> go.Mesh3d:
    faces = mesh.faces.astype(np.min_scalar_type(len(mesh.vertices))).T
    return go.Mesh3d(**_xyz(mesh.vertices), **dict(zip("ijk", faces, strict=True)), **look)


def _solid(name: str, mesh: Mesh, **look: Any) -> go.Mesh3d:
    look |= {"lighting": _LIGHT, "hoverinfo": "skip"}
    return _mesh(mesh, name=name, visible=bool(len(mesh.faces)), **look)
