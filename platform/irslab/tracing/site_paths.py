"""From a site and its receivers to path sets."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_flag, as_instance, as_points, or_default
from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.scene.checks import check_layout
from irslab.scene.site import Site
from irslab.tracing.checks import check_paths
from irslab.tracing.links import obtain_traces
from irslab.tracing.paths import PathSet
from irslab.tracing.tracer import CARRIER_HZ, Link, Trace, Tracer, as_carrier_hz

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TracedSite:
    """A path set for each set of receivers, without those indoors, and notes on the scene."""

    path_sets: list[PathSet]
    map_sha256: str
    notes: tuple[str, ...]


def trace(
    site: Site,
    receivers_m: ArrayLike,
    carrier_hz: float = CARRIER_HZ,
    tracer: Tracer | None = None,
    direct_path: bool = False,
) -> PathSet:
    """Return a site's paths to the receivers that are outdoors, from the cache if possible.

    Args:
        site: The map and the devices on it.
        receivers_m: Shape (receivers, 3), such as `site.region.grid(3)`.
        carrier_hz: The frequency to trace at.
        tracer: The ray tracer's settings.
        direct_path: Trace from the BS to the receivers too.
    """
    as_instance("site", site, Site, "Get one from irslab.read_site or irslab.builtin_site.")
    sets = [as_points("receivers_m", receivers_m)]
    carrier_hz = as_carrier_hz("carrier_hz", carrier_hz)
    tracer = or_default("tracer", tracer, Tracer)
    direct = [as_flag("direct_path", direct_path)]
    paths = trace_sets(site, sets, direct, carrier_hz, tracer).path_sets[0]
    check_paths(paths)
    return paths


def site_links(
    site: Site, sets: Sequence[FloatArray], direct: Sequence[bool], tracer: Tracer
) -> list[Link]:
    """Return the incident link, then each set's reflected link, then the direct links wanted."""
    bs_m, irs_m = site.bs.position_m, site.irs.position_m
    return [
        Link("incident", bs_m, np.array([irs_m], dtype=float), tracer.bs_rays),
        *(Link("reflected", irs_m, points, tracer.irs_rays) for points in sets),
        *(
            Link("direct", bs_m, points, tracer.bs_rays)
            for points, wanted in zip(sets, direct, strict=True)
            if wanted
        ),
    ]


def trace_sets(
    site: Site,
    sets: Sequence[FloatArray],
    direct: Sequence[bool],
    carrier_hz: float,
    tracer: Tracer,
    threads: int | None = None,
) -> TracedSite:
    """Trace several sets of receivers in one go; `direct` says which also need the direct link."""
    check_layout(site)
    links = site_links(site, sets, direct, tracer)
    incident, *rest = obtain_traces(site, links, carrier_hz, tracer, threads)
    reflected, directs = rest[: len(sets)], iter(rest[len(sets) :])
    _check_roofs(incident, reflected)
    for note in incident.notes:
        logger.info("%s", note)
    path_sets = []
    for hop, wanted in zip(reflected, direct, strict=True):
        paths = PathSet(carrier_hz, site.bs, site.irs, hop.targets_m, incident.paths, hop.paths)
        if wanted:
            paths = replace(paths, direct=next(directs).paths)
        if hop.indoors.any():
            logger.warning(
                "Dropped %d of %d receivers: they are inside buildings.",
                hop.indoors.sum(),
                len(hop.indoors),
            )
        path_sets.append(paths.at(np.flatnonzero(~hop.indoors)))
    return TracedSite(path_sets, incident.key["map_sha256"], incident.notes)


def _check_roofs(incident: Trace, reflected: Sequence[Trace]) -> None:
    suspects = {"IRS": incident.indoors[0], "BS": incident.source_indoors}
    for name, indoors in suspects.items():
        if indoors:
            raise SiteError(
                f"The {name} is inside a building of the scene, or under its ground: no path "
                "reaches it. Move it into the open, or above the roof."
            )
