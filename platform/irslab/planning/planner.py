"""What every part of a search shares: the site, the link, the candidates, and its saved steps."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from irslab.arrays import FloatArray, IntArray
from irslab.planning.estimate import Arrivals, facing_share
from irslab.planning.link import RadioLink
from irslab.planning.mounts import WallMounts, positions_m
from irslab.planning.patterns import path_set
from irslab.planning.search import Search
from irslab.planning.town import Town
from irslab.runner import Record, Runner
from irslab.site.pose import Pose
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link

logger = logging.getLogger(__name__)

# Each block of candidates is a saved step.
BLOCK = 50_000
# The paths to keep for each pair, when screening and when scoring.
FEW_PATHS, MANY_PATHS = 12, 40
_FEW_TARGETS = 5000
# In the open every pair has all its paths, so no more than these are asked for in one trace.
PATHS_AT_ONCE = FEW_PATHS * BLOCK


def batches(count: int, paths_each: int) -> list[IntArray]:
    """Split the numbers of `count` sources or targets into batches whose paths fit in one trace."""
    size = max(PATHS_AT_ONCE // max(paths_each, 1), 1)
    return np.array_split(np.arange(count), max(-(-count // size), 1))


@dataclass(frozen=True, eq=False)
class Planner:
    """A search in progress.

    Attributes:
        town: The site.
        link: The surface and the signal.
        search: The settings.
        candidates: A table of mounts.
        walls: What they were drawn from; None for a user's list.
        tracer: Traces the site.
        runner: Saves the steps.
        points: How many points of a region a pattern is scored on.
    """

    town: Town
    link: RadioLink
    search: Search
    candidates: pd.DataFrame
    walls: WallMounts | None
    tracer: SiteTracer
    runner: Runner
    points: int
    _fed: dict[int, tuple[pd.DataFrame, Arrivals]] = field(default_factory=dict)
    _done: dict[tuple[Any, ...], Record] = field(default_factory=dict)

    def step(self, task: tuple[Any, ...], doing: str, compute: Callable[[], Record]) -> Record:
        """Return a step's known or saved record, or say what is being done and compute it."""

        def aloud() -> Record:
            logger.info("%s.", doing)
            return compute()

        if task not in self._done:
            self._done[task] = self.runner.step(task[0], task[1:], aloud)
        return self._done[task]

    @property
    def apart_m(self) -> float:
        """How far apart places must be. Each mount on a user's list is a place of its own."""
        return self.search.apart_m if self.walls else 0.0

    @property
    def blocks(self) -> range:
        """The row at which each block of candidates starts."""
        return range(0, len(self.candidates), BLOCK)

    def fed_in_block(self, start: int) -> tuple[pd.DataFrame, Arrivals]:
        """Return what `fed` does for a block of the candidates. Each block is traced only once."""
        if start not in self._fed:
            self._fed[start] = self.fed(self.candidates[start : start + BLOCK])
        return self._fed[start]

    def fed(self, mounts: pd.DataFrame) -> tuple[pd.DataFrame, Arrivals]:
        """Return the mounts whose front the BS reaches, directly or not, and its paths to them."""
        paths = self.from_bs(positions_m(mounts), FEW_PATHS)
        use = facing_share(mounts, paths.target, paths.arrival)
        feeds = Arrivals.of(
            paths, self.link.with_bs_antenna(paths), paths.target, (len(mounts),), use
        )
        live = np.flatnonzero(feeds.strongest)
        return mounts.iloc[live], feeds[live]

    def serving(
        self, mounts: pd.DataFrame, points_m: FloatArray, rays: int
    ) -> Iterator[tuple[IntArray, IntArray, Arrivals]]:
        """Yield, for a few points at a time, the pairs of a point and a mount that paths join.

        A path is the same in both directions, so a few points' rays serve all the mounts.

        Yields:
            Each pair's point and mount, and its paths to the mount's front, shape (pairs, paths).
        """
        for some in batches(len(points_m), FEW_PATHS * len(mounts)):
            paths = self.tracer.fan(points_m[some], positions_m(mounts), rays, FEW_PATHS)
            use = facing_share(mounts, paths.target % len(mounts), paths.arrival)
            paths, use = paths.rows(use > 0), use[use > 0]
            pairs, slot = np.unique(paths.target, return_inverse=True)
            point, mount = np.divmod(pairs, len(mounts))
            yield some[point], mount, Arrivals.of(paths, paths.gain, slot, (len(pairs),), use)

    def from_bs(self, targets_m: FloatArray, keep: int, diffraction: bool = False) -> Paths:
        """Return the BS's strongest paths to any number of targets."""
        # Few targets get large voxels, which fewer rays are enough to hit.
        share = 1 if diffraction or len(targets_m) > _FEW_TARGETS else 4
        source_m, rays = np.array([self.link.bs.position_m]), self.tracer.tracer.bs_rays
        return self.tracer.fan(source_m, targets_m, rays // share, keep, diffraction)

    def direct_gains(self, targets_m: FloatArray, keep: int = MANY_PATHS) -> FloatArray:
        """Return the power gain from the BS alone, with diffraction, to any number of targets."""
        gains = np.zeros(len(targets_m))
        for some in batches(len(targets_m), keep):
            paths = self.from_bs(targets_m[some], keep, diffraction=True)
            gains[some] = self.link.direct_gains(paths, len(some))
        return gains

    def solved_gains(self, targets_m: FloatArray, rays: int, batch: int = 0) -> FloatArray:
        """Return the gains from the BS alone, as the slower path solver finds them."""
        link = Link("direct", self.link.bs.position_m, targets_m, rays, True, batch)
        return self.link.direct_gains(self.tracer.link(link), len(targets_m))

    def by_way_of(
        self, poses: Sequence[Pose], receivers_m: FloatArray, rays: int | None = None
    ) -> Iterator[PathSet]:
        """Yield the paths from the BS to some receivers by way of each of a few surfaces."""
        places_m, count = np.array([each.position_m for each in poses]), len(receivers_m)
        feeds = self.from_bs(places_m, MANY_PATHS)
        rays = self.tracer.tracer.irs_rays if rays is None else rays
        for some in batches(len(poses), MANY_PATHS * count):
            serves = self.tracer.fan(places_m[some], receivers_m, rays, MANY_PATHS)
            for source, index in enumerate(some):
                feed = feeds.to_targets(np.array([index]))
                serve = serves.to_targets(source * count + np.arange(count))
                yield path_set(self.link, poses[index], feed, serve, receivers_m)
