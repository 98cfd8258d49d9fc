"""Sectors on a site, and their links to any points. Each mast's trace is a task of the cache."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.network import places
from irslab.network.sectors import Mast, Transmitter, masts_of
from irslab.network.street.corridors import Surroundings
from irslab.network.street.links import Links
from irslab.radio.channel.model import ChannelModel, Radio
from irslab.tracing.paths import Paths
from irslab.tracing.site_tracer import SiteTracer

# Of a reading's power, the paths beyond these hold well under 0.1 dB.
_PATHS_PER_POINT = 12
_POINTS_AT_ONCE = 60_000
# Pure rays miss a measured campus by 11 dB, where the street's levels miss it by 8.
_RAYS_DOUBT = 11 / 8


@dataclass(frozen=True, eq=False)
class Network:
    """Sectors on a traced site. With `is_pure`, their levels are those of the rays alone."""

    tracing: SiteTracer
    sectors: list[Transmitter]
    is_pure: bool = False

    @classmethod
    def of(
        cls,
        tracing: SiteTracer,
        table: pd.DataFrame | None,
        radio: Radio,
        model: ChannelModel,
        noise_figure_db: float,
    ) -> Self:
        """Put a list of sectors on the map, or without one the scene's BS."""
        site, through_walls = tracing.site, tracing.tracer.transmission
        bs = Transmitter.of_the_scene(site.bs, radio, model, tracing.carrier_hz)
        if table is None:
            (at_m,) = places.mount(site, [bs.name], np.array([bs.pose.position_m]), through_walls)
            sectors = [replace(bs, pose=replace(bs.pose, position_m=at_m))]
        else:
            places_m = np.c_[places.plan_m(site, table, "network.sectors"), table.height_m]
            positions_m = places.mount(site, list(table.sector), places_m, through_walls)
            rows = zip(table.itertuples(), positions_m, strict=True)
            sectors = [bs.listed(row, at_m, noise_figure_db) for row, at_m in rows]
        return cls(tracing, sectors, model.levels == "rays")

    @cached_property
    def masts(self) -> list[Mast]:
        """The groups of sectors that share a trace."""
        return masts_of(self.sectors)

    @property
    def reference_dbm(self) -> float:
        """The highest power that a sector sends in one resource element."""
        return max(each.reference_dbm for each in self.sectors)

    @cached_property
    def surroundings(self) -> Surroundings:
        """The buildings, woods and ground."""
        return Surroundings.of(self.tracing.site)

    @cached_property
    def is_indoors(self) -> BoolArray:
        """Which masts are inside a building."""
        return self.surroundings.is_indoors(np.array([mast.position_m for mast in self.masts]))

    def links(self, mast: Mast, points_m: FloatArray) -> Iterator[tuple[IntArray, Links]]:
        """Yield a mast's links to points (n, 3) with their z, a strip of them at a time."""
        tracing = self.tracing.on(self.tracing.site, mast.carrier_hz)
        strips = 1 + len(points_m) // _POINTS_AT_ONCE
        # The path over the roofs fills in for the rays that are saved here.
        rays = max(tracing.tracer.bs_rays // 2, 1)
        for some in np.array_split(np.lexsort(points_m.T), strips) if len(points_m) else ():
            paths = tracing.cached_fan(mast.position_m, points_m[some], rays, _PATHS_PER_POINT)
            yield some, self.links_of(paths, mast.position_m, points_m[some], mast.carrier_hz)

    def some_links(self, mast: Mast, points_m: FloatArray, wanted: IntArray) -> Links:
        """Return the `links` to some of the points, in their order. All are traced, or cached."""
        strips = [
            (some[kept := np.flatnonzero(np.isin(some, wanted))], links.rows(kept))
            for some, links in self.links(mast, points_m)
        ]
        numbers, parts = zip(*strips, strict=True)
        return Links.concatenate(parts).rows(np.argsort(np.concatenate(numbers)))

    def links_of(
        self, rays: Paths, source_m: FloatArray, targets_m: FloatArray, carrier_hz: float
    ) -> Links:
        """Return the links of any source's rays."""
        corridors = self.surroundings.corridors(source_m, targets_m, carrier_hz)
        links = Links.of(rays, corridors, carrier_hz)
        if self.is_pure:
            return replace(links.of_rays_alone(rays), sd_db=_RAYS_DOUBT * links.sd_db)
        return links


def sector_gain_db(sector: Transmitter, links: Links) -> FloatArray:
    """Return a sector's gain on its mast's links, with its antenna and at its own carrier."""
    shift_db = 20 * np.log10(sector.carrier_hz / links.carrier_hz)
    return links.gain_db(sector.antenna, sector.pose) - shift_db
