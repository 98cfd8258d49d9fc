"""The paths of each link: taken from the shipped files or the cache, or else traced now."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from irslab.errors import InputError, SiteError
from irslab.files import cache_folder
from irslab.site.buildings import BuildingMap
from irslab.site.checks import IF_INDOORS, check_outdoors
from irslab.site.mesh_scene import MeshScene
from irslab.site.site import Site
from irslab.site.terrain.surface import Terrain
from irslab.tracing import cache
from irslab.tracing.imported_scene import scene_text, write_imported_scene
from irslab.tracing.map_files import find_map, map_digest
from irslab.tracing.mapped_site import GROUND_MARGIN, MappedSite, above, placed
from irslab.tracing.sionna import process
from irslab.tracing.sionna.scene_file import write_scene
from irslab.tracing.tracer import Link, Trace, Tracer

logger = logging.getLogger(__name__)


def obtain_traces(
    site: MappedSite,
    links: Sequence[Link],
    carrier_hz: float,
    tracer: Tracer,
    threads: int | None,
    log_level: int,
) -> list[Trace]:
    """Return a trace for each link. Sionna starts only if some link is in no cache.

    `log_level` is that of the lines that say where the paths come from.
    """
    path = find_map(site)
    scene = cache.scene_key(site, map_digest(path) if path and site.map else None)
    keys = [cache.link_key(scene, carrier_hz, tracer, link) for link in links]
    if shipped := cache.shipped_traces(links, keys):
        logger.log(
            log_level, "Using the shipped Clementi paths (map © OpenStreetMap contributors)."
        )
        return shipped
    if path is None:
        raise no_map(site)
    if site.map is None:
        logger.log(log_level, "Using the fetched map %s.", path)
    return live_traces(site, links, carrier_hz, tracer, threads, log_level)


def no_map(site: Site) -> InputError:
    """Return the error for a site that must be traced but has no map."""
    assert site.origin is not None
    return InputError(
        f"These settings need a new trace, and there is no map of latitude {site.origin.lat}, "
        f"longitude {site.origin.lon}. Give scene.map=FILE, or download one by running "
        "+experiment=fetch_map with the same scene settings."
    )


def live_traces(
    site: Site,
    links: Sequence[Link],
    carrier_hz: float,
    tracer: Tracer,
    threads: int | None = None,
    log_level: int = logging.INFO,
) -> list[Trace]:
    """Return traces on the site's map from the user's cache, tracing those that it lacks."""
    site, path = MappedSite.of(site), find_map(site)
    assert path is not None
    scene = cache.scene_key(site, map_digest(path))
    keys = [cache.link_key(scene, carrier_hz, tracer, link) for link in links]
    traces = [cache.load(link, key) for link, key in zip(links, keys, strict=True)]
    missing = [index for index, trace in enumerate(traces) if trace is None]
    if missing:
        with cache.tracing_lock(keys[0]):
            # Whoever held the lock may have traced the same links.
            for index in missing:
                traces[index] = cache.load(links[index], keys[index])
            missing = [index for index in missing if traces[index] is None]
            if missing:
                logger.log(log_level, "Tracing %s with Sionna RT.", path)
                with process.start_sionna(threads) as sionna:
                    traced = _trace(sionna, site, [links[i] for i in missing], carrier_hz, tracer)
                for index, new in zip(missing, traced, strict=True):
                    traces[index] = keyed = replace(new, key=keys[index])
                    cache.store(links[index], keyed)
    if not missing:
        logger.log(log_level, "Using cached paths from %s.", cache_folder())
    return [trace for trace in traces if trace is not None]


def _trace(
    sionna: process.SionnaProcess,
    site: MappedSite,
    links: list[Link],
    carrier_hz: float,
    tracer: Tracer,
) -> list[Trace]:
    ground, buildings = site.ground(), site.building_map()
    if isinstance(ground, MeshScene):
        notes, is_indoors = [], ground.is_roofed
    else:
        assert buildings is not None
        if not tracer.transmission:
            _check_in_the_open(site, buildings, ground)
        notes, is_indoors = [buildings.summary()], buildings.holds
    scene = write_site(site, sionna.folder)
    traces = sionna.trace(scene, links, carrier_hz, tracer, buildings is not None)
    return [
        replace(
            trace,
            indoors=is_indoors(link.targets_m),
            source_indoors=bool(is_indoors(np.array([link.source_m]))[0]),
            notes=(*notes, *trace.notes),
        )
        for link, trace in zip(links, traces, strict=True)
    ]


def write_site(site: MappedSite, folder: Path) -> Path:
    """Write a site's map into a scratch folder as a scene for Sionna, and return its file."""
    ground, buildings = site.ground(), site.building_map()
    if isinstance(ground, MeshScene):
        assert site.map is not None
        return write_imported_scene(scene_text(site.map, site), folder)
    assert buildings is not None
    return write_scene(buildings.buildings, folder, GROUND_MARGIN * site.radius_m, ground)


def _check_in_the_open(site: Site, buildings: BuildingMap, terrain: Terrain | None) -> None:
    """Refuse a site that walls cut apart. One that is all inside one building may stay."""
    on_the_ground = placed(site, terrain)
    check_outdoors(on_the_ground, buildings)
    inside = buildings.containing(above(terrain, site.region.scatter(200)))
    if all(inside) and not buildings.holds(np.array([on_the_ground.irs.position_m]))[0]:
        raise SiteError(
            f"The region lies inside building {inside[0] and inside[0].id}. Move it into the open "
            "with scene.region.east_m and north_m; +experiment=site shows where that is. "
            f"{IF_INDOORS}"
        )
