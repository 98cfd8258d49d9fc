"""The result of a search: its tables, its layers for QGIS, and the sites that it hands on."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
import shapely
from annotated_types import Interval

from irslab.arguments import check
from irslab.arrays import FloatArray, IntArray
from irslab.errors import SiteError
from irslab.network.sectors import Transmitter
from irslab.planning.advice import decision_outcome
from irslab.planning.findings import surfaces_outcome
from irslab.planning.search import Search
from irslab.planning.surfaces import mounted
from irslab.planning.town import Town
from irslab.radio.hardware.surface import Surface
from irslab.results import Outcome, Result
from irslab.site.frame import LocalFrame
from irslab.site.site import Site
from irslab.tracing.rays import Rays

LAYER_VERSION = 1
PLACEMENT_COLUMNS = [
    "rank", "east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "lat", "lon", "mount",
    "chosen", "helps", "score_db", "added_db", "gain_db", "direct_db", "steered_gain_db",
    "direct_diffracted_db", "strongest_paths_db", "served_before", "served_share", "gained_m2",
    "region_east_m", "region_north_m", "bs_interactions", "region_interactions", "at_an_edge",
    "rests_on_guesses", "added_if_lower_db", "added_if_higher_db", "gained_low_m2",
    "gained_high_m2", "sector",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Placement(Result):
    """What to mount, and where. docs/files.md describes the columns.

    Attributes:
        options: options.csv: the six options, each at its best place, and which is `recommended`.
        test_points: test_points.csv: where to check each option, and the RSRP to expect.
        table: placements.csv: the surfaces that were chosen, in order, then the first's runners-up.
        sizes: sizes.csv: other sizes of surface on the best mounts.
        cells: cells.csv: the coverage of each outdoor cell, before and after.
        holes: The coverage holes, each with its `outline` as a Shapely polygon in metres.
        candidates: candidates.csv: every mount that was screened, with its estimated gain.
        why_no_more: Why fewer surfaces help than were asked for; empty if they all do.
        search: The settings.
        left_out: left_out.csv: the listed mounts that cannot be used, each with its `cause`.
        pattern: The states that the option `surface` holds; None if it has no place.
        surface: The hardware, with the loss that it was given.
        carrier_hz: The carrier that the devices are built for.
    """

    options: pd.DataFrame
    test_points: pd.DataFrame
    table: pd.DataFrame
    sizes: pd.DataFrame
    cells: pd.DataFrame
    holes: pd.DataFrame
    candidates: pd.DataFrame
    why_no_more: str
    search: Search
    left_out: pd.DataFrame
    pattern: IntArray | None
    surface: Surface
    carrier_hz: float
    area_m2: float = field(kw_only=True)
    town: Town = field(kw_only=True)
    sectors: dict[str, Transmitter] = field(kw_only=True)
    rays: Rays = field(kw_only=True)
    remarks: Outcome = field(kw_only=True)

    @property
    def recommended(self) -> str:
        """The name of the option to take."""
        return str(self.options.option[self.options.recommended].item())

    @property
    def helps(self) -> bool:
        """Whether a surface helps on any mount."""
        return bool(self.table.chosen.any())

    def site(self, rank: int | None = None) -> Site:
        """Return the site with the surface on a mount, its sector as the BS, and its region.

        Without a rank, it is the first of `sites`.
        """
        if self.table.empty:
            raise SiteError(f"There is no mount to place: {self.why_no_more}.")
        if rank is None:
            return self.sites[0]
        rank = check("rank", rank, Annotated[int, Interval(ge=1, le=len(self.table))])
        return self._site(self.table[rank - 1 : rank])

    @property
    def sites(self) -> list[Site]:
        """For each sector that feeds chosen surfaces, a site with all of those and their regions.

        The fields of different sectors do not add. If no surface helps, it has the best mount. Give
        `deploy` the panels of all the surfaces, if each has several.
        """
        rows = self.table[self.table.chosen] if self.helps else self.table[:1]
        return [self._site(own) for _, own in rows.groupby("sector", sort=False)]

    def _site(self, rows: pd.DataFrame) -> Site:
        first, *others = (
            mounted(self.town, self.search, self.sectors[row.sector], row)
            for row in rows.itertuples()
        )
        regions = [None if each.region is first.region else each.region for each in others]
        return first.moved(more_irs=[each.irs for each in others], more_regions=regions)

    @property
    def geojson(self) -> dict[str, dict[str, Any]]:
        """The layers "options", "mounts", "regions" and "holes", if the scene is on Earth."""
        if (origin := self.town.site.origin) is None:
            return {}
        table, holes = self.table, self.holes
        placed = {"options": self.options.dropna(subset="east_m"), "mounts": table}
        regions = [shapely.Polygon(self.site(k).region.corners()[:, :2]) for k in table["rank"]]
        return {
            **{
                name: _layer(shapely.points(x[["east_m", "north_m"]].to_numpy(float)), x, origin)
                for name, x in placed.items()
            },
            "regions": _layer(regions, table[["rank", "served_before", "served_share"]], origin),
            "holes": _layer(holes.outline, holes.drop(columns="outline"), origin),
        }

    @property
    def outcome(self) -> Outcome:
        """What to do, what to doubt, and all the tables."""
        decision = decision_outcome(self.options, self.test_points, self.search, self.area_m2)
        found = surfaces_outcome(self.table, self.sizes, self.cells, self.search, self.why_no_more)
        beside = replace(
            found, answer="", warnings=[], notes=[*found.answer.splitlines(), *found.notes]
        )
        if (chosen := self.table[self.table.chosen.astype(bool)]).sector.nunique() > 1:
            fed = chosen.groupby("sector", sort=False)["rank"]
            listed = "; ".join(f"{name} feeds {', '.join(map(str, own))}" for name, own in fed)
            apart = f"The fields of different sectors do not add, so each has a scene: {listed}."
            beside += Outcome(notes=[apart])
        return (
            decision + beside + self.remarks + Outcome(tables={"candidates.csv": self.candidates})
        )


def _layer(
    shapes: Sequence[shapely.Geometry], table: pd.DataFrame, origin: LocalFrame
) -> dict[str, Any]:
    """Return GeoJSON of shapes in local metres, each with a row of the table as its properties.

    JSON has no infinity, so such a level is null.
    """

    def degrees(points_m: FloatArray) -> FloatArray:
        return np.column_stack(origin.to_geographic(*points_m.T)[::-1]).round(8)

    outlines = (shapely.orient_polygons(shapely.transform(each, degrees)) for each in shapes)
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(shapely.to_geojson(outline))}
        for outline, row in zip(outlines, json.loads(table.to_json(orient="records")), strict=True)
    ]
    return {"type": "FeatureCollection", "format_version": LAYER_VERSION, "features": features}
