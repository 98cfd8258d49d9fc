"""A region to serve, with the signal that it has already, and a surface that was placed for one."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.planning.planner import MANY_PATHS, Planner, batches
from irslab.site.pose import Pose
from irslab.site.site import Region
from irslab.study.receivers import SAMPLE_SIDE
from irslab.tracing.rays import Rays

logger = logging.getLogger(__name__)

# The side of the grid on which the `site` experiment finds its levels.
_SITE_GRID = 9
# A direct link has up to so many paths to a receiver.
_DIRECT_PATHS = 200


@dataclass(frozen=True, eq=False)
class Zone:
    """A region and its signal. Gains are linear, and there is one for each point.

    Attributes:
        region: Its rectangle, with a height above the ground as in a `Site`.
        points_m: Its evaluation points that are in the open, with their z.
        direct: The gains from the BS alone, with diffraction.
        before: Those plus the gains by way of the surfaces that were placed earlier.
        wanted: The indices of the points that the next surface is for.
        grid_m: The receivers that `site` would have there.
        grid_direct: The mean gain from the BS alone, as `site` finds it.
    """

    region: Region
    points_m: FloatArray
    direct: FloatArray
    before: FloatArray
    wanted: IntArray
    grid_m: FloatArray
    grid_direct: float

    @property
    def mean_direct(self) -> float:
        """The higher of the two means, since either can catch a path that the other misses."""
        return float(np.fmax(self.direct.mean(), self.grid_direct))

    def after(self, gains: FloatArray, threshold: float) -> Self:
        """Return the zone with a surface's gains added. It wants only what is still not served."""
        before = self.before + gains
        return replace(self, before=before, wanted=np.flatnonzero(before < threshold))


@dataclass(frozen=True, eq=False)
class Placed:
    """A surface on a mount, with the pattern that serves a zone.

    Attributes:
        zone: What it serves.
        pose: Its facing, and its position with z in the scene's axes.
        states: The state of each control.
        gains: The gain by way of this surface, at each of the zone's points.
        rays: The strongest rays by way of it.
        row: What placements.csv says of it.
    """

    zone: Zone
    pose: Pose
    states: IntArray
    gains: FloatArray
    rays: Rays
    row: dict[str, Any]


def trace_zones(planner: Planner, regions: Sequence[Region]) -> list[Zone]:
    """Return a zone for each region, with the signal of the BS alone."""
    receivers = planner.town.receivers
    points = [receivers(each.scatter(planner.points)) for each in regions]
    grids = [receivers(each.grid(_SITE_GRID)) for each in regions]
    every_m = np.concatenate([np.empty((0, 3)), *points, *grids])
    logger.info("Tracing the BS to %s receivers.", f"{len(every_m):,}")
    parts = batches(len(every_m), _DIRECT_PATHS)
    traced = np.concatenate([planner.direct_gains(every_m[some], fan=True) for some in parts])
    gains = np.split(traced, np.cumsum([len(each) for each in points + grids], dtype=int))
    zones = []
    for index, region in enumerate(regions):
        direct, on_grid = gains[index], gains[len(regions) + index]
        if planner.tracing.tracer.scattering:
            # A fan has no diffuse paths, so the path solver checks a few points, as in `site`.
            on_grid = planner.direct_gains(receivers(region.grid(SAMPLE_SIDE)))
        wanted, mean = np.arange(len(direct)), float(on_grid.mean()) if len(on_grid) else np.nan
        zones.append(Zone(region, points[index], direct, direct, wanted, grids[index], mean))
    return zones


def surface_gains(planner: Planner, surfaces: Sequence[Placed], points_m: FloatArray) -> FloatArray:
    """Return the gain that some surfaces, each holding its pattern, give to some points.

    Their paths differ in length by many wavelengths, and mostly by taps, so their powers add.
    """
    total = np.zeros(len(points_m))
    for surface in surfaces if len(points_m) else ():
        logger.info("Tracing a surface to %s places.", f"{len(points_m):,}")
        for some in batches(len(points_m), MANY_PATHS):
            (paths,) = planner.by_way_of([surface.pose], points_m[some])
            total[some] += planner.equipment.pattern_gains(paths, surface.states)
    return total
