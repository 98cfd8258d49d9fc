"""The 3-D view of a site, which Plotly draws in the reader's browser."""

from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
import plotly.offline
import shapely

from irslab.arrays import FloatArray
from irslab.report.cell_levels import shown_option
from irslab.report.page import traces
from irslab.report.page.layers import Layer, Marker, layers_of, markers_of
from irslab.report.site.plan import RAY_COLOURS
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN, VERMILION
from irslab.results import Outcome

# These keep the view's data under about 3 MB, and the view quick to turn on a phone.
_MOST_CORNERS = 25_000
_MOST_VALUES = 40_000
_MARGIN = 0.15
_BARE = dict.fromkeys(["showspikes", "showgrid", "zeroline"], False)
_TERMS = "BS is a base station's mast, and IRS the intelligent reflecting surface."


class View3D(NamedTuple):
    """A 3-D view: its script, its layers, the colours of what can be hidden, and a note."""

    script: str
    layers: Sequence[Layer]
    legend: dict[str, str]
    note: str


def scene_of(outcome: Outcome) -> View3D | None:
    """Return the view of an outcome that maps the levels over a site, and otherwise None."""
    if not {"site", "coverage", "place"} & set(outcome.figures):
        return None
    if "coverage.csv" in outcome.tables and outcome.tables["coverage.csv"].east_m.hasnans:
        return None
    view = SiteView.of(outcome) if "site.json" in outcome.documents else SiteView()
    layers, markers = layers_of(outcome, view), markers_of(outcome, view)
    if outcome.facts.get("target") == "holes":
        view.region = []
    if shown_option(outcome)[0] != "surface":
        # The rays are the surface's.
        view.rays = {}
    low, high = _window(view, markers, layers)
    view.buildings, within = _central_buildings(view, low, high)
    drawn = [traces.coverage_trace(view, each, _MOST_VALUES // len(layers)) for each in layers]
    for hidden in drawn[1:]:
        hidden.visible = False
    lines = {name: (rays, RAY_COLOURS[name], 4) for name, rays in view.rays.items() if rays}
    if view.region:
        lines["Region"] = [[*corners, corners[0]] for corners in view.regions], GREEN, 6
    drawn += [
        *traces.solid_traces(view, low, high),
        *(traces.lines_trace(name, *each) for name, each in lines.items()),
        *traces.device_traces(view, markers, reach_m=0.04 * (high - low)[0]),
    ]
    layout = {"template": "none", "margin": dict.fromkeys("lrtb", 0), "showlegend": False}
    figure = go.Figure(drawn, {**layout, "scene": _scene(markers, drawn, low, high)})
    source = (resources.files(__package__) / "view.js").read_text(encoding="utf-8")
    script = f"{plotly.offline.get_plotlyjs()}\n{source}\nshowView({figure.to_json()});"
    legend = {"Buildings": traces.BUILDING_COLOUR} | {
        k: colour for k, (_, colour, _) in lines.items()
    }
    dots = " The black dots are other places that were weighed." * any(not x.name for x in markers)
    note = f"{_colours_note(layers)}{dots} {_TERMS}".strip()
    if len(view.buildings) < within:
        note += f" Of {within:,} buildings, the {len(view.buildings):,} most central are shown."
    return View3D(script, layers, legend, note)


def _colours_note(layers: Sequence[Layer]) -> str:
    if not layers:
        return ""
    what = "the power gain from the BS, where a path is known"
    if layers[-1].scale.unit == "dBm":
        what = "the level that a phone shows (RSRP, reference signal received power)"
    change = ", or the difference that the change makes to it" * bool(layers[0].after)
    return f"Colours give {what}{change}. Point at them for the number."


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
    titles = {"x": "East (m)", "y": "North (m)", "z": ""}
    axes = {
        f"{axis}axis": {"title": title, "range": ends.tolist(), "nticks": 5} | _BARE
        for (axis, title), ends in zip(titles.items(), ends_m, strict=True)
    }
    axes["zaxis"]["visible"] = False
    # From a little to the side of where the surface faces, so that its wall does not hide it.
    bearings_deg = [
        x.pose[3] for x in sorted(markers[1:], key=lambda x: not x.is_chosen) if len(x.pose) > 3
    ]
    # The view is narrowest, and so largest, from near the middle of a side.
    facing = np.radians(90 * round(bearings_deg[0] / 90) + 15 if bearings_deg else 165)
    eye = [np.sin(facing), np.cos(facing), 1.3]
    name = {"ax": 0, "ay": -20, "arrowwidth": 1, "arrowhead": 0, "bgcolor": "white"}
    chosen = {"ay": -44, "bgcolor": VERMILION, "font": {"color": "white", "weight": "bold"}}
    return axes | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", np.ptp(ends_m, axis=1) / width_m, strict=True)),
        "dragmode": "turntable",
        "camera": {"eye": dict(zip("xyz", eye, strict=True))},
        "annotations": [
            {"text": each.name, "hovertext": traces.as_text(each.label), **name}
            | (chosen if each.is_chosen else {})
            | dict(zip("xyz", each.pose, strict=False))
            for each in sorted(markers, key=lambda each: each.is_chosen)
            if each.name
        ],
    }
