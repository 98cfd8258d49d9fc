"""The figures of a prediction: maps of its levels and of service, and its test on a drive."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from irslab.network.findings import MODELS
from irslab.network.service import SQUARE_M
from irslab.report.cell_levels import PLAN, cell_image
from irslab.report.site.plan import HALO, draw_footprints
from irslab.report.site.view import SiteView
from irslab.report.style import (
    BLUE,
    COLOURS,
    GREY,
    PAGE_IN,
    VERMILION,
    Drawing,
    StyledFigure,
    add_credit,
    literal,
)
from irslab.results import Outcome

# Okabe and Ito's colours without grey and black, then some of Tol's.
_SERVERS = (*COLOURS[:6], "#F0E442", "#332288", "#882255", "#44AA99", "#999933", "#661100")
_MOST_NAMED_MASTS = 12


def draw_rsrp(outcome: Outcome) -> Figure:
    """Draw the best server's RSRP, with each spot's highest reading on the same scale."""
    town = _Town(outcome)
    figure = StyledFigure(figsize=(PAGE_IN, 1.0 + 5.6 * town.aspect))
    axes, threshold_dbm = figure.add_subplot(), outcome.facts["threshold_dbm"]
    levels_dbm = town.best.rsrp_dbm[np.isfinite(town.best.rsrp_dbm)]
    low, high = np.quantile([*levels_dbm, threshold_dbm], [0.01, 0.99]) + np.array([-2, 2])
    colours = town.draw(axes, town.best.rsrp_dbm, "viridis", Normalize(low, high))
    if (spots := town.spots) is not None:
        size = np.clip((380 * 5 / town.width_m) ** 2, 3, 16)
        look: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm, "label": "Drive test"}
        look |= {"edgecolors": "black", "linewidths": 0.06 * size**0.5, "zorder": 3}
        axes.scatter(spots.east_m, spots.north_m, size, spots.rsrp_dbm, **look)
    town.name_masts(axes)
    label = "RSRP of the best server (dBm)"
    bar = figure.colorbar(colours, ax=axes, label=label, shrink=0.7, extend="both")
    bar.ax.axhline(threshold_dbm, color="white", linewidth=0.8)
    axes.set_title(town.view.credit, loc="right", fontsize=6)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def draw_service(outcome: Outcome) -> Figure:
    """Draw the best server, its SINR, the chance of service, and the doubt of the level."""
    town = _Town(outcome)
    best, figure = town.best, StyledFigure(figsize=(PAGE_IN, 1.7 + 5.2 * town.aspect))
    (server, sinr), (chance, doubt) = figure.subplots(2, 2, sharex=True, sharey=True)
    names = list(town.sectors.sector[town.sectors.sector.isin(best.sector)])
    colour = best.sector.map({name: k % len(_SERVERS) for k, name in enumerate(names)})
    shown = min(len(names), len(_SERVERS))
    scale = town.draw(
        server, colour, ListedColormap(_SERVERS[:shown]), Normalize(-0.5, shown - 0.5)
    )
    bar = figure.colorbar(scale, ax=server, shrink=0.7)
    # With more sectors than colours, a colour only tells neighbours apart.
    named = names if len(names) == shown else []
    bar.set_ticks(range(len(named)), labels=[literal(name[:12]) for name in named])
    server.set_title("Best server")
    level = f"{outcome.facts['threshold_dbm']:g} dBm".replace("-", "−")
    for axes, values, colours, norm, title in (
        (sinr, best.sinr_db, "cividis", Normalize(-10, 30), "SINR (dB)"),
        (chance, 100 * best.served_chance, "viridis", Normalize(0, 100), f"Chance of {level} (%)"),
        (doubt, best.sd_db, "YlGnBu", Normalize(3, 10), "Deviation of a reading (dB)"),
    ):
        extend = "neither" if axes is chance else "both"
        figure.colorbar(town.draw(axes, values, colours, norm), ax=axes, shrink=0.7, extend=extend)
        axes.set_title(title)
    for axes in (server, sinr, chance, doubt):
        if town.spots is not None:
            track = town.spots[PLAN].to_numpy().T
            axes.scatter(*track, 0.6, "black", linewidths=0, label="Drive test", zorder=3)
        axes.label_outer()
    for row in outcome.tables["next_drive.csv"].itertuples():
        corner = np.array([row.east_m, row.north_m]) // SQUARE_M * SQUARE_M
        label = "Drive next" if row.rank == 1 else None
        square = Rectangle(tuple(corner), SQUARE_M, SQUARE_M, fill=False, ec=VERMILION, label=label)
        doubt.add_patch(square).set_zorder(4)
        doubt.text(row.east_m, row.north_m, str(row.rank), ha="center", va="center", **HALO)
    figure.legend(handles=doubt.get_legend_handles_labels()[0], loc="outside lower center", ncols=3)
    add_credit(figure, town.view.credit)
    return figure


def draw_drive_test(outcome: Outcome) -> Figure:
    """Draw predicted against measured RSRP on held-out squares, and each model's errors."""
    spots = outcome.tables["readings.csv"].dropna(subset=list(MODELS))
    spots, figure = spots[~spots.at_floor], StyledFigure(figsize=(PAGE_IN, 3.4))
    against, errors = figure.subplots(1, 2)
    pairs_dbm = spots[["rsrp_dbm", "held_out_dbm"]].to_numpy().T
    ends = pairs_dbm.min() - 2, pairs_dbm.max() + 2
    faint = np.clip(25 / np.sqrt(len(spots)), 0.05, 0.8)
    against.scatter(*pairs_dbm, 5, BLUE, alpha=faint, linewidths=0, rasterized=True)
    against.plot(ends, ends, color="black", linewidth=0.7)
    against.set(xlabel="Measured RSRP (dBm)", ylabel="Predicted, held out (dBm)")
    against.set(xlim=ends, ylim=ends, aspect="equal")
    shares = np.linspace(0, 0.99, 100)
    looks = (BLUE, "-"), (VERMILION, "--"), (GREY, ":")
    for (column, name), (colour, style) in zip(MODELS.items(), looks, strict=True):
        sizes_db = (spots[column] - spots.rsrp_dbm).abs().quantile(shares)
        errors.plot(sizes_db, 100 * shares, style, color=colour, label=name)
    errors.set(xlabel="Error (dB)", ylabel="Spots within it (%)", xlim=(0, None), ylim=(0, 100))
    errors.legend(loc="lower right")
    return figure


class _Town:
    """What all the maps of a prediction share."""

    def __init__(self, outcome: Outcome) -> None:
        tables, self.cell_m = outcome.tables, outcome.facts["cell_m"]
        self.view, self.sectors = SiteView.of(outcome), tables["sectors.csv"]
        self.best, self.plan_m = tables["best.csv"], tables["points.csv"][PLAN].to_numpy(float)
        self.spots = None
        if "readings.csv" in tables:
            heard = tables["readings.csv"].groupby([*PLAN, "sector"]).rsrp_dbm.mean()
            self.spots = heard.groupby(PLAN).max().reset_index()
        places_m = np.vstack([self.plan_m, self.sectors[PLAN]])
        margin_m = self.cell_m / 2 if self.cell_m else 5 + 0.05 * np.ptp(places_m, axis=0).max()
        # A route along one street is still shown with its surroundings.
        sides_m = np.ptp(places_m, axis=0) + 2 * margin_m
        sides_m = sides_m.clip(0.4 * sides_m.max())
        centre_m = (places_m.min(axis=0) + places_m.max(axis=0)) / 2
        self.low, self.high = centre_m - sides_m / 2, centre_m + sides_m / 2
        self.width_m, self.aspect = sides_m.max(), min(sides_m[1] / sides_m[0], 1.15)

    def draw(self, axes: Axes, values: pd.Series, colours: Any, norm: Normalize) -> ScalarMappable:
        """Draw a value for each point over the buildings, and the masts with their bearings."""
        draw_footprints(axes, self.view, self.low, self.high)
        scale, shown = ScalarMappable(norm, colours), values.clip(lower=-1e3).to_numpy(float)
        if self.cell_m is None:
            size = np.clip(8000 / len(shown), 3, 30) * (axes.get_position().width + 0.2)
            east_m, north_m = self.plan_m.T
            axes.scatter(east_m, north_m, size, scale.to_rgba(shown), marker="s", lw=0, zorder=2)
        else:
            image, where = cell_image(self.plan_m, self.cell_m, shown)
            axes.imshow(image, scale.cmap, norm, interpolation="nearest", zorder=0.8, **where)
        masts = self.sectors
        bearings = np.radians(masts.get("fitted_bearing_deg", masts.bearing_deg).to_numpy(float))
        tips_m = 0.035 * self.width_m * np.array([np.sin(bearings), np.cos(bearings)])
        ends = np.stack([masts[PLAN].T, masts[PLAN].T + tips_m], axis=1)
        axes.plot(*ends, color=VERMILION, linewidth=1.2, **HALO)
        marker: dict[str, Any] = {"color": VERMILION, "mec": "white", "ms": 6, "zorder": 8}
        axes.plot(masts.east_m, masts.north_m, "^", label="Mast", **marker)
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        return scale

    def name_masts(self, axes: Axes) -> None:
        """Write the sectors' names beside their masts, if there are few enough to read."""
        masts = self.sectors.groupby([self.sectors.east_m.round(), self.sectors.north_m.round()])
        for place, own in masts.sector if len(masts) <= _MOST_NAMED_MASTS else ():
            names = literal(textwrap.shorten(", ".join(own), 30, placeholder=" …"))
            axes.annotate(names, place, (7, -11), textcoords="offset points", size=7, **HALO)


FIGURES = {
    "rsrp": Drawing(
        draw_rsrp,
        "The best server's RSRP. A mast's lines are its sectors' bearings. Dots, if any, are the "
        "drive test's highest readings, on the same scale.",
    ),
    "service": Drawing(
        draw_service,
        "The best server and its SINR, the chance that any sector reaches the threshold, and how "
        "far a reading may be off. Readings in the numbered squares would teach most.",
    ),
    "drive_test": Drawing(
        draw_drive_test,
        "The drive test against what is predicted without its own square of 50 m. On the right, "
        "a higher line is a better model.",
    ),
}
