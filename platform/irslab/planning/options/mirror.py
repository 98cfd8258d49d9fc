"""What a flat aperture passes on. A plate and a surface differ only in their cells' phases.

A path in and a path out make a pair, whose field is the sum over the cells,

    F = Σ v(x, y) · exp(jk(s_x·x − b_x·x²/2)) · exp(jk(s_y·y − b_y·y²/2))

with s the sum of the two ways' sines and b that of their wavefronts' curvatures. That is Fresnel's
form without its cross term, so it parts into rows and columns. The pairs' powers are added, never
their fields: a step of half a metre turns an echo's phase round, so nobody can count on it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from irslab.arrays import ComplexArray, FloatArray, IntArray, Records
from irslab.planning.draws import Draws
from irslab.planning.hops import Hops, Traced
from irslab.planning.planner import Planner
from irslab.planning.scoring import Relay
from irslab.site.pose import Pose

# A pair is left out if even a beam of its own leaves it this far under its point's best pair, or
# under the threshold, provided that other points get much more.
_NEGLIGIBLE = 0.01
_MOST_FEEDS = 4


@dataclass(frozen=True)
class Pairs(Records):
    """Pairs of a path in and a path out, sorted by their point and then the strongest first.

    Attributes:
        point: The one that it reaches.
        ways: Unit vectors away from the aperture, along the two paths; shape (pairs, 2, 3).
        bends: The curvature of each wavefront in 1/m, shape (pairs, 2).
        power: Each sector's RSRP through an isotropic point, shape (pairs, sectors).
    """

    point: IntArray
    ways: FloatArray
    bends: FloatArray
    power: FloatArray

    @classmethod
    def of(cls, planner: Planner, hops: Hops, pose: Pose) -> Self:
        """Return the pairs that matter to an aperture of the surface's size, near a pose."""
        feed, serve, front = hops.feed, hops.serve, pose.axes[0]
        fed = feed.power.max(axis=1, initial=0) * (feed.way @ front).clip(0)
        sent = np.abs(serve.gain) ** 2 * (serve.departure @ front).clip(0)
        inward, outward = (
            x.ravel() for x in np.meshgrid(np.argsort(-fed)[:_MOST_FEEDS], np.flatnonzero(sent))
        )
        aperture = 4 * np.pi * planner.equipment.size_m.prod() / planner.equipment.wavelength_m**2
        peaks, point = aperture**2 * fed[inward] * sent[outward], serve.target[outward]
        best = np.zeros(len(hops.links))
        np.maximum.at(best, point, peaks)
        least = min(planner.service.threshold, _NEGLIGIBLE * best.max())
        order = np.lexsort((-peaks, point))
        order = order[peaks[order] > _NEGLIGIBLE * best[point[order]].clip(least)]
        inward, outward = inward[order], outward[order]
        radii_m = np.column_stack([feed.radius_m[inward], serve.radius_m[outward, 0]])
        return cls(
            point[order],
            np.stack([feed.way[inward], serve.departure[outward]], axis=1),
            (planner.equipment.model.wavefront != "plane") / radii_m,
            feed.power[inward] * np.abs(serve.gain[outward, None]) ** 2,
        )

    def at_points(self, gains: FloatArray, points: int) -> FloatArray:
        """Return the RSRP (sectors, points), given the aperture's gain for each pair."""
        return np.array([np.bincount(self.point, gains * each, points) for each in self.power.T])


@dataclass(frozen=True)
class Aperture:
    """Cells on a grid: the offsets of its columns to the right, and of its rows upwards."""

    across_m: FloatArray
    up_m: FloatArray
    wavelength_m: float

    def factors(self, pairs: Pairs, pose: Pose) -> tuple[ComplexArray, ComplexArray]:
        """Return each pair's factor for each row, (pairs, rows), and for each column."""
        _, right, up = pose.axes
        return self._along(pairs, up, self.up_m), self._along(pairs, right, self.across_m)

    def _along(self, pairs: Pairs, axis: FloatArray, offsets_m: FloatArray) -> ComplexArray:
        sines = pairs.ways @ axis
        terms = np.column_stack([sines.sum(axis=1), -np.vecdot(1 - sines**2, pairs.bends) / 2])
        powers = 2 * np.pi / self.wavelength_m * np.array([offsets_m, offsets_m**2])
        phases = terms.astype(np.float32) @ powers.astype(np.float32)
        # In single precision, these are several times faster than the complex exponential.
        return np.cos(phases) + 1j * np.sin(phases)


def reflected(
    planner: Planner,
    traced: Traced,
    pose: Pose,
    draws: Draws,
    gains: Callable[[Pairs, Pose], FloatArray],
) -> Relay:
    """Return what an aperture adds, given its gain for some pairs when it faces some way."""
    pairs = [Pairs.of(planner, each, pose) for each in traced.worlds]
    added = [
        pairs[world].at_points(gains(pairs[world], pose.turned(*turn_deg)), len(traced.need))
        for world, turn_deg in zip(draws.worlds, draws.turns_deg, strict=True)
    ]
    return Relay(traced.sectors, np.array(added, np.float32), *traced.errors(planner, draws))
