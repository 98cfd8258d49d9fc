"""Heat maps of the gain over the region, and the distributions of SNR and rate."""

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure, SubFigure

from irslab.report.style import PAGE_IN, Drawing, Look, StyledFigure, method_looks, route
from irslab.results import Outcome

_PIXELS = 160


def draw_coverage(outcome: Outcome) -> Figure:
    """Draw a heat map for each method of coverage.csv, above the distributions of SNR and rate."""
    table, direct_path = outcome.tables["coverage.csv"], outcome.facts["direct_path"]
    methods = method_looks(table.method)
    rows = -(-len(methods) // 5)
    figure = StyledFigure(figsize=(PAGE_IN, 2.5 + 2 * rows))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(2 * rows, 2.5)).flat
    _draw_maps(top, table, methods, rows)
    top.suptitle(f"Gain {route(direct_path)}", size=9)
    labels = {"snr_db": "SNR (dB)", "efficiency_bps_hz": "Spectral efficiency (bit/s/Hz)"}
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


def _draw_maps(figure: SubFigure, table: pd.DataFrame, methods: dict[str, Look], rows: int) -> None:
    """Colour each pixel by its nearest evaluation point; one far from any stays blank."""
    means = table.pivot_table("gain_db", ["east_m", "north_m"], "method")
    points = means.index.to_frame().to_numpy()
    tree = scipy.spatial.KDTree(points)
    reach_m = np.median(tree.query(points, [min(4, len(points))])[0]) or 1.0
    east, north = np.linspace(points.min(axis=0) - 0.1, points.max(axis=0) + 0.1, _PIXELS).T
    distance_m, nearest = tree.query(np.stack(np.meshgrid(east, north), axis=-1))
    finite = means.to_numpy()[np.isfinite(means.to_numpy())]
    scale = {"vmin": np.quantile(finite, 0.01), "vmax": finite.max()}
    panels = figure.subplots(
        rows, -(-len(methods) // rows), squeeze=False, sharex=True, sharey=True
    )
    for axes, (method, look) in zip(panels.flat, methods.items(), strict=False):
        pixels = np.ma.masked_where(distance_m > 1.2 * reach_m, means[method].to_numpy()[nearest])
        mesh = axes.pcolormesh(east, north, pixels, rasterized=True, **scale)
        axes.set(title=look.label, aspect="equal", xlabel="East (m)", ylabel="North (m)")
        axes.grid(False)
        axes.label_outer()
    for axes in panels.flat[len(methods) :]:
        axes.set_axis_off()
    figure.colorbar(mesh, ax=panels, label="Gain (dB)", shrink=0.8, extend="min")


FIGURES = {
    "coverage": Drawing(
        draw_coverage,
        "Top: the gain over the region under each design. Bottom: the share of locations under "
        "each SNR and rate; a curve further to the right is better.",
    )
}
