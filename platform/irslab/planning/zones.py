"""A region to serve, with the signal that it has already, and a surface that was placed for one."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import FloatArray, IntArray
from irslab.planning.patterns import pattern_gains
from irslab.planning.planner import MANY_PATHS, Planner, batches
from irslab.runner import Record
from irslab.site.pose import Pose
from irslab.site.site import Region
from irslab.study.receivers import DIRECT_SAMPLE_SIDE
from irslab.tracing.rays import Rays


@dataclass(frozen=True, eq=False)
class Zone:
    """A region and its signal. Gains are linear, and there is one for each point.

    Attributes:
        name: Tells its saved steps from those of other zones.
        region: Its rectangle, with a height above the ground as in a `Site`.
        points_m: Its evaluation points that are in the open, with their z.
        direct: The gains from the BS alone, with diffraction.
        before: Those plus the gains by way of the surfaces that were placed earlier.
        wanted: The indices of the points that the next surface is for.
        solved_direct: The mean direct gain as the `site` experiment finds it.
    """

    name: str
    region: Region
    points_m: FloatArray
    direct: FloatArray
    before: FloatArray
    wanted: IntArray
    solved_direct: float


@dataclass(frozen=True, eq=False)
class Placed:
    """A surface on a mount, with the pattern that serves a zone.

    Attributes:
        zone: What it serves.
        pose: Its facing, and its position with z in the scene's axes.
        height_m: Its height above the ground.
        building: The id of its building, or the user's name for the mount.
        at_an_edge: Whether refining found a far lower gain a step away.
        states: The state of each control.
        gains: The gain by way of this surface, at each of the zone's points.
        steered_gain: The mean gain as the `site` experiment finds it.
        lone_gain: The mean gain if each hop had its strongest path alone.
        interactions: The bounces that most of the power takes: from the BS, and to the region.
        gained_m2: The area that it lifts to the threshold, of its region or of all the holes.
        rays: The strongest rays by way of it.
    """

    zone: Zone
    pose: Pose
    height_m: float
    building: str
    at_an_edge: bool
    states: IntArray
    gains: FloatArray
    steered_gain: float
    lone_gain: float
    interactions: list[int]
    gained_m2: float
    rays: Rays


def solved_direct(planner: Planner, region: Region) -> list[float]:
    """Return the direct gains that the path solver finds on a 3×3 grid over a region."""

    def solve() -> Record:
        grid_m = planner.town.receivers(region.grid(DIRECT_SAMPLE_SIDE))
        return {"gains": planner.solved_gains(grid_m, planner.tracer.tracer.bs_rays).tolist()}

    doing = "Checking the direct link with the path solver"
    return planner.step(("direct", _digest(region.corners())), doing, solve)["gains"]


def zones_of(planner: Planner, regions: Sequence[Region], earlier: Sequence[Placed]) -> list[Zone]:
    """Return a zone for each region. After other surfaces, it wants only what they left."""
    if not regions:
        return []
    points = [planner.town.receivers(each.scatter(planner.points)) for each in regions]
    points_m = np.concatenate(points)

    def trace() -> Record:
        return {"gains": planner.direct_gains(points_m).tolist()}

    doing = f"Tracing the BS to {len(points_m):,} receivers"
    direct = np.array(planner.step(("direct", _digest(points_m)), doing, trace)["gains"])
    before = direct + surface_gains(planner, earlier, points_m)
    limit = planner.search.threshold if earlier else np.inf
    owner, zones = np.repeat(np.arange(len(points)), [len(each) for each in points]), []
    for index, region in enumerate(regions):
        own, solved = owner == index, solved_direct(planner, region)
        signal = points_m[own], direct[own], before[own], np.flatnonzero(before[own] < limit)
        mean = float(np.mean(solved)) if solved else np.nan
        zones.append(Zone(f"{_digest(points_m[own])}-{len(earlier) + 1}", region, *signal, mean))
    return zones


def surface_gains(planner: Planner, surfaces: Sequence[Placed], points_m: FloatArray) -> FloatArray:
    """Return the power that some surfaces, each holding its pattern, send to some points.

    Their paths differ in length by many wavelengths, and mostly by taps, so their powers add.
    """

    def trace(surface: Placed) -> Record:
        gains = []
        for some in batches(len(points_m), MANY_PATHS):
            (paths,) = planner.by_way_of([surface.pose], points_m[some])
            gains += pattern_gains(planner.link, paths, surface.states).tolist()
        return {"gains": gains}

    total, doing = np.zeros(len(points_m)), f"Tracing a surface to {len(points_m):,} places"
    for surface in surfaces if len(points_m) else ():
        task = "surfaces", _digest(points_m, surface.pose.position_m, surface.states)
        total += planner.step(task, doing, partial(trace, surface))["gains"]
    return total


def _digest(*arrays: ArrayLike) -> str:
    """Return a name for a saved step that depends on some arrays."""
    return hashlib.sha256(b"".join(np.asarray(each).tobytes() for each in arrays)).hexdigest()[:16]
