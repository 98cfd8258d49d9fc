"""The two hops of a mount in each world: from the masts to it, and from it to the points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from irslab.arrays import BoolArray, FloatArray, IntArray
from irslab.network.street.links import Links
from irslab.planning.candidates import positions_m
from irslab.planning.draws import HEIGHT_FACTORS, WORLDS, Draws, World
from irslab.planning.need import Need
from irslab.planning.planner import PATHS, Feeds, Planner, batches
from irslab.planning.scoring import first_hop_errors
from irslab.site.pose import facing_axes
from irslab.tracing.paths import Paths

# The first world without any step. Those before it have the heights as guessed.
_AS_PLANNED = WORLDS.index(World(1))
# Sectors that are this far under the strongest at a mount are left out.
_NEGLIGIBLE = 1e-3
# Importance falls with the distance from a mount beyond this, and a served point keeps this share.
_NEAR_M, _SERVED_SHARE = 50.0, 0.05


@dataclass(frozen=True, eq=False)
class Hops:
    """A mount's hops in one world. The feed is empty if the mount cannot be there."""

    feed: Feeds
    links: Links

    @cached_property
    def serve(self) -> Paths:
        """The paths to the points, at the street's levels."""
        return self.links.at_level(self.links.gain_db())


@dataclass(frozen=True, eq=False)
class Traced:
    """A mount with its hops.

    Attributes:
        mount: Its row of a table of mounts, with the aim_deg and dip_deg to start from.
        points: The points that were traced, by their places in the whole need.
        need: Those points.
        sectors: The sectors that reach it, the strongest first. They are the feeds' columns.
        worlds: The hops in each of `WORLDS`.
    """

    mount: pd.Series
    points: IntArray
    need: Need
    sectors: IntArray
    worlds: list[Hops]

    @property
    def fed(self) -> list[float]:
        """The power that reaches it in each world that has the heights as guessed."""
        return [each.feed.power.sum() for each in self.worlds[:_AS_PLANNED]]

    @cached_property
    def best(self) -> int:
        """The world to aim by: of those with the heights as guessed, the best fed."""
        return int(np.argmax(self.fed))

    def errors(self, planner: Planner, draws: Draws) -> tuple[FloatArray, FloatArray]:
        """Return the first hop's factors (sectors, draws), and the second's doubt at each point."""
        feed, links = self.worlds[self.best].feed, self.worlds[self.best].links
        sd_db = feed.sd_db[feed.power.argmax(axis=0)]
        return first_hop_errors(planner.service, draws, self.sectors, sd_db), links.sd_db


def trace_mounts(
    planner: Planner, need: Need, mounts: pd.DataFrame, points: int, rays: int, in_full: bool
) -> Iterator[Traced]:
    """Yield those mounts that any sector reaches, each with about so many of the points about it.

    Only `in_full` has an installer's steps on the second hop too, and the cells of the picture.
    """
    places_m, holds = _places_m(planner, mounts)
    feeds, importance = _feeds(planner, places_m), _importance(planner, need, in_full)
    row, world = np.divmod(feeds.mount, len(WORLDS))
    feeds = feeds.rows(holds[row, world])
    # Options on one mount share its traces.
    sources_m = places_m if in_full else places_m[:, [_AS_PLANNED] * len(WORLDS)]
    spots_m, spot = np.unique(sources_m, axis=0, return_inverse=True)
    paths_each = PATHS * len(WORLDS) * min(points, int(np.count_nonzero(importance)))
    for some in batches(len(spots_m), paths_each):
        samples = [_about(need, importance, x, points) for x in spots_m[some, _AS_PLANNED]]
        wanted = [index for index, _ in samples]
        links = _serves(planner, spots_m[some], need.points_m, wanted, rays)
        for number in np.flatnonzero(np.isin(spot, some)).tolist():
            sectors, fed = _of_one_mount(feeds, number)
            if len(sectors):
                own = spot.flat[number] - some[0]
                (index, near), hops = samples[own], list(map(Hops, fed, links[own]))
                yield Traced(mounts.iloc[number], index, near, sectors, hops)


def has_a_guessed_wall(planner: Planner, mounts: pd.DataFrame) -> BoolArray:
    """Return which mounts would be above their walls if the guessed heights are too high."""
    if not planner.candidates.walls or len(planner.by_heights) == 1:
        return np.zeros(len(mounts), bool)
    lower = planner.by_heights[int(np.argmin(HEIGHT_FACTORS))].surroundings.buildings
    assert lower is not None
    tops_m = pd.Series([b.top_m for b in lower.buildings], [b.id for b in lower.buildings])
    return (mounts.z_m > mounts.building.map(tops_m.groupby(level=0).max())).to_numpy()


def _importance(planner: Planner, need: Need, has_cells: bool) -> FloatArray:
    """Return how much each point matters to a device. Only by interfering can it lose any."""
    worth_m2 = need.worth_m2(planner.service)
    ground_m2 = need.counted_m2 + need.elsewhere_m2 * bool(planner.service.least_sinr)
    is_drawn = np.arange(len(need)) < planner.scope.cells * has_cells
    shares = worth_m2 / worth_m2.sum() + _SERVED_SHARE * ground_m2 / ground_m2.sum()
    return shares + 1e-12 * is_drawn


def _about(
    need: Need, importance: FloatArray, at_m: FloatArray, count: int
) -> tuple[IntArray, Need]:
    distances_m = np.linalg.norm(need.points_m - at_m, axis=1)
    return need.sample(importance / (1 + (distances_m / _NEAR_M) ** 2), count)


def _places_m(planner: Planner, mounts: pd.DataFrame) -> tuple[FloatArray, BoolArray]:
    """Return where each mount is in each world, (mounts, worlds, 3), and whether it holds."""
    planned_m = positions_m(mounts)[:, None]
    bearing_deg = np.where(mounts.most_turn_deg < 180, mounts.bearing_deg, mounts.aim_deg)
    steps_m = np.array([each[1:] for each in WORLDS])
    places_m = planned_m + steps_m @ facing_axes(bearing_deg, 0 * bearing_deg)[:, 1:]
    # Nobody mounts anything inside a wall, or under the ground.
    is_open = planner.town.is_open(places_m.reshape(-1, 3)).reshape(len(mounts), -1)
    is_open &= mounts.height_m.to_numpy(float)[:, None] + steps_m[:, 1] > 0
    places_m, holds = np.where(is_open[..., None], places_m, planned_m), np.ones_like(is_open)
    for number, world in enumerate(WORLDS):
        if planner.candidates.walls and 0 < world.heights < len(planner.by_heights):
            is_buried = planner.by_heights[world.heights].surroundings.is_indoors(planned_m[:, 0])
            is_lower = HEIGHT_FACTORS[world.heights] < 1
            holds[:, number] = ~(has_a_guessed_wall(planner, mounts) if is_lower else is_buried)
    return places_m, holds


def _feeds(planner: Planner, places_m: FloatArray) -> Feeds:
    """Return the paths from every donor to each place, as mount × worlds + world."""
    numbers, parts = np.arange(places_m[..., 0].size).reshape(places_m.shape[:2]), []
    for heights in range(len(planner.by_heights)):
        worlds = [k for k, x in enumerate(WORLDS) if x.heights % len(planner.by_heights) == heights]
        for mast in planner.donors:
            feeds = planner.feeds(mast, places_m[:, worlds].reshape(-1, 3), heights)
            parts.append(replace(feeds, mount=numbers[:, worlds].ravel()[feeds.mount]))
    return Feeds.concatenate(parts)


def _of_one_mount(feeds: Feeds, number: int) -> tuple[IntArray, list[Feeds]]:
    """Return the sectors that matter at a mount, the strongest first, and their paths by world."""
    places = range(number * len(WORLDS), (number + 1) * len(WORLDS))
    by_world = [feeds.rows(feeds.mount == place) for place in places]
    totals = np.sum([each.power.sum(axis=0) for each in by_world[:_AS_PLANNED]], axis=0)
    sectors = np.argsort(-totals, kind="stable")[: np.sum(totals > _NEGLIGIBLE * totals.max())]
    return sectors, [replace(each, power=each.power[:, sectors]) for each in by_world]


def _serves(
    planner: Planner, places_m: FloatArray, points_m: FloatArray, wanted: list[IntArray], rays: int
) -> list[list[Links]]:
    """Return the links from each mount's place in each world to the points that it wants."""
    heights = [
        [planner.possible(w.heights, x) for w, x in zip(WORLDS, each, strict=True)]
        for each in places_m
    ]
    mounts = np.arange(len(places_m)).repeat(len(WORLDS))
    rows = np.column_stack([np.ravel(heights), mounts, places_m.reshape(-1, 3)])
    traces, trace = np.unique(rows, axis=0, return_inverse=True)
    # A call of the tracer costs as much as many paths, so the mounts share calls and their targets.
    targets, links = np.unique(np.concatenate(wanted)), []
    for index, network in enumerate(planner.by_heights):
        own = traces[traces[:, 0] == index]
        for some in batches(len(own), PATHS * len(targets) // 2):
            paths = planner.rays(network, own[some, 2:], points_m[targets], rays)
            for number, (_, mount, *source_m) in enumerate(own[some]):
                points = wanted[int(mount)]
                its = paths.to_targets(number * len(targets) + np.searchsorted(targets, points))
                links.append(planner.links(network, its, np.array(source_m), points_m[points]))
    return [[links[k] for k in each] for each in trace.reshape(len(places_m), -1)]
