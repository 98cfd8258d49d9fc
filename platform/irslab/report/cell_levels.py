"""Levels in cells: their image, and what a search's figures and 3-D view both show."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray
from irslab.planning.advice import NAMES
from irslab.report.site.solids import ground_level_m
from irslab.report.site.view import SiteView
from irslab.results import Outcome

PLAN = ["east_m", "north_m"]
CHANGE_COLOURS = "RdBu"
# The colours reach so far under and over the threshold, and a difference's within these bounds.
_RANGE_DB, _CHANGE_DB = (-25, 45), (3, 30)
_SAME_SPOT_M = 3.0


def cell_image(
    plan_m: FloatArray, side_m: float, values: FloatArray
) -> tuple[FloatArray, dict[str, Any]]:
    """Return square cells' values on their grid, and where `imshow` or `contour` must put it.

    It has an empty cell on every side, so that a line round the cells closes.
    """
    first_m, last_m = plan_m.min(axis=0), plan_m.max(axis=0)
    east, north = np.rint((plan_m - first_m) / side_m).astype(int).T + 1
    image = np.full((north.max() + 2, east.max() + 2), np.nan)
    image[north, east] = values
    ends_m = np.column_stack([first_m - 1.5 * side_m, last_m + 1.5 * side_m])
    return image, {"extent": ends_m.ravel(), "origin": "lower"}


def shown_option(outcome: Outcome) -> tuple[str, bool]:
    """Return the option to draw, and whether it is advised.

    If nothing is to be done, it is a surface that helps its region, or else the best of the others.
    """
    if (options := outcome.tables.get("options.csv")) is None:
        return "surface", True
    if (option := options.option[options.recommended].item()) != "nothing":
        return option, True
    if outcome.tables["placements.csv"].chosen.any():
        return "surface", False
    return next(iter(options.dropna(subset="east_m").sort_values("rank").option), ""), False


class CellLevels(NamedTuple):
    """The cells' levels before and after the change that is shown.

    Attributes:
        change: Its name; empty if there is none.
        unit: "dBm" for RSRP, or "dB" if the threshold was given as a gain.
    """

    plan_m: FloatArray
    side_m: float
    before: FloatArray
    after: FloatArray
    change: str
    threshold: float
    unit: str

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        """Return those of a search. One of an earlier release has only its surfaces."""
        cells, facts = outcome.tables["cells.csv"], outcome.facts
        before, after = cells[["before_db", "after_db"]].to_numpy(float).T
        count = outcome.tables["placements.csv"].chosen.sum()
        change = {0: "", 1: "the surface"}.get(count, "the surfaces")
        option, is_advised = shown_option(outcome)
        if "options.csv" in outcome.tables and option and (option != "surface" or count < 2):
            reference_dbm = outcome.tables["sectors.csv"].reference_dbm.max()
            after, change = cells[f"{option}_dbm"].to_numpy(float) - reference_dbm, NAMES[option]
        change += " (not advised)" * (bool(change) and not is_advised)
        threshold, unit = facts["threshold_db"], "dB"
        if facts.get("threshold_dbm") is not None:
            threshold, unit = facts["threshold_dbm"], "dBm"
        shift_db = threshold - facts["threshold_db"]
        side_m = cells.side_m.max() if len(cells) else 20
        plan_m = cells[PLAN].to_numpy(float)
        return cls(plan_m, side_m, before + shift_db, after + shift_db, change, threshold, unit)

    @property
    def range(self) -> tuple[float, float]:
        """Of the levels' colours."""
        return self.threshold + _RANGE_DB[0], self.threshold + _RANGE_DB[1]

    @property
    def difference_db(self) -> FloatArray:
        """After less before. A cell without a path counts as at the bottom of the colours."""
        before = np.where(
            np.isneginf(self.before), np.minimum(self.range[0], self.after), self.before
        )
        return np.subtract(
            self.after, before, out=np.full(len(before), np.nan), where=before > -np.inf
        )

    @property
    def most_db(self) -> float:
        """How far the difference's colours reach either way."""
        largest_db = np.quantile(np.append(np.nan_to_num(np.abs(self.difference_db)), 0), 0.995)
        return float(np.clip(np.ceil(largest_db), *_CHANGE_DB))


class Spot(NamedTuple):
    """A mast or a mount, with a short name and a longer label."""

    name: str
    label: str
    plan_m: tuple[float, float]
    height_m: float
    bearing_deg: float = np.nan
    is_chosen: bool = False
    is_mast: bool = False


def spots_of(outcome: Outcome, view: SiteView) -> list[Spot]:
    """Return a search's masts, the place of each option, and the surfaces that go with it."""
    surfaces, options = outcome.tables["placements.csv"], outcome.tables.get("options.csv")
    option, is_advised = shown_option(outcome)
    if options is None:
        east_m, north_m, z_m = view.devices["BS"][:3]
        height_m = z_m - float(ground_level_m(view, np.array([east_m, north_m]))[0])
        spots = [Spot("BS", "BS", (east_m, north_m), height_m, is_mast=True)]
        rows = surfaces.assign(
            name="mount " + surfaces["rank"].astype(str), is_shown=surfaces.chosen
        )
    else:
        masts = outcome.tables["sectors.csv"].groupby(["east_m", "north_m", "height_m"]).sector
        spots = [
            Spot("BS", f"Sectors: {', '.join(map(str, names))}", place[:2], place[2], is_mast=True)
            for place, names in masts
        ]
        rows = options.assign(name=options.option, is_shown=options.option == option)
        rows = rows.dropna(subset="east_m")
        if option == "surface" and surfaces.chosen.sum() > 1:
            rows = surfaces[surfaces.chosen].assign(name="surface", is_shown=True)
    for row in rows.sort_values("is_shown", ascending=False, kind="stable").itertuples():
        name = (
            f"{'Chosen' if is_advised else 'Not advised'}: {row.name}" if row.is_shown else row.name
        )
        host = f", on {row.mount}" if pd.notna(row.mount) and row.mount != "" else ""
        label = f"{name[0].upper()}{name[1:]}{host}"
        plan_m, is_chosen = (row.east_m, row.north_m), bool(row.is_shown)
        # Options that share a place share its mark, or the marks would hide each other.
        gaps_m = np.linalg.norm(np.subtract([each.plan_m for each in spots], plan_m), axis=1)
        if gaps_m.min() < _SAME_SPOT_M and not is_chosen:
            other = spots[nearest := gaps_m.argmin()]
            spots[nearest] = other._replace(label=f"{other.label}; also the place for: {row.name}")
        else:
            spots.append(Spot(name, label, plan_m, row.height_m, row.bearing_deg, is_chosen))
    return spots
