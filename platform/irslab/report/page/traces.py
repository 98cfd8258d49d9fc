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
from irslab.report.style import GREY, VERMILION
from irslab.site.meshes import Mesh

# Plotly would leave triangles under its default epsilon unlit.
_LIGHT = {"ambient": 0.6, "diffuse": 0.55, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
_LOW_GROUND = "#e4ddcd"
_GROUND_POINTS = 81


def solid_traces(view: SiteView, low: FloatArray, high: FloatArray) -> list[go.Mesh3d]:
    """Return the ground, which is darker the higher it is, and the buildings."""
    ground = ground_mesh(view, low, high, _GROUND_POINTS if view.ground else 2)
    z_m = ground.vertices[:, 2].astype(np.float32)
    relief = {"intensity": z_m, "colorscale": [_LOW_GROUND, SOIL], "showscale": False}
    return [
        _solid("Ground", ground, **(relief if view.ground else {"color": _LOW_GROUND})),
        _solid("Buildings", building_mesh(view, low, high), color="#c9ccd1", flatshading=True),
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
        marker={"size": 6, "color": [VERMILION if each.is_chosen else GREY for each in markers]},
        legendgroup="devices",
        **_xyz(np.array([each.pose[:3] for each in markers])),
    )
    return [
        lines_trace("", strokes, VERMILION, 3).update(showlegend=False, legendgroup="devices"),
        dots,
    ]


def coverage_trace(view: SiteView, layer: Layer, most: int) -> go.Mesh3d | go.Scatter3d:
    """Return a layer as at most about `most` squares or dots."""
    trace = _tiles(view, layer, most) if layer.side_m else _dots(layer, most)
    # Plotly cannot draw a legend's entry for dots of many colours.
    return trace.update(name="Coverage", showlegend=bool(layer.side_m))


def as_text(label: str) -> str:
    """Return a label so that Plotly shows it as typed, and finds no tag or template in it."""
    return html.escape(label, quote=False).replace("%", "&#37;")


def _dots(layer: Layer, most: int) -> go.Scatter3d:
    """Return a dot for each receiver that has a path, or for an even sample of too many."""
    reached = np.flatnonzero(np.isfinite(layer.gains_db))
    shown = reached[:: max(1, -(-len(reached) // most))]
    colours = {"color": layer.gains_db[shown].astype(np.float32), "coloraxis": "coloraxis"}
    return go.Scatter3d(
        mode="markers",
        marker={"size": 3, **colours},
        hovertemplate=f"{as_text(layer.label)}: %{{marker.color:.1f}} dB<extra></extra>",
        **_xyz(layer.points_m[shown]),
    )


def _tiles(view: SiteView, layer: Layer, most: int) -> go.Mesh3d:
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
        hovertemplate=f"{as_text(layer.label)}: %{{intensity:.1f}} dB<extra></extra>",
    )


def _xyz(points_m: FloatArray) -> dict[str, FloatArray]:
    return dict(zip("xyz", np.array(points_m, np.float32).reshape(-1, 3).T, strict=True))


def _mesh(mesh: Mesh, **look: Any) -> go.Mesh3d:
    faces = mesh.faces.astype(np.min_scalar_type(len(mesh.vertices))).T
    return go.Mesh3d(**_xyz(mesh.vertices), **dict(zip("ijk", faces, strict=True)), **look)


def _solid(name: str, mesh: Mesh, **look: Any) -> go.Mesh3d:
    look |= {"lighting": _LIGHT, "hoverinfo": "skip", "showlegend": True}
    return _mesh(mesh, name=name, visible=bool(len(mesh.faces)), **look)
