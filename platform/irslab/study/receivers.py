"""The receivers that a study trains on and scores on, with the paths to each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.errors import SettingError
from irslab.seeds import generator
from irslab.site.site import Site
from irslab.tracing.paths import PathSet
from irslab.tracing.site_paths import trace_sets
from irslab.tracing.tracer import Tracer

# Tracing from the BS takes ten times the rays. So a direct link that the channels leave out is
# traced only to a grid of this side, which is enough to tell whether leaving it out is sound.
DIRECT_SAMPLE_SIDE = 3


@dataclass(frozen=True)
class ReceiverPaths:
    """The path sets of a study.

    Attributes:
        training: The paths to the locations that are measured, for each grid side K0.
        evaluation: The paths to the locations that designs are scored on, for each K0. They are
            the same for every K0 unless the paths were imported.
        direct_sample: Some receivers whose direct link is known, if it is known for any.
        map_sha256: The hash of the map that was traced; empty for imported paths.
        notes: Sentences on how the scene was built.
        terrain_sha256: The hash of the terrain, if there is any.
    """

    training: dict[int, PathSet]
    evaluation: dict[int, PathSet]
    direct_sample: PathSet
    map_sha256: str = ""
    notes: tuple[str, ...] = ()
    terrain_sha256: str = ""

    @property
    def largest(self) -> PathSet:
        """The path set with the most receivers."""
        sets = [*self.evaluation.values(), *self.training.values(), self.direct_sample]
        return max(sets, key=lambda paths: len(paths.receivers_m))

    def changed(self, change: Callable[[PathSet], PathSet]) -> Self:
        """Return these with every path set changed. Sets that were one object stay so."""
        sets = [*self.training.values(), *self.evaluation.values(), self.direct_sample]
        distinct = {id(paths): paths for paths in sets}
        new = {key: change(paths) for key, paths in distinct.items()}
        return replace(
            self,
            training={side: new[id(paths)] for side, paths in self.training.items()},
            evaluation={side: new[id(paths)] for side, paths in self.evaluation.items()},
            direct_sample=new[id(self.direct_sample)],
        )

    def turned(self, by_deg: float) -> Self:
        """Return these with an angle added to the surface's bearing."""
        return self.changed(lambda paths: paths.facing(paths.irs.bearing_deg + by_deg))


def trace_receivers(
    site: Site,
    grids: Sequence[int],
    evaluation_points: int,
    carrier_hz: float,
    tracer: Tracer,
    direct_path: bool,
    threads: int,
) -> ReceiverPaths:
    """Trace a site to the grids over its region and to evenly scattered evaluation points.

    With `direct_path`, every receiver gets the direct link, with diffraction.
    """
    sides = list(dict.fromkeys([DIRECT_SAMPLE_SIDE, *grids]))
    sets = [site.region.grid(side) for side in sides]
    if evaluation_points:
        sets.append(site.region.scatter(evaluation_points))
    direct = [True] + [direct_path] * (len(sets) - 1)
    traced = trace_sets(site, sets, direct, carrier_hz, tracer, threads, diffracted=direct_path)
    return ReceiverPaths(
        training={side: traced.path_sets[sides.index(side)] for side in grids},
        evaluation=dict.fromkeys(grids, traced.path_sets[-1]) if evaluation_points else {},
        direct_sample=traced.path_sets[0],
        map_sha256=traced.map_sha256,
        notes=traced.notes,
        terrain_sha256=traced.terrain_sha256,
    )


def trace_with_diffraction(
    site: Site, carrier_hz: float, tracer: Tracer, threads: int | None
) -> PathSet:
    """Return the paths to the grid of the direct sample, with diffraction on the direct link."""
    grid = site.region.grid(DIRECT_SAMPLE_SIDE)
    traced = trace_sets(
        site, [grid], [True], carrier_hz, tracer, threads, diffracted=True, quiet=True
    )
    return traced.path_sets[0]


def split_receivers(paths: PathSet, grids: Sequence[int], seed: int) -> ReceiverPaths:
    """Draw K0² of an imported path set's receivers for training, and score on the others."""
    order = generator(seed, "training receivers").permutation(len(paths.receivers_m))
    if grids and max(grids) ** 2 >= len(order):
        raise SettingError(
            f"grids asks for {max(grids) ** 2} training locations, but scene.paths has only "
            f"{len(order)} receivers, and some must be left for scoring. Use smaller grids."
        )
    return ReceiverPaths(
        training={side: paths.at(order[: side**2]) for side in grids},
        evaluation={side: paths.at(np.sort(order[side**2 :])) for side in grids},
        direct_sample=paths,
    )
