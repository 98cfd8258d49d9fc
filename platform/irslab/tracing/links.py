"""The paths of each link: taken from the shipped files or the cache, or else traced now."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from irslab.errors import InputError, SiteError
from irslab.files import cache_folder
from irslab.scene.checks import check_outdoors
from irslab.scene.site import Site
from irslab.tracing import cache
from irslab.tracing.mapped_site import MappedSite, find_map, map_digest
from irslab.tracing.sionna.process import SionnaProcess, start_sionna
from irslab.tracing.sionna.scene_file import write_scene
from irslab.tracing.tracer import Link, Trace, Tracer

logger = logging.getLogger(__name__)

# The ground reaches well past the buildings, so that no reflection falls off its edge.
_GROUND_MARGIN = 1.5


def obtain_traces(
    site: Site, links: Sequence[Link], carrier_hz: float, tracer: Tracer, threads: int | None
) -> list[Trace]:
    """Return a trace for each link. Sionna starts only if some link is in no cache."""
    path = find_map(site)
    digest = map_digest(path) if path and site.map else None
    keys = [cache.link_key(site, carrier_hz, tracer, link, digest) for link in links]
    if shipped := cache.shipped_traces(links, keys):
        logger.info("Using the shipped Clementi paths (map © OpenStreetMap contributors).")
        return shipped
    if path is None:
        assert site.origin is not None
        raise InputError(
            f"These settings need a new trace, and there is no map of latitude {site.origin.lat}, "
            f"longitude {site.origin.lon}. Give scene.map=FILE, or download one by running "
            "+experiment=fetch_map with the same scene settings."
        )
    if site.map is None:
        logger.info("Using the fetched map %s.", path)
    return live_traces(site, links, carrier_hz, tracer, threads)


def live_traces(
    site: Site,
    links: Sequence[Link],
    carrier_hz: float,
    tracer: Tracer,
    threads: int | None = None,
) -> list[Trace]:
    """Return traces on the site's map from the user's cache, tracing those that it lacks."""
    path = find_map(site)
    assert path is not None
    digest = map_digest(path)
    keys = [cache.link_key(site, carrier_hz, tracer, link, digest) for link in links]
    traces = [cache.load(link, key) for link, key in zip(links, keys, strict=True)]
    missing = [index for index, trace in enumerate(traces) if trace is None]
    if missing:
        with cache.tracing_lock(keys[0]):
            # Whoever held the lock may have traced the same links.
            for index in missing:
                traces[index] = cache.load(links[index], keys[index])
            missing = [index for index in missing if traces[index] is None]
            if missing:
                logger.info("Tracing %s with Sionna RT.", path)
                with start_sionna(threads) as sionna:
                    traced = _trace(
                        sionna, site, path, [links[i] for i in missing], carrier_hz, tracer
                    )
                for index, new in zip(missing, traced, strict=True):
                    traces[index] = keyed = replace(new, key=keys[index])
                    cache.store(links[index], keyed)
    if not missing:
        logger.info("Using cached paths from %s.", cache_folder())
    return [trace for trace in traces if trace is not None]


def _trace(
    sionna: SionnaProcess,
    site: Site,
    path: Path,
    links: list[Link],
    carrier_hz: float,
    tracer: Tracer,
) -> list[Trace]:
    buildings = MappedSite.of(site).building_map()
    if buildings is None:
        return sionna.trace(path.resolve(), links, carrier_hz, tracer, from_map=False)
    check_outdoors(site, buildings)
    if all(buildings.containing(site.region.scatter(200))):
        inside = buildings.containing(site.region.scatter(1))[0]
        raise SiteError(
            f"The region lies inside building {inside and inside.id}. Move it into the open with "
            "scene.region.east_m and north_m; +experiment=site shows where that is."
        )
    scene = write_scene(buildings.buildings, sionna.folder, _GROUND_MARGIN * site.radius_m)
    return [
        replace(
            trace,
            indoors=np.array(
                [found is not None for found in buildings.containing(trace.targets_m)]
            ),
            notes=(buildings.summary(), *trace.notes),
        )
        for trace in sionna.trace(scene, links, carrier_hz, tracer, from_map=True)
    ]
