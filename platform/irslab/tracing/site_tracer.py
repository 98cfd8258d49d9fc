"""Many traces of one site, each chosen from the results of the last, by one Sionna process."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from irslab.arrays import FloatArray
from irslab.tracing.links import write_site
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.paths import Paths
from irslab.tracing.sionna import process
from irslab.tracing.tracer import Link, Tracer


class SiteTracer(ExitStack):
    """Use it in a `with` block. Sionna starts with the first trace, and nothing is cached."""

    def __init__(self, site: MappedSite, carrier_hz: float, tracer: Tracer, threads: int) -> None:
        super().__init__()
        self.site, self.carrier_hz, self.tracer = site, carrier_hz, tracer
        self.threads = threads

    def fan(
        self,
        sources_m: FloatArray,
        targets_m: FloatArray,
        rays: int,
        keep: int,
        diffraction: bool = False,
    ) -> Paths:
        """Return the strongest paths from each source to each of many targets, but no diffuse ones.

        A path's `target` numbers its pair: source × len(targets_m) + target.

        Args:
            sources_m: Shape (sources, 3), with their z.
            targets_m: Shape (targets, 3).
            rays: Launched from each source.
            keep: The most paths of a pair.
            diffraction: Add it, whether or not the tracer's settings ask for it.
        """
        if not len(sources_m) or not len(targets_m):
            return Paths.empty(self.tracer.max_depth)
        sionna, scene, from_map = self._started
        tracer = replace(self.tracer, diffraction=self.tracer.diffraction or diffraction)
        ends_m = sources_m, targets_m
        return sionna.fan(scene, ends_m, max(rays, 1), keep, self.carrier_hz, tracer, from_map)

    def link(self, link: Link) -> Paths:
        """Return the paths that Sionna's own solver finds, as for any other experiment."""
        if not len(link.targets_m):
            return Paths.empty(self.tracer.max_depth)
        sionna, scene, from_map = self._started
        return sionna.trace(scene, [link], self.carrier_hz, self.tracer, from_map)[0].paths

    @cached_property
    def _started(self) -> tuple[process.SionnaProcess, Path, bool]:
        sionna = self.enter_context(process.start_sionna(self.threads))
        return sionna, write_site(self.site, sionna.folder), self.site.building_map() is not None
