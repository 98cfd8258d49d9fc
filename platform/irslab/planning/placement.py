"""The result of a search: its tables, the sites that it hands on, and what it says."""

import textwrap
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import shapely

from irslab.arguments import as_whole_number
from irslab.errors import SiteError
from irslab.planning.layers import layer
from irslab.planning.search import Search
from irslab.planning.sentences import describe_coverage, describe_mount, describe_sizes
from irslab.planning.town import Town
from irslab.results import Result
from irslab.site.pose import Pose
from irslab.site.site import Region, Site
from irslab.tracing.rays import Rays

_SHOWN = [
    "rank", "east_m", "north_m", "height_m", "bearing_deg", "gain_db", "added_db", "served_share",
    "gained_m2", "rests_on_guesses",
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
    """

    table: pd.DataFrame
    sizes: pd.DataFrame
    cells: pd.DataFrame
    holes: pd.DataFrame
    candidates: pd.DataFrame
    why_no_more: str
    search: Search
    _town: Town = field(kw_only=True)
    _notes: str = field(kw_only=True)
    _rays: Rays = field(kw_only=True)

    @property
    def helps(self) -> bool:
        """Whether any mount helps."""
        return bool(self.table.chosen.any())

    def site(self, rank: int = 1) -> Site:
        """Return the site with the surface on one of the mounts, and the region that it serves."""
        if self.table.empty:
            raise SiteError(f"There is no mount to place: {self.why_no_more}.")
        row = self.table.iloc[as_whole_number("rank", rank, 1, len(self.table)) - 1]
        site = self._town.site
        centre_m = row.region_east_m, row.region_north_m, site.region.centre_m[2]
        square = Region(centre_m, self.search.region_m, self.search.region_m)
        return site.moved(
            bs=replace(site.bs, bearing_deg=self._town.bs_bearing_deg),
            irs=Pose((row.east_m, row.north_m, row.height_m), row.bearing_deg, row.tilt_deg),
            region=site.region if self.search.target == "region" else square,
            bs_aims_itself=False,
        )

    @property
    def geojson(self) -> dict[str, dict[str, Any]]:
        """The layers "mounts", "regions" and "holes"; none if the scene has no place on Earth."""
        if (origin := self._town.site.origin) is None:
            return {}
        table, holes = self.table, self.holes
        mounts = shapely.points(table[["east_m", "north_m"]].to_numpy(float))
        regions = [shapely.Polygon(self.site(k).region.corners()[:, :2]) for k in table["rank"]]
        return {
            "mounts": layer(mounts, table, origin),
            "regions": layer(regions, table[["rank", "served_before", "served_share"]], origin),
            "holes": layer(holes.outline, holes.drop(columns="outline"), origin),
        }

    @property
    def report(self) -> str:
        """The answer, the table of mounts, and what to doubt."""
        table, search, chosen = self.table, self.search, self.table[self.table.chosen]
        sentences = [
            describe_mount(row, f"surface {row.rank}" if len(chosen) > 1 else "the surface", search)
            for row in chosen.itertuples()
        ]
        if self.why_no_more:
            sentences.append(f"No {'further ' * self.helps}mount helps: {self.why_no_more}.")
        if len(tried := self.sizes[self.sizes["rank"] == 1]):
            sentences.append(describe_sizes(tried, table.served_before[0], search))
        if search.target == "holes" and len(self.cells):
            sentences.append(describe_coverage(self.cells, len(self.holes), search))
        lines = [textwrap.fill(each, 100) for each in sentences]
        if len(table):
            shown = table[_SHOWN].assign(served_share=table.served_share.map("{:.0%}".format))
            lines += ["", shown.to_string(index=False, float_format="%.1f"), ""]
        return "\n".join([*lines, textwrap.fill(self._notes, 100)])
