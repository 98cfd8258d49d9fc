"""The receivers that a study trains on and scores on, with the paths to each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.errors import SettingError
from irslab.seeds import generator
from irslab.site.mapped import MappedSite
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import SiteTracer

# The grid that stands for a region where no other receivers are asked for.
SAMPLE_SIDE = 3


@dataclass(frozen=True)
class ReceiverPaths:
    """The path sets of a study.

    Attributes:
        training: The paths to the locations that are measured, for each grid side K0.
        evaluation: The paths to the locations that designs are scored on, for each K0. They are
            the same for every K0 unless the paths were imported.
        largest: The set with the most receivers, which stands for the region.
        site: Where they were traced; None if they were imported.
        turn_deg: How far the surface has been turned from its nominal bearing.
        map_sha256: The hash of the map that was traced; empty for imported paths.
        notes: Sentences on how the scene was built.
        terrain_sha256: The hash of the terrain, if there is any.
    """

    training: dict[int, PathSet]
    evaluation: dict[int, PathSet]
    largest: PathSet
    site: MappedSite | None = None
    turn_deg: float = 0.0
    map_sha256: str = ""
    notes: tuple[str, ...] = ()
    terrain_sha256: str = ""

    @property
    def distinct(self) -> list[PathSet]:
        """The path sets, with those that are one object listed once."""
        sets = [*self.training.values(), *self.evaluation.values(), self.largest]
        return list({id(paths): paths for paths in sets}.values())

    def changed(self, change: Callable[[PathSet], PathSet]) -> Self:
        """Return these with every path set changed. Sets that were one object stay so."""
        new = {id(paths): change(paths) for paths in self.distinct}
        return replace(
            self,
            training={side: new[id(paths)] for side, paths in self.training.items()},
            evaluation={side: new[id(paths)] for side, paths in self.evaluation.items()},
            largest=new[id(self.largest)],
        )

    def turned(self, by_deg: float) -> Self:
        """Return these with an angle added to each surface's bearing."""
        turned = self.changed(lambda paths: paths.facing(paths.irs.bearing_deg + by_deg))
        return replace(turned, turn_deg=self.turn_deg + by_deg)


def trace_receivers(
    tracing: SiteTracer, grids: Sequence[int], evaluation_points: int, direct: bool
) -> ReceiverPaths:
    """Trace a site to the grids over its regions and to evenly scattered evaluation points."""
    site = tracing.site
    sets = [site.grid(side) for side in grids]
    if evaluation_points:
        sets.append(site.scatter(evaluation_points))
    traced = tracing.path_sets(sets or [site.grid(SAMPLE_SIDE)], direct)
    return ReceiverPaths(
        training=dict(zip(grids, traced.path_sets, strict=False)),
        evaluation=dict.fromkeys(grids, traced.path_sets[-1]) if evaluation_points else {},
        largest=max(traced.path_sets, key=lambda paths: len(paths.receivers_m)),
        site=tracing.site,
        map_sha256=traced.map_sha256,
        notes=traced.notes,
        terrain_sha256=traced.terrain_sha256,
    )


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
        largest=paths,
    )
