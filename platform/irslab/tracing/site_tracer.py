"""The one way to a site's paths: from those that ship, from the cache, or from Sionna RT.

A site is traced once for each position and carrier, between isotropic antennas. Facings, antenna
patterns, elements and taps are applied afterwards, so changing them costs no tracing.
"""

import json
import logging
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import With, as_points, checked
from irslab.arrays import FloatArray
from irslab.errors import InputError
from irslab.files import cache_folder
from irslab.runner import progress_bar
from irslab.site.checks import check_layout
from irslab.site.ground import above, ground_notes, placed
from irslab.site.mapped import GROUND_MARGIN, MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.mitsuba.rewriting import scene_text
from irslab.site.site import Site
from irslab.site.sources import find_map, map_digest
from irslab.tracing import cache
from irslab.tracing.checks import check_in_the_open, check_paths, indoor_notes, shut_in
from irslab.tracing.imported_scene import ground_of, write_imported_scene
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.sionna import process
from irslab.tracing.sionna.scene_file import write_scene
from irslab.tracing.trace_file import Trace
from irslab.tracing.tracer import CARRIER_HZ, CarrierHz, Link, Tracer

logger = logging.getLogger(__name__)

# What Sionna's process holds before any paths.
SIONNA_BYTES = 2**30

# The path solver takes seconds for every ten targets of a link with diffraction. Beyond so many,
# a fan is faster.
_MOST_SOLVED = 30
# A fan offers a ray's route only to the targets that it passes. With so many times the rays, it
# finds about the power that the path solver does.
_FAN_RAYS = 4
_FAN_PATHS = 200


@checked
def trace(
    site: Site,
    receivers_m: Annotated[ArrayLike, With(as_points)],
    carrier_hz: CarrierHz = CARRIER_HZ,
    tracer: Tracer | None = None,
    direct_path: bool = False,
) -> PathSet:
    """Return a site's paths to the receivers that are outdoors, from the cache if possible.

    Args:
        site: The map and the devices on it.
        receivers_m: Shape (receivers, 3), such as `site.region.grid(3)`: east, north and the
            height above the ground.
        carrier_hz: The frequency to trace at.
        tracer: The ray tracer's settings.
        direct_path: Trace from the BS to the receivers too, with diffraction.
    """
    with SiteTracer(site, carrier_hz, tracer or Tracer()) as tracing:
        (paths,) = tracing.path_sets([np.asarray(receivers_m)], direct_path).path_sets
    for number, own in enumerate(paths.by_surface):
        check_paths(own, number)
    return paths


@dataclass(frozen=True)
class TracedSite:
    """A path set for each set of receivers, notes on the scene, and the hashes of its files."""

    path_sets: list[PathSet]
    map_sha256: str
    notes: tuple[str, ...]
    terrain_sha256: str


class _Sionna(ExitStack):
    """One child process, started when it is first needed, and the scenes written for it."""

    def __init__(self, threads: int | None) -> None:
        super().__init__()
        self.threads = threads
        self.files: dict[str, Path] = {}

    @cached_property
    def child(self) -> process.SionnaProcess:
        return self.enter_context(process.start_sionna(self.threads))


class SiteTracer:
    """Traces one site at one carrier. Use it in a `with` block, which ends Sionna if it began."""

    def __init__(
        self, site: Site, carrier_hz: float, tracer: Tracer, threads: int | None = None
    ) -> None:
        self.site, self.carrier_hz, self.tracer = MappedSite.of(site), carrier_hz, tracer
        self._sionna, self._is_quiet = _Sionna(threads), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._sionna.close()

    def on(self, site: Site, carrier_hz: float | None = None) -> Self:
        """Return a tracer of a variant of the site or carrier. It shares Sionna, and is quiet."""
        other = type(self)(site, carrier_hz or self.carrier_hz, self.tracer)
        other._sionna, other._is_quiet = self._sionna, True
        return other

    def paths(self, receivers_m: FloatArray) -> PathSet:
        """Return the paths of all three links to one set of receivers, as `path_sets` does."""
        return self.path_sets([receivers_m]).path_sets[0]

    def path_sets(self, sets: Sequence[FloatArray], direct: bool = True) -> TracedSite:
        """Return the paths to each set of receivers, without those that a building shuts in.

        Args:
            sets: Each of shape (receivers, 3), with heights above the ground.
            direct: With False, the direct link is not traced and stays unknown.
        """
        check_layout(self.site)
        ground = ground_of(self.site)
        notes = ground_notes(self.site, ground, sets)
        site, sets = placed(self.site, ground), [above(ground, points) for points in sets]
        links = site_links(site, sets, self.tracer)
        traces = self.traces(links if direct else links[:-1])
        from_bs = traces.pop().paths if direct else None
        by_surface = [traces[k : k + 1 + len(sets)] for k in range(0, len(traces), 1 + len(sets))]
        notes, is_mesh = [*traces[0].notes, *notes], isinstance(ground, MeshScene)
        for number, (incident, *reflected) in enumerate(by_surface):
            indoors = indoor_notes(number, incident, reflected, self.tracer, is_mesh)
            notes += [note for note in indoors if note not in notes]
        for note in notes:
            self._say(note)

        path_sets, start = [], 0
        for k in range(1, 1 + len(sets)):
            count = len(points_m := traces[k].targets_m)
            dropped = np.all([shut_in(own[k], self.tracer) for own in by_surface], axis=0)
            first, *others = (
                PathSet(self.carrier_hz, site.bs, irs, points_m, own[0].paths, own[k].paths)
                for (irs, _), own in zip(site.surfaces, by_surface, strict=True)
            )
            to_these = None if from_bs is None else from_bs.to_targets(start + np.arange(count))
            path_sets.append(replace(first, direct=to_these, others=tuple(others)).at(~dropped))
            start += count
            if dropped.any() and not self._is_quiet:
                logger.warning(
                    "Dropped %d of %d receivers: they are inside buildings.", dropped.sum(), count
                )
        key = traces[0].key
        return TracedSite(path_sets, key["map_sha256"], tuple(notes), key.get("terrain_sha256", ""))

    def traces(self, links: Sequence[Link], shipped: bool = True) -> list[Trace]:
        """Return a trace of each link. Sionna starts only if some link is in no cache."""
        path = find_map(self.site)
        digest = map_digest(path) if path else None
        scene = cache.scene_key(self.site, digest)
        keys = [cache.link_key(scene, self.carrier_hz, self.tracer, link) for link in links]
        if shipped and (traces := cache.shipped_traces(links, keys, self.site.map is None)):
            self._say("Using the shipped Clementi paths (map © OpenStreetMap contributors).")
            return traces
        if path is None:
            raise no_map(self.site)
        if self.site.map is None:
            self._say(f"Using the fetched map {path}.")
        traces, all_cached = cache.cached_traces(links, keys, self._trace_anew)
        if all_cached:
            self._say(f"Using cached paths from {cache_folder()}.")
        return traces

    def link(self, link: Link, on_progress: process.Progress = lambda _: None) -> Paths:
        """Return the paths of one link of any ends, which are not cached."""
        if not len(link.targets_m):
            return Paths.empty(self.tracer.max_depth)
        if not link.fan:
            scene = self._scene._replace(tracer=link.settings(self.tracer))
            return self._sionna.child.solve(scene, link, on_progress)
        source_m, rays = np.array([link.source_m]), _FAN_RAYS * link.rays
        paths = self.fan(source_m, link.targets_m, rays, _FAN_PATHS, link.diffraction)
        on_progress(len(link.targets_m))
        return paths

    def fan(
        self,
        sources_m: FloatArray,
        targets_m: FloatArray,
        rays: int,
        keep: int,
        diffraction: bool = False,
    ) -> Paths:
        """Return the strongest paths from each source to each of many targets, but no diffuse ones.

        A path's `target` numbers its pair: source × len(targets_m) + target. They are not cached.

        Args:
            sources_m: Shape (sources, 3), with their z.
            targets_m: Shape (targets, 3).
            rays: Launched from each source.
            keep: The most paths of a pair.
            diffraction: Add it, whether or not the tracer's settings ask for it.
        """
        if not len(sources_m) or not len(targets_m):
            return Paths.empty(self.tracer.max_depth)
        tracer = replace(self.tracer, diffraction=self.tracer.diffraction or diffraction)
        scene = self._scene._replace(tracer=tracer)
        return self._sionna.child.fan(scene, sources_m, targets_m, max(rays, 1), keep)

    def cached_fan(
        self, source_m: FloatArray, targets_m: FloatArray, rays: int, keep: int
    ) -> Paths:
        """Return one source's `fan`, with diffraction. Sionna starts only if it is in no cache."""
        if (path := find_map(self.site)) is None:
            raise no_map(self.site)
        link = Link("fan", tuple(source_m), targets_m, rays, diffraction=True, fan=True)
        scene = cache.scene_key(self.site, map_digest(path))
        key = cache.link_key(scene, self.carrier_hz, self.tracer, link) | {"keep": keep}

        def trace_anew(_: Sequence[Link]) -> list[Trace]:
            paths = self.fan(source_m[None], targets_m, rays, keep, diffraction=True)
            return [Trace({}, targets_m, paths, np.zeros(len(targets_m), bool))]

        return cache.cached_traces([link], [key], trace_anew)[0][0].paths

    def _trace_anew(self, links: Sequence[Link]) -> list[Trace]:
        self._say(f"Tracing {find_map(self.site)} with Sionna RT.")
        # The child imports Sionna while the map is read.
        child = self._sionna.child
        ground, buildings = ground_of(self.site), self.site.building_map()
        if isinstance(ground, MeshScene):
            summary, is_indoors = [], ground.is_roofed
        else:
            assert buildings is not None
            if not self.tracer.transmission:
                check_in_the_open(self.site, buildings, ground)
            summary, is_indoors = [buildings.summary()], buildings.holds
        total = sum(len(link.targets_m) for link in links)
        with progress_bar(
            logger, not self._is_quiet, total=total, desc="Tracing", unit="point"
        ) as bar:
            found = [self.link(link, bar.update) for link in links]
        traces = []
        for link, paths in zip(links, found, strict=True):
            indoors = is_indoors(link.targets_m), bool(is_indoors(np.array([link.source_m]))[0])
            traces.append(Trace({}, link.targets_m, paths, *indoors, (*summary, *child.notes)))
        return traces

    @cached_property
    def _scene(self) -> process.Scene:
        """The site as a scene for Sionna, written once for all the variants that share its map."""
        site, files = self.site, self._sionna.files
        ground, buildings, path = ground_of(site), site.building_map(), find_map(site)
        assert path is not None
        key = json.dumps(cache.scene_key(site, map_digest(path)))
        if key not in files:
            folder = Path(tempfile.mkdtemp(dir=self._sionna.child.folder))
            if isinstance(ground, MeshScene):
                files[key] = write_imported_scene(scene_text(path, site), folder)
            else:
                assert buildings is not None
                radius_m = GROUND_MARGIN * site.radius_m
                files[key] = write_scene(buildings.buildings, folder, radius_m, ground)
        return process.Scene(files[key], self.carrier_hz, self.tracer, buildings is not None)

    def _say(self, sentence: str) -> None:
        logger.log(logging.DEBUG if self._is_quiet else logging.INFO, "%s", sentence)


def site_links(site: Site, sets: Sequence[FloatArray], tracer: Tracer) -> list[Link]:
    """Return each surface's incident link and reflected link to each set, then the direct link.

    The direct link always has diffraction, since in a shadow there is little else. It has ten
    times the rays of a reflected link, so all its receivers share them.
    """
    bs_m, everyone_m, links = site.bs.position_m, np.vstack(sets), []
    for irs, _ in site.surfaces:
        links.append(Link("incident", bs_m, np.array([irs.position_m], float), tracer.bs_rays))
        links += [Link("reflected", irs.position_m, points, tracer.irs_rays) for points in sets]
    fan = len(everyone_m) > _MOST_SOLVED and not tracer.scattering
    return [*links, Link("direct", bs_m, everyone_m, tracer.bs_rays, diffraction=True, fan=fan)]


def no_map(site: Site) -> InputError:
    """Return the error for a site that must be traced but has no map."""
    assert site.origin is not None
    return InputError(
        f"These settings need a new trace, and there is no map of latitude {site.origin.lat}, "
        f"longitude {site.origin.lon}. Give scene.map=FILE, or download one by running "
        "+experiment=fetch_map with the same scene settings."
    )
