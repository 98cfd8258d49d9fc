"""What the 3-D view of an outcome colours, and which devices it marks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from irslab.arrays import FloatArray
from irslab.report.cell_levels import CHANGE_COLOURS, CellLevels, Spot, spots_of
from irslab.report.site.solids import ground_level_m
from irslab.report.site.view import SiteView
from irslab.report.style import METHOD_NAMES
from irslab.results import Outcome

_PLAN = ["east_m", "north_m"]


class Scale(NamedTuple):
    """The range of some colours, its unit, and the name of Matplotlib's map of them."""

    low: float
    high: float
    unit: str = "dB"
    name: str = "viridis"

    @property
    def colours(self) -> list[str]:
        """From the lowest to the highest."""
        return [to_hex(each) for each in colormaps[self.name](np.linspace(0, 1, 17))]

    @property
    def ticks(self) -> list[str]:
        """At both ends and in the middle."""
        levels = np.linspace(self.low, self.high, 3)
        return [f"{each:z.4g} {self.unit}".replace("-", "−") for each in levels.round(1)]


class Layer(NamedTuple):
    """One choice of the coverage to show.

    Attributes:
        label: Its name in the menu.
        points_m: Receivers, shape (n, 3), or the centres of cells on the ground, shape (n, 2).
        levels: The value at each; −inf where no path was found.
        scale: Of its colours.
        side_m: The side of a cell, or 0 for receivers.
        after: The level at each, if its values are changes.
    """

    label: str
    points_m: FloatArray
    levels: FloatArray
    scale: Scale
    side_m: float = 0.0
    after: "Layer | None" = None


class Marker(NamedTuple):
    """A device, with its short name, its hover label, and its x, y, z and perhaps a bearing."""

    name: str
    label: str
    pose: Sequence[float]
    is_chosen: bool = False


def layers_of(outcome: Outcome, view: SiteView) -> list[Layer]:
    """Return the maps of the levels that an outcome's tables hold, the most telling first."""
    tables = outcome.tables
    if "coverage.csv" in tables:
        return _designs(tables["coverage.csv"], view)
    if "receiver_gains.csv" in tables:
        rows = tables["receiver_gains.csv"]
        points_m, gains_db = rows[[*_PLAN, "z_m"]].to_numpy(float), rows.steered_gain_db.to_numpy()
        return [Layer("By way of the steered surface", points_m, gains_db, _spanning(gains_db))]
    if "cells.csv" not in tables or tables["cells.csv"].empty:
        return []
    cells = CellLevels.of(outcome)
    scale = Scale(*cells.range, cells.unit)
    before = Layer("Today", cells.plan_m, cells.before, scale, cells.side_m)
    if not cells.change:
        return [before]
    after = before._replace(label=f"With {cells.change}", levels=cells.after)
    scale = Scale(-cells.most_db, cells.most_db, name=CHANGE_COLOURS)
    difference = Layer("Difference", cells.plan_m, cells.difference_db, scale, cells.side_m, after)
    return [difference, after, before]


def markers_of(outcome: Outcome, view: SiteView) -> list[Marker]:
    """Return the BS and the IRS, or the masts and the places that were found for the options."""
    if "placements.csv" not in outcome.tables:
        return [Marker(name, name, pose) for name, pose in view.devices.items()]

    def marker(spot: Spot) -> Marker:
        z_m = float(ground_level_m(view, np.array(spot.plan_m))[0]) + spot.height_m
        facing = [spot.bearing_deg] * int(np.isfinite(spot.bearing_deg))
        # More names would hide each other on a phone.
        name = spot.name if spot.is_chosen or spot.is_mast else ""
        return Marker(name, spot.label, [*spot.plan_m, z_m, *facing], spot.is_chosen)

    return list(map(marker, spots_of(outcome, view)))


def _spanning(gains_db: FloatArray) -> Scale:
    if not len(finite_db := gains_db[np.isfinite(gains_db)]):
        return Scale(-200.0, -100.0)
    return Scale(
        float(np.floor(np.quantile(finite_db, 0.01))), float(np.floor(finite_db.max())) + 1
    )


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
        layers.append((METHOD_NAMES.get(name, name), points_m, means.gain_db.to_numpy()))
    scale = _spanning(np.concatenate([[], *(gains_db for *_, gains_db in layers)]))
    return [Layer(*each, scale) for each in layers]
