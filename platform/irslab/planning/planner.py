"""What every stage of a search is given, and the traces that the stages have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from irslab.arrays import FloatArray, IntArray
from irslab.network.correction import Street
from irslab.planning.candidates import Candidates
from irslab.planning.equipment import Equipment
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.radio.channel.hops import from_bs
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link

# The paths to keep for each pair of ends, when screening and when scoring.
FEW_PATHS, MANY_PATHS = 12, 40
# In the open every pair has all its paths. No trace asks for more, and that bounds the memory.
PATHS_AT_ONCE = 600_000
_FEW_TARGETS = 5000


def batches(count: int, paths_each: int) -> list[IntArray]:
    """Split the numbers of `count` sources or targets into batches whose paths fit in one trace."""
    size = max(PATHS_AT_ONCE // max(paths_each, 1), 1)
    return np.array_split(np.arange(count), max(-(-count // size), 1))


@dataclass(frozen=True, eq=False)
class Planner:
    """The question that a search answers, and its ray tracer.

    Attributes:
        town: The site.
        equipment: The BS, the signal and the surface.
        search: The settings.
        candidates: Where a surface may go.
        points: How many points of a region a pattern is scored on.
        tracing: Traces the site.
        street: Gives the traced paths their levels.
    """

    town: Town
    equipment: Equipment
    search: Search
    candidates: Candidates
    points: int
    tracing: SiteTracer
    street: Street

    def rays_from_bs(self, targets_m: FloatArray, keep: int, diffraction: bool = False) -> Paths:
        """Return the `keep` strongest rays from the BS to each target, without its antenna."""
        # Few targets get large voxels, which fewer rays are enough to hit.
        share = 1 if diffraction or len(targets_m) > _FEW_TARGETS else 4
        source_m, rays = np.array([self.town.bs.position_m]), self.tracing.tracer.bs_rays
        return self.tracing.fan(source_m, targets_m, rays // share, keep, diffraction)

    def feeds(self, mounts_m: FloatArray, keep: int) -> Paths:
        """Return the paths from the BS to those mounts that a ray reaches."""
        rays, street, bs = self.rays_from_bs(mounts_m, keep), self.street, self.town.bs
        return _where_reached(rays, lambda some, k: street.incident(some, bs, mounts_m[k]))

    def serves(self, points_m: FloatArray, mounts_m: FloatArray, rays: int) -> Paths:
        """Return the paths of the pairs that a ray joins, as point × len(mounts_m) + mount."""

        def corrected(paths: Paths, pairs: IntArray) -> Paths:
            point, mount = np.divmod(pairs, len(mounts_m))
            parts = []
            for each in np.unique(point):
                own = np.flatnonzero(point == each)
                part = self.street.between(
                    paths.to_targets(own), points_m[each], mounts_m[mount[own]]
                )
                parts.append(replace(part, target=own[part.target]))
            return Paths.concatenate(parts)

        return _where_reached(self.tracing.fan(points_m, mounts_m, rays, FEW_PATHS), corrected)

    def direct_gains(self, targets_m: FloatArray, rays: int = 0, **how: Any) -> FloatArray:
        """Return the gains from the BS alone, as the studies trace them; `how` is `Link`'s."""
        rays = rays or self.tracing.tracer.bs_rays
        link = Link("direct", self.town.bs.position_m, targets_m, rays, diffraction=True, **how)
        return self.gains_of(self.tracing.link(link), targets_m)

    def gains_of(self, rays: Paths, targets_m: FloatArray) -> FloatArray:
        """Return the gain at each target of some rays from the BS, with its antenna."""
        paths = self.street.direct(rays, self.town.bs, targets_m)
        return from_bs(paths, self.town.bs, self.equipment.model).power(len(targets_m))

    def by_way_of(
        self, poses: Sequence[Pose], receivers_m: FloatArray, rays: int | None = None
    ) -> Iterator[PathSet]:
        """Yield the paths from the BS to some receivers by way of each of a few surfaces."""
        places_m, count = np.array([each.position_m for each in poses]), len(receivers_m)
        feeds, equipment = self.feeds(places_m, MANY_PATHS), self.equipment
        rays = self.tracing.tracer.irs_rays if rays is None else rays
        for some in batches(len(poses), MANY_PATHS * count):
            serves = self.tracing.fan(places_m[some], receivers_m, rays, MANY_PATHS)
            for source, index in enumerate(some):
                feed = feeds.to_targets(np.array([index]))
                serve = serves.to_targets(source * count + np.arange(count))
                serve = self.street.between(serve, places_m[index], receivers_m)
                ends = equipment.bs, poses[index], receivers_m
                yield equipment.pruned(PathSet(equipment.carrier_hz, *ends, feed, serve))


def _where_reached(rays: Paths, correct: Callable[[Paths, IntArray], Paths]) -> Paths:
    """Correct the links that have a ray. One with a path over the roofs alone is no mount's hop."""
    if not len(reached := np.unique(rays.target)):
        return rays
    paths = correct(rays.to_targets(reached), reached)
    return replace(paths, target=reached[paths.target])
