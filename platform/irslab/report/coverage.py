"""Heat maps of the gain over the region, and the distributions of SNR and rate."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure, SubFigure

from irslab.arrays import BoolArray, FloatArray
from irslab.report.style import PAGE_IN, Drawing, Look, StyledFigure, method_looks, route
from irslab.results import Outcome

_PIXELS = 160
# Groups of points that lie about this share of the whole extent apart get maps of their own.
_GAP_SHARE, _MOST_GROUPS = 1 / 12, 4


def draw_coverage(outcome: Outcome) -> Figure:
    """Draw a heat map for each method of coverage.csv, above the distributions of SNR and rate."""
    table, direct_path = outcome.tables["coverage.csv"], outcome.facts["direct_path"]
    methods = method_looks(table.method)
    if table.east_m.isna().any():
        figure = bottom = StyledFigure(figsize=(PAGE_IN, 2.5))
    else:
        means = table.pivot_table("gain_db", ["east_m", "north_m"], "method")
        points = means.index.to_frame().to_numpy()
        reach_m = (
            np.median(scipy.spatial.KDTree(points).query(points, [min(4, len(points))])[0]) or 1.0
        )
        groups = [means[members] for members in _groups(points, reach_m)]
        rows = -(-len(methods) // 5) * len(groups)
        figure = StyledFigure(figsize=(PAGE_IN, 2.5 + 2 * rows))
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(2 * rows, 2.5)).flat
        _draw_maps(top, groups, methods, rows, reach_m)
        top.suptitle(f"Gain {route(direct_path)}", size=9)
    ratio = {"sinr_db": "SINR (dB)"} if "sinr_db" in table else {"snr_db": "SNR (dB)"}
    labels = {**ratio, "efficiency_bps_hz": "Spectral efficiency (bit/s/Hz)"}
    for axes, (column, label) in zip(
        bottom.subplots(1, 2, sharey=True), labels.items(), strict=True
    ):
        lines = []
        for method, look in methods.items():
            values = np.sort(table[table.method == method][column])
            shares = np.arange(1, len(values) + 1) / len(values)
            # Markers cannot be spaced along a curve that is all −inf, where no path arrives.
            every = 0.15 if np.isfinite(values[-1]) else None
            style = {"color": look.colour, "marker": look.marker, "markevery": every}
            lines += axes.plot(values, shares, label=look.label, **style)
        axes.set(xlabel=label, ylabel="Share of locations below", ylim=(0, 1))
        axes.label_outer()
    bottom.legend(handles=lines, loc="outside lower center", ncols=5)
    return figure


def _groups(points: FloatArray, reach_m: float) -> list[BoolArray]:
    """Return the masks of the points that lie together, as those of distant regions do."""
    cell_m = max(_GAP_SHARE * np.ptp(points, axis=0).max(), 3 * reach_m)
    cells = ((points - points.min(axis=0)) // cell_m).astype(int)
    held = np.zeros(cells.max(axis=0) + 1, bool)
    held[*cells.T] = True
    labels, count = scipy.ndimage.label(held, np.ones((3, 3)))
    if count > _MOST_GROUPS:
        return [np.ones(len(points), bool)]
    return [labels[*cells.T] == label for label in range(1, count + 1)]


def _draw_maps(
    figure: SubFigure,
    groups: list[pd.DataFrame],
    methods: dict[str, Look],
    rows: int,
    reach_m: float,
) -> None:
    """Colour each pixel by its nearest evaluation point; one far from any stays blank."""
    every = pd.concat(groups).to_numpy()
    finite = every[np.isfinite(every)]
    scale = {"vmin": np.quantile(finite, 0.01), "vmax": finite.max()}
    panels = figure.subplots(rows, -(-len(methods) * len(groups) // rows), squeeze=False)
    for means, own in zip(groups, np.split(panels, len(groups)), strict=True):
        points = means.index.to_frame().to_numpy()
        east, north = np.linspace(points.min(axis=0) - 0.1, points.max(axis=0) + 0.1, _PIXELS).T
        pixels_m = np.stack(np.meshgrid(east, north), axis=-1)
        distance_m, nearest = scipy.spatial.KDTree(points).query(pixels_m)
        for axes, (method, look) in zip(own.flat, methods.items(), strict=False):
            gains = np.ma.masked_where(distance_m > 1.2 * reach_m, means[method].values[nearest])
            mesh = axes.pcolormesh(east, north, gains, rasterized=True, **scale)
            axes.set(title=look.label, aspect="equal", xlabel="East (m)", ylabel="North (m)")
            axes.grid(False)
            axes.label_outer()
            axes.tick_params(labelbottom=axes in own[-1])
        for axes in own.flat[len(methods) :]:
            axes.set_axis_off()
    figure.colorbar(mesh, ax=panels, label="Gain (dB)", shrink=0.8, extend="min")


FIGURES = {
    "coverage": Drawing(
        draw_coverage,
        "The maps show the gain under each design, if the locations have positions. The curves "
        "show the share of locations under each SNR or SINR, and each rate. Right is better.",
    )
}
