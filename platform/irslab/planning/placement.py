"""The result of a search: its tables, its layers for QGIS, and the sites that it hands on."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
import pandas as pd
import shapely
from annotated_types import Interval

from irslab.arguments import check
from irslab.arrays import FloatArray, IntArray
from irslab.errors import SiteError
from irslab.planning.findings import placement_outcome, why_it_does_not_help
from irslab.planning.holes import Cells
from irslab.planning.planner import Planner
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.planning.zones import Placed
from irslab.results import Outcome, Result
from irslab.site.frame import LocalFrame
from irslab.site.mapped import MappedSite
from irslab.site.pose import Pose
from irslab.site.site import Region, Site
from irslab.study.height_check import FACTORS, check_sites
from irslab.study.link_levels import LinkLevels, link_levels
from irslab.tracing.paths import PathSet
from irslab.tracing.rays import Rays
from irslab.units import to_db

logger = logging.getLogger(__name__)

LAYER_VERSION = 1
PLACEMENT_COLUMNS = [
    "rank", "east_m", "north_m", "height_m", "bearing_deg", "tilt_deg", "lat", "lon", "mount",
    "chosen", "helps", "score_db", "added_db", "gain_db", "direct_db", "steered_gain_db",
    "direct_diffracted_db", "strongest_paths_db", "served_before", "served_share", "gained_m2",
    "region_east_m", "region_north_m", "bs_interactions", "region_interactions", "at_an_edge",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Placement(Result):
    """Where to mount a surface. docs/files.md describes the columns.

    Attributes:
        table: placements.csv: the surfaces that were chosen, in order, then the first's runners-up.
        sizes: sizes.csv: other sizes of surface on the best mounts.
        cells: cells.csv: the coverage of each outdoor cell, before and after.
        holes: The BS's coverage holes, each with its `outline` as a Shapely polygon in metres.
        candidates: candidates.csv: every mount that was screened, with its estimated gain.
        why_no_more: Why fewer surfaces help than were asked for; empty if they all do.
        search: The settings.
        left_out: left_out.csv: the listed mounts that cannot be used, each with its `cause`.
    """

    table: pd.DataFrame
    sizes: pd.DataFrame
    cells: pd.DataFrame
    holes: pd.DataFrame
    candidates: pd.DataFrame
    why_no_more: str
    search: Search
    left_out: pd.DataFrame
    town: Town = field(kw_only=True)
    rays: Rays = field(kw_only=True)
    remarks: Outcome = field(kw_only=True)

    @property
    def helps(self) -> bool:
        """Whether any mount helps."""
        return bool(self.table.chosen.any())

    def site(self, rank: int = 1) -> Site:
        """Return the site with the surface on one of the mounts, and the region that it serves."""
        if self.table.empty:
            raise SiteError(f"There is no mount to place: {self.why_no_more}.")
        rank = check("rank", rank, Annotated[int, Interval(ge=1, le=len(self.table))])
        return _mounted(self.town, self.search, self.table.iloc[rank - 1])

    @property
    def geojson(self) -> dict[str, dict[str, Any]]:
        """The layers "mounts", "regions" and "holes"; none if the scene has no place on Earth."""
        if (origin := self.town.site.origin) is None:
            return {}
        table, holes = self.table, self.holes
        mounts = shapely.points(table[["east_m", "north_m"]].to_numpy(float))
        regions = [shapely.Polygon(self.site(k).region.corners()[:, :2]) for k in table["rank"]]
        return {
            "mounts": _layer(mounts, table, origin),
            "regions": _layer(regions, table[["rank", "served_before", "served_share"]], origin),
            "holes": _layer(holes.outline, holes.drop(columns="outline"), origin),
        }

    @property
    def outcome(self) -> Outcome:
        """Where to mount the surface, what to doubt, and all the tables."""
        found = placement_outcome(self.table, self.sizes, self.cells, self.search, self.why_no_more)
        return found + self.remarks + Outcome(tables={"candidates.csv": self.candidates})


def placement_table(planner: Planner, mounts: Sequence[Placed], chosen: int) -> pd.DataFrame:
    """Return placements.csv, of which the first `chosen` rows are the answer."""
    table = pd.DataFrame([each.row for each in mounts], columns=PLACEMENT_COLUMNS)
    ranks, for_holes = np.arange(1, len(mounts) + 1), planner.search.target == "holes"
    helps = [for_holes or not why_it_does_not_help(each, planner.equipment) for each in mounts]
    return table.assign(rank=ranks, chosen=ranks <= chosen, helps=helps)


def try_heights(planner: Planner, table: pd.DataFrame) -> pd.DataFrame:
    """Return the last columns of placements.csv: how each mount fares under other heights."""
    equipment, buildings = planner.equipment, planner.town.buildings

    def levels(paths: PathSet) -> LinkLevels:
        built = paths.facing(paths.irs.bearing_deg - equipment.imperfections.bearing_error_deg)
        return link_levels(built, equipment.surface, equipment.radio, equipment.model)

    rows = [[False, np.nan, np.nan]] * len(table)
    if len(table) and buildings and buildings.count("guessed"):
        logger.info("Tracing the mounts with the guessed heights as they are, lower and higher.")
        sites = [_mounted(planner.town, planner.search, row) for row in table.itertuples()]
        rows = [
            [each.matters, *each.table.set_index("heights").added_db.reindex(FACTORS)]
            for each in check_sites(sites, planner.tracing, planner.street, levels)
        ]
    kinds = {"rests_on_guesses": bool} | {f"added_if_{name}_db": float for name in FACTORS}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def cell_table(cells: Cells, added: FloatArray, hole: IntArray) -> pd.DataFrame:
    """Return cells.csv."""
    return pd.DataFrame(cells.points_m[:, :2], columns=["east_m", "north_m"]).assign(
        side_m=cells.side_m,
        before_db=to_db(cells.direct),
        after_db=to_db(cells.direct + added),
        hole=hole,
        by_path_solver=cells.solved,
    )


def candidate_table(mounts: pd.DataFrame, estimates: pd.Series) -> pd.DataFrame:
    """Return candidates.csv."""
    table = mounts[["east_m", "north_m", "height_m", "bearing_deg", "building"]]
    gains = estimates.reindex(table.index, fill_value=0.0).to_numpy(float)
    return table.assign(estimate_db=to_db(gains)).round({"bearing_deg": 1, "estimate_db": 2})


def _mounted(town: Town, search: Search, row: pd.Series) -> MappedSite:
    """Return the site of a row of placements.csv."""
    site, side_m = town.site, search.region_m
    square = Region(
        (row.region_east_m, row.region_north_m, site.region.centre_m[2]), side_m, side_m
    )
    return site.moved(
        bs=Pose(site.bs.position_m, town.bs.bearing_deg, site.bs.tilt_deg),
        irs=Pose((row.east_m, row.north_m, row.height_m), row.bearing_deg, row.tilt_deg),
        region=site.region if search.target == "region" else square,
        bs_aims_itself=False,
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
