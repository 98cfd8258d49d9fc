"""The 3-D view of a site, which Plotly draws in the reader's browser."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
import shapely

from irslab.arrays import FloatArray
from irslab.report.page import traces
from irslab.report.page.layers import Layer, Marker, layers_of, markers_of
from irslab.report.site.plan import RAY_COLOURS
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN
from irslab.results import Outcome

# These keep the view's data under about 3 MB, and the view quick to turn on a phone.
_MOST_CORNERS = 25_000
_MOST_VALUES = 40_000
_MARGIN = 0.15
_CONFIG = {
    "displaylogo": False,
    "displayModeBar": True,
    "modeBarButtons": [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
    "responsive": True,
    "typesetMath": False,
}


class View3D(NamedTuple):
    """A 3-D view as HTML, and what it shows."""

    html: str
    note: str


def scene_of(outcome: Outcome) -> View3D | None:
    """Return the view of an outcome that maps the gain over a site, and otherwise None."""
    if not {"site", "coverage", "place"} & set(outcome.figures):
        return None
    view = SiteView.of(outcome) if "site.json" in outcome.documents else SiteView()
    layers, markers = layers_of(outcome, view), markers_of(outcome, view)
    if outcome.facts.get("target") == "holes" and len(markers) == 1:
        view.region = []
    low, high = _window(view, markers, layers)
    view.buildings, within = _central_buildings(view, low, high)
    drawn = [traces.coverage_trace(view, each, _MOST_VALUES // len(layers)) for each in layers]
    for hidden in drawn[1:]:
        hidden.visible = False
    drawn += [
        *traces.solid_traces(view, low, high),
        *(traces.lines_trace(k, rays, RAY_COLOURS[k], 4) for k, rays in view.rays.items() if rays),
        *traces.device_traces(view, markers, reach_m=0.04 * (high - low)[0]),
    ]
    if view.region:
        drawn.append(traces.lines_trace("Region", [[*view.region, view.region[0]]], GREEN, 6))
    layout = _layout(layers, _range_db(outcome, layers))
    figure = go.Figure(drawn, {**layout, "scene": _scene(markers, drawn, low, high)})
    note = "Colours give the power gain, where a path is known. " * bool(layers)
    if len(view.buildings) < within:
        note += f"Of {within:,} buildings, the {len(view.buildings):,} most central are shown."
    return View3D(figure.to_html(_CONFIG, full_html=False, div_id="scene"), note)


def _window(
    view: SiteView, markers: Sequence[Marker], layers: Sequence[Layer]
) -> tuple[FloatArray, FloatArray]:
    """Return the corners of a square that holds all that is drawn."""
    places_m = [each.pose for each in markers] + [p for each in layers for p in each.points_m]
    side_m = max((each.side_m for each in layers), default=0)
    low, high = view.window(0 if side_m else _MARGIN, places_m)
    return low - side_m, high + side_m


def _central_buildings(
    view: SiteView, low: FloatArray, high: FloatArray
) -> tuple[list[dict[str, Any]], int]:
    """Return as many buildings as fit, from a window's centre outwards, and how many it has."""
    outlines = shapely.from_wkt([each["footprint"] for each in view.buildings])
    inside = np.flatnonzero(
        shapely.intersects(shapely.envelope(outlines), shapely.box(*low, *high))
    )
    distances_m = shapely.distance(outlines[inside], shapely.Point((low + high) / 2))
    nearest = inside[np.argsort(distances_m, kind="stable")]
    fits = np.cumsum(shapely.get_num_coordinates(outlines[nearest])) <= _MOST_CORNERS
    return [view.buildings[index] for index in nearest[fits]], len(nearest)


def _range_db(outcome: Outcome, layers: Sequence[Layer]) -> tuple[float, float]:
    if (threshold_db := outcome.facts.get("threshold_db")) is not None:
        # The colours of place.png.
        return threshold_db - 25, threshold_db + 45
    gains_db = np.concatenate([[], *(each.gains_db for each in layers)])
    if not len(finite_db := gains_db[np.isfinite(gains_db)]):
        return -200.0, -100.0
    return float(np.floor(np.quantile(finite_db, 0.01))), float(np.floor(finite_db.max())) + 1


def _layout(layers: Sequence[Layer], range_db: tuple[float, float]) -> dict[str, Any]:
    every = list(range(len(layers)))
    choices = [
        {
            "label": traces.as_text(layer.label),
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
    markers: Sequence[Marker],
    drawn: Sequence[Any],
    low: FloatArray,
    high: FloatArray,
) -> dict[str, Any]:
    """Return axes to one scale, the first viewpoint, and names that no building can hide."""
    z_m, width_m = np.concatenate([trace.z for trace in drawn]), (high - low)[0]
    # What lies exactly on the edge of the axes flickers.
    ends_m = np.column_stack([[*low, np.nanmin(z_m)], [*high, np.nanmax(z_m)]])
    ends_m += 0.01 * width_m * np.array([-1, 1])
    titles = {"x": "East (m)", "y": "North (m)", "z": "Up (m)"}
    axes = {
        f"{axis}axis": {"title": title, "range": ends.tolist(), "nticks": 5, "showspikes": False}
        for (axis, title), ends in zip(titles.items(), ends_m, strict=True)
    }
    axes["zaxis"]["nticks"] = 2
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
            {"text": each.name, "hovertext": traces.as_text(each.label), **name}
            | dict(zip("xyz", each.pose, strict=False))
            for each in markers
        ],
    }
