"""What the 3-D view of an outcome colours, and which devices it marks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.report.site.solids import ground_level_m
from irslab.report.site.view import SiteView
from irslab.report.style import METHOD_NAMES
from irslab.results import Outcome

_PLAN = ["east_m", "north_m"]


class Layer(NamedTuple):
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


class Marker(NamedTuple):
    """A device, with its short name, its hover label, and its x, y, z and perhaps a bearing."""

    name: str
    label: str
    pose: Sequence[float]
    is_chosen: bool = True


def layers_of(outcome: Outcome, view: SiteView) -> list[Layer]:
    """Return the maps of the gain that an outcome's tables hold, the most telling first."""
    tables = outcome.tables
    if "coverage.csv" in tables:
        return _designs(tables["coverage.csv"], view)
    if "receiver_gains.csv" in tables:
        rows = tables["receiver_gains.csv"]
        points_m = rows[[*_PLAN, "z_m"]].to_numpy(float)
        return [Layer("By way of the steered surface", points_m, rows.steered_gain_db.to_numpy())]
    if "cells.csv" not in tables or (cells := tables["cells.csv"]).empty:
        return []
    titles = {"after_db": "With the surface"} if tables["placements.csv"].chosen.any() else {}
    return [
        Layer(title, cells[_PLAN].to_numpy(float), cells[name].to_numpy(float), cells.side_m.max())
        for name, title in (titles | {"before_db": "The BS alone"}).items()
    ]


def markers_of(outcome: Outcome, view: SiteView) -> list[Marker]:
    """Return the BS, and then the IRS or the mounts that were found for it."""
    markers = [Marker(name, name, pose) for name, pose in view.devices.items()]
    if "placements.csv" not in outcome.tables:
        return markers
    markers = markers[:1]
    for row in outcome.tables["placements.csv"].fillna({"mount": ""}).itertuples():
        z_m = float(ground_level_m(view, np.array([row.east_m, row.north_m]))[0]) + row.height_m
        label = f"Mount {row.rank}{row.mount and f': {row.mount}'}"
        pose = [row.east_m, row.north_m, z_m, row.bearing_deg]
        markers.append(Marker(str(row.rank), label, pose, bool(row.chosen)))
    return markers


def _designs(points: pd.DataFrame, view: SiteView) -> list[Layer]:
    """Return each method's mean over the trials: the best first, and UB and the baselines last."""
    medians_db = points.groupby("method").snr_db.median().sort_values(ascending=False)
    layers, last = [], {"ub": 1, "random": 2, "none": 3}
    for name in sorted(medians_db.index, key=lambda name: last.get(name, 0)):
        rows = points[points.method == name]
        # Each trial lists the view's receivers in order.
        means = rows.groupby(rows.groupby("trial").cumcount())[[*_PLAN, "gain_db"]].mean()
        z_m = np.array(view.receivers)[:, 2] if len(view.receivers) == len(means) else 0.0
        points_m = means[_PLAN].assign(z_m=z_m).to_numpy()
        layers.append(Layer(METHOD_NAMES.get(name, name), points_m, means.gain_db.to_numpy()))
    return layers
