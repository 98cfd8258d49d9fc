"""The paths at any point of a route, from those of the nearest point that was traced.

A path that arrives from the direction a seems to come from a source at the distance r that way. A
step δ leaves it the length |r·a − δ|, which gives the new phase, delay and strength. For a path of
mirror reflections that is exact, however many wavelengths the step is. So the step of a trace
decides only where paths appear and vanish.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.site.pose import Pose
from irslab.tracing.paths import Interaction, Paths, PathSet
from irslab.units import SPEED_OF_LIGHT_M_S

# A smaller turn, in radians, is only the rounding of a path's directions.
_LEAST_TURN = 0.01


@dataclass(frozen=True, eq=False)
class Route:
    """A line through the receivers of a path set, in their order. No two in a row are the same."""

    paths: PathSet

    @cached_property
    def traced_m(self) -> FloatArray:
        """How far along the route each receiver is."""
        return distances_along(self.paths.receivers_m)

    @property
    def length_m(self) -> float:
        """The length of the whole route."""
        return float(self.traced_m[-1])

    @cached_property
    def is_reached(self) -> BoolArray:
        """Whether a path from a surface reaches each receiver."""
        count = len(self.traced_m)
        return np.any([each.reflected.power(count) > 0 for each in self.paths.by_surface], axis=0)

    def nearest(self, along_m: FloatArray) -> IntArray:
        """Return the receiver that is nearest to each of some distances along the route."""
        return np.searchsorted((self.traced_m[1:] + self.traced_m[:-1]) / 2, along_m)

    def at(self, along_m: FloatArray) -> PathSet:
        """Return the paths to some distances along the route."""
        places_m = points_along(self.paths.receivers_m, along_m)
        return moved(self.paths.at(self.nearest(along_m)), places_m)

    def doppler_hz(self, along_m: FloatArray) -> FloatArray:
        """Return the shift at 1 m/s of the strongest path from a surface; NaN where none is."""
        leg = np.searchsorted(self.traced_m[1:-1], along_m)
        headings = _unit(np.diff(self.paths.receivers_m, axis=0)[leg])
        hops = [each.reflected for each in self.at(along_m).by_surface]
        target, gain, arrival = (
            np.concatenate([getattr(hop, name) for hop in hops])
            for name in ("target", "gain", "arrival")
        )
        order = np.argsort(-np.abs(gain))
        reached, first = np.unique(target[order], return_index=True)
        cosines = np.full(len(along_m), np.nan)
        cosines[reached] = np.vecdot(arrival[order[first]], headings[reached])
        return cosines * self.paths.carrier_hz / SPEED_OF_LIGHT_M_S


def distances_along(points_m: FloatArray) -> FloatArray:
    """Return how far each point is from the first, by way of those between."""
    return np.r_[0, np.linalg.norm(np.diff(points_m, axis=0), axis=1).cumsum()]


def points_along(points_m: FloatArray, along_m: FloatArray) -> FloatArray:
    """Return the points at some distances along a line through others."""
    known_m = distances_along(points_m)
    return np.column_stack([np.interp(along_m, known_m, axis) for axis in points_m.T])


def moved(paths: PathSet, places_m: FloatArray) -> PathSet:
    """Return a path set with each receiver moved to a place near it."""

    def hop(rays: Paths, source: Pose) -> Paths:
        before_m, radius_m = paths.receivers_m[rays.target], rays.radius_m[:, 1]
        # Imported delays may count from the first arrival, but no path beats the straight line.
        straight_m = np.linalg.norm(before_m - source.position_m, axis=1)
        radius_m = np.maximum(radius_m, straight_m * rays.has(Interaction.UNKNOWN))
        to_source_m = radius_m[:, None] * _unit(rays.arrival) - (places_m[rays.target] - before_m)
        longer_m = np.linalg.norm(to_source_m, axis=1) - radius_m
        later_s, arrival = longer_m / SPEED_OF_LIGHT_M_S, _unit(to_source_m)
        is_mirrored = ~(rays.has(Interaction.DIFFRACTION) | rays.has(Interaction.SCATTERING))
        turn = np.exp(-2j * np.pi * paths.carrier_hz * later_s)
        departure = _unit(rays.departure + _at_source(rays, rays.arrival - arrival))
        return replace(
            rays,
            gain=rays.gain * turn * radius_m / (radius_m + longer_m),
            delay_s=rays.delay_s + later_s,
            departure=np.where(is_mirrored[:, None], departure, rays.departure),
            arrival=arrival,
            radius_m=rays.radius_m * (1 + np.outer(longer_m / radius_m * is_mirrored, [1, 1])),
        )

    return replace(
        paths,
        receivers_m=places_m,
        reflected=hop(paths.reflected, paths.irs),
        direct=None if paths.direct is None else hop(paths.direct, paths.bs),
        others=tuple(moved(each, places_m) for each in paths.others),
    )


def _at_source(rays: Paths, vectors: FloatArray) -> FloatArray:
    """Return a vector at each path's end, mirrored in each of its walls from the last to the first.

    A path whose bounces are not known counts as having one.
    """
    legs = [rays.departure, *_unit(np.diff(rays.bounces_m, axis=1)).swapaxes(0, 1)]
    after = -rays.arrival
    for leg in reversed(legs):
        before = np.where(np.isfinite(leg), leg, after)
        turn, after = after - before, before
        is_wall = np.linalg.norm(turn, axis=1, keepdims=True) > _LEAST_TURN
        normal = _unit(turn) * is_wall
        vectors = vectors - 2 * np.vecdot(vectors, normal)[:, None] * normal
    return vectors


def _unit(vectors: FloatArray) -> FloatArray:
    vectors = vectors.astype(float)
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
