"""The 3-D view of a site, which Plotly draws in the reader's browser."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely

from irslab.arrays import FloatArray
from irslab.report.page import traces
from irslab.report.page.traces import Layer, Marker
from irslab.report.site.plan import RAY_COLOURS
from irslab.report.site.solids import building_mesh, ground_level_m, ground_mesh
from irslab.report.site.view import SiteView
from irslab.report.style import GREEN, method_name
from irslab.results import Outcome

# These keep the view's data under about 3 MB, and the view quick to turn on a phone.
_MOST_CORNERS = 20_000
_MOST_VALUES = 40_000
_GROUND_POINTS = 81
_MARGIN = 0.15
_CONFIG = {
    "displaylogo": False,
    "displayModeBar": True,
    "modeBarButtons": [["zoom3d", "pan3d", "tableRotation", "resetCameraLastSave3d"]],
    "responsive": True,
    "typesetMath": False,
}


class Scene(NamedTuple):
    """A 3-D view as HTML, and what it shows."""

    html: str
    note: str


def scene_of(outcome: Outcome) -> Scene | None:
    """Return the view of an outcome that maps the gain over a site, and otherwise None."""
    if "place" in outcome.figures:
        return _of_placement(outcome)
    if "coverage" in outcome.figures:
        view = SiteView.of(outcome) if "site.json" in outcome.documents else SiteView()
        return _draw(view, _designs(outcome.tables["coverage.csv"], view))
    if "site" not in outcome.figures:
        return None
    if "receiver_gains.csv" not in outcome.tables:
        return _draw(SiteView.of(outcome), [])
    gains = outcome.tables["receiver_gains.csv"][["east_m", "north_m", "z_m", "steered_gain_db"]]
    points_m, gains_db = np.hsplit(gains.to_numpy(float), [3])
    layer = Layer("By way of the steered surface", points_m, gains_db.ravel())
    return _draw(SiteView.of(outcome), [layer])


def _designs(points: pd.DataFrame, view: SiteView) -> list[Layer]:
    """Return each method's mean over the trials: the best first, and UB and the baselines last."""
    medians_db = points.groupby("method").snr_db.median().sort_values(ascending=False)
    layers = []
    for name in sorted(medians_db.index, key=lambda name: name in ("ub", "random", "none")):
        rows = points[points.method == name]
        # Each trial lists the view's receivers in order.
        receiver = rows.groupby("trial").cumcount()
        means = rows.groupby(receiver)[["east_m", "north_m", "gain_db"]].mean()
        z_m = np.array(view.receivers)[:, 2] if len(view.receivers) == len(means) else 0.0
        points_m = means.assign(z_m=z_m)[["east_m", "north_m", "z_m"]].to_numpy()
        layers.append(Layer(method_name(name), points_m, means.gain_db.to_numpy()))
    return layers


def _of_placement(outcome: Outcome) -> Scene:
    view, cells = SiteView.of(outcome), outcome.tables["cells.csv"]
    mounts = outcome.tables["placements.csv"].fillna({"mount": ""})
    if outcome.facts["target"] == "holes" and mounts.empty:
        view.region = []
    markers = []
    for row in mounts.itertuples():
        z_m = float(ground_level_m(view, np.array([row.east_m, row.north_m]))[0]) + row.height_m
        label = f"Mount {row.rank}{row.mount and f': {row.mount}'}"
        pose = [row.east_m, row.north_m, z_m, row.bearing_deg]
        markers.append(Marker(str(row.rank), label, pose, bool(row.chosen)))
    titles = {"after_db": f"With the surface{'s' * int(mounts.chosen.sum() > 1)}"}
    titles = (titles if mounts.chosen.any() else {}) | {"before_db": "The BS alone"}
    plan_m = cells[["east_m", "north_m"]].to_numpy(float)
    layers = [
        Layer(title, plan_m, cells[column].to_numpy(float), cells.side_m.max())
        for column, title in titles.items()
        if len(cells)
    ]
    # The colours are those of place.png.
    threshold_db = outcome.facts["threshold_db"]
    return _draw(view, layers, markers, (threshold_db - 25, threshold_db + 45))


def _draw(
    view: SiteView,
    layers: Sequence[Layer],
    mounts: Sequence[Marker] | None = None,
    range_db: tuple[float, float] | None = None,
) -> Scene:
    """Return the 3-D view of a site.

    Args:
        view: The ground, the buildings, the devices and the rays.
        layers: The coverage. The first is shown, and a menu has the others.
        mounts: Take the place of the view's own IRS.
        range_db: The ends of the colour scale; by default those of the layers.
    """
    markers = [Marker(name, name, pose) for name, pose in view.devices.items()]
    markers = markers if mounts is None else [markers[0], *mounts]
    low, high = _window(view, markers, layers)
    nearest = _nearest_buildings(view, low, high)
    shown = nearest[: _affordable(nearest)]
    drawn = [traces.coverage_trace(view, each, _MOST_VALUES // len(layers)) for each in layers]
    for hidden in drawn[1:]:
        hidden.visible = False
    drawn += [
        traces.ground_trace(
            view, ground_mesh(view, low, high, _GROUND_POINTS if view.ground else 2)
        ),
        traces.buildings_trace(building_mesh(replace(view, buildings=shown), low, high)),
        *(traces.lines_trace(k, rays, RAY_COLOURS[k], 4) for k, rays in view.rays.items() if rays),
        *traces.device_traces(view, markers, reach_m=0.04 * (high - low)[0]),
    ]
    if view.region:
        drawn.append(traces.lines_trace("Region", [[*view.region, view.region[0]]], GREEN, 6))
    if view.receivers and not layers:
        drawn.append(traces.receivers_trace(np.array(view.receivers[:_MOST_VALUES])))
    layout = _layout(layers, range_db or _range_db(layers))
    figure = go.Figure(drawn, {**layout, "scene": _scene(markers, drawn, low, high)})
    notes = []
    if layers:
        notes.append(f"Colours give the power gain ({layers[0].label}).")
        if len(layers) > 1:
            notes = ["Colours give the power gain of what is chosen in the menu."]
        if layers[0].side_m:
            notes.append("Bare ground has no known path, or was not mapped.")
    if len(shown) < len(nearest):
        notes.append(f"Of {len(nearest):,} buildings, the {len(shown):,} most central are shown.")
    return Scene(figure.to_html(_CONFIG, full_html=False, div_id="scene"), " ".join(notes))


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


def _range_db(layers: Sequence[Layer]) -> tuple[float, float]:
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
