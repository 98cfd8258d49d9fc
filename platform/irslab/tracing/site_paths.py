"""From a site and its receivers to path sets."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from irslab.arguments import as_flag, as_instance, as_points, or_default
from irslab.arrays import FloatArray
from irslab.site.checks import check_layout
from irslab.site.site import Site
from irslab.tracing.checks import check_paths
from irslab.tracing.links import obtain_traces
from irslab.tracing.mapped_site import MappedSite, above, placed
from irslab.tracing.paths import PathSet
from irslab.tracing.surroundings import ground_notes, indoor_notes, shut_in
from irslab.tracing.tracer import CARRIER_HZ, Link, Tracer, as_carrier_hz

logger = logging.getLogger(__name__)

# The path solver takes seconds for every ten targets of a link with diffraction. Beyond so many,
# a fan is faster.
_MOST_SOLVED = 30


@dataclass(frozen=True)
class TracedSite:
    """A path set for each set of receivers, without those indoors, and notes on the scene."""

    path_sets: list[PathSet]
    map_sha256: str
    notes: tuple[str, ...]
    terrain_sha256: str = ""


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
        receivers_m: Shape (receivers, 3), such as `site.region.grid(3)`: east, north and the
            height above the ground.
        carrier_hz: The frequency to trace at.
        tracer: The ray tracer's settings.
        direct_path: Trace from the BS to the receivers too, with diffraction.
    """
    as_instance("site", site, Site, "Get one from irslab.read_site or irslab.builtin_site.")
    sets = [as_points("receivers_m", receivers_m)]
    carrier_hz = as_carrier_hz("carrier_hz", carrier_hz)
    tracer = or_default("tracer", tracer, Tracer)
    direct = as_flag("direct_path", direct_path)
    paths = trace_sets(site, sets, [direct], carrier_hz, tracer, diffracted=direct).path_sets[0]
    check_paths(paths)
    return paths


def site_links(
    site: Site,
    sets: Sequence[FloatArray],
    direct: Sequence[bool],
    tracer: Tracer,
    diffracted: bool = False,
) -> list[Link]:
    """Return the incident link, then each set's reflected link, then the direct links wanted."""
    bs_m, irs_m = site.bs.position_m, site.irs.position_m
    return [
        Link("incident", bs_m, np.array([irs_m], dtype=float), tracer.bs_rays),
        *(Link("reflected", irs_m, points, tracer.irs_rays) for points in sets),
        *(
            _direct_link(bs_m, points, tracer, diffracted)
            for points, wanted in zip(sets, direct, strict=True)
            if wanted
        ),
    ]


def _direct_link(
    bs_m: tuple[float, float, float], points_m: FloatArray, tracer: Tracer, diffracted: bool
) -> Link:
    name = "diffracted" if diffracted else "direct"
    fan = diffracted and len(points_m) > _MOST_SOLVED and not tracer.scattering
    return Link(name, bs_m, points_m, tracer.bs_rays, diffracted, fan=fan)


def with_direct_link(site: MappedSite, paths: PathSet, tracer: Tracer, threads: int) -> PathSet:
    """Return a site's path set with the direct link to its receivers, diffraction included."""
    link = _direct_link(paths.bs.position_m, paths.receivers_m, tracer, diffracted=True)
    (traced,) = obtain_traces(site, [link], paths.carrier_hz, tracer, threads, logging.INFO)
    return replace(paths, direct=traced.paths)


def trace_sets(
    site: Site,
    sets: Sequence[FloatArray],
    direct: Sequence[bool],
    carrier_hz: float,
    tracer: Tracer,
    threads: int | None = None,
    diffracted: bool = False,
    quiet: bool = False,
) -> TracedSite:
    """Trace several sets of receivers in one go; `direct` says which also need the direct link.

    With `diffracted`, the direct links have diffraction. `quiet` is for a second look at a site,
    so that what has been said of it is not logged again.
    """
    check_layout(site)
    mapped, log_level = MappedSite.of(site), logging.DEBUG if quiet else logging.INFO
    ground = mapped.ground()
    notes = [] if quiet else ground_notes(mapped, ground, sets)
    site, sets = placed(site, ground), [above(ground, points) for points in sets]
    links = site_links(site, sets, direct, tracer, diffracted)
    incident, *rest = obtain_traces(mapped, links, carrier_hz, tracer, threads, log_level)
    reflected, directs = rest[: len(sets)], iter(rest[len(sets) :])
    notes = [*incident.notes, *notes, *indoor_notes(incident, reflected, tracer, ground)]
    for note in notes:
        logger.log(log_level, "%s", note)
    path_sets = []
    for hop, wanted in zip(reflected, direct, strict=True):
        paths = PathSet(carrier_hz, site.bs, site.irs, hop.targets_m, incident.paths, hop.paths)
        if wanted:
            paths = replace(paths, direct=next(directs).paths)
        dropped = shut_in(hop, tracer)
        if dropped.any() and not quiet:
            logger.warning(
                "Dropped %d of %d receivers: they are inside buildings.",
                dropped.sum(),
                len(dropped),
            )
        path_sets.append(paths.at(np.flatnonzero(~dropped)))
    key = incident.key
    return TracedSite(path_sets, key["map_sha256"], tuple(notes), key.get("terrain_sha256", ""))
