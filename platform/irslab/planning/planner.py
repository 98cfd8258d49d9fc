"""What every stage of a search is given, and the traces that the stages have in common."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irslab.arrays import FloatArray, IntArray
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
    """

    town: Town
    equipment: Equipment
    search: Search
    candidates: Candidates
    points: int
    tracing: SiteTracer

    def paths_from_bs(self, targets_m: FloatArray, keep: int, diffraction: bool = False) -> Paths:
        """Return the `keep` strongest paths from the BS to each target, without its antenna."""
        # Few targets get large voxels, which fewer rays are enough to hit.
        share = 1 if diffraction or len(targets_m) > _FEW_TARGETS else 4
        source_m, rays = np.array([self.town.bs.position_m]), self.tracing.tracer.bs_rays
        return self.tracing.fan(source_m, targets_m, rays // share, keep, diffraction)

    def direct_gains(self, targets_m: FloatArray, rays: int = 0, **how: Any) -> FloatArray:
        """Return the gains from the BS alone, as the studies trace them; `how` is `Link`'s."""
        rays = rays or self.tracing.tracer.bs_rays
        link = Link("direct", self.town.bs.position_m, targets_m, rays, diffraction=True, **how)
        return self.gains_of(self.tracing.link(link), len(targets_m))

    def gains_of(self, paths: Paths, targets: int) -> FloatArray:
        """Return the gain at each target of some paths from the BS, with its antenna."""
        return from_bs(paths, self.town.bs, self.equipment.model).power(targets)

    def by_way_of(
        self, poses: Sequence[Pose], receivers_m: FloatArray, rays: int | None = None
    ) -> Iterator[PathSet]:
        """Yield the paths from the BS to some receivers by way of each of a few surfaces."""
        places_m, count = np.array([each.position_m for each in poses]), len(receivers_m)
        feeds, equipment = self.paths_from_bs(places_m, MANY_PATHS), self.equipment
        rays = self.tracing.tracer.irs_rays if rays is None else rays
        for some in batches(len(poses), MANY_PATHS * count):
            serves = self.tracing.fan(places_m[some], receivers_m, rays, MANY_PATHS)
            for source, index in enumerate(some):
                feed = feeds.to_targets(np.array([index]))
                serve = serves.to_targets(source * count + np.arange(count))
                ends = equipment.bs, poses[index], receivers_m
                yield equipment.pruned(PathSet(equipment.carrier_hz, *ends, feed, serve))
