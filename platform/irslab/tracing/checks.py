"""Mistakes in a site that show in its paths, or that would leave it without any."""

import logging
from collections.abc import Sequence

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SiteError
from irslab.site.buildings import BuildingMap
from irslab.site.checks import IF_INDOORS, check_outdoors, region_name
from irslab.site.ground import Ground, above, placed
from irslab.site.pose import Pose, bearing_between, bearing_deg, compass_word
from irslab.site.site import Site, surface_name, surface_setting
from irslab.tracing.paths import Paths, PathSet
from irslab.tracing.trace_file import Trace
from irslab.tracing.tracer import Tracer

logger = logging.getLogger(__name__)

_LOOK = "+experiment=site shows the site"
_MORE = "with tracer.max_depth, tracer.diffraction=true or, through walls, tracer.transmission=true"
# A surface this close to the wall that it faces is mounted backwards.
_WALL_GAP_M = 3.0


def check_in_the_open(site: Site, buildings: BuildingMap, ground: Ground) -> None:
    """Refuse a site that walls cut apart. One that is all inside one building may stay."""
    on_the_ground = placed(site, ground)
    check_outdoors(on_the_ground, buildings)
    for number, (irs, _) in enumerate(on_the_ground.surfaces):
        inside = buildings.containing(above(ground, site.surfaces[number][1].scatter(200)))
        if all(inside) and not buildings.holds(np.array([irs.position_m]))[0]:
            setting = "its " if number else "scene.region."
            raise SiteError(
                f"The {region_name(site, number)} lies inside building "
                f"{inside[0] and inside[0].id}. Move it into the open with {setting}east_m and "
                f"north_m; +experiment=site shows where that is. {IF_INDOORS}"
            )


def indoor_notes(
    number: int, incident: Trace, reflected: Sequence[Trace], tracer: Tracer, is_mesh: bool
) -> list[str]:
    """Refuse a site whose walls stop every path to a surface, and say what is indoors."""
    irs = surface_name(number)
    indoors = {irs: incident.indoors[0], "BS": incident.source_indoors}
    devices = [name for name, inside in indoors.items() if inside]
    if devices and not incident.paths and not tracer.transmission:
        serves_a_room = indoors[irs] and any(hop.paths for hop in reflected)
        if len(devices) == 2 or serves_a_room:
            raise SiteError(
                f"No path passes the walls between the BS and the {irs}. Set "
                "tracer.transmission=true to trace through them."
            )
        raise SiteError(
            f"The {devices[0]} is inside a building of the scene, or under its ground: no path "
            f"reaches it. Move it into the open, or above the roof. {IF_INDOORS}"
        )
    if is_mesh:
        return []
    largest = max(reflected, key=lambda hop: len(hop.indoors))
    things = [f"the {name}" for name in devices]
    if kept := int((largest.indoors & ~shut_in(largest, tracer)).sum()):
        things.append(f"{kept} of {len(largest.indoors)} receivers")
    if not things:
        return []
    return [f"Indoors: {', '.join(things)}. A map's buildings are empty shells, without floors."]


def shut_in(hop: Trace, tracer: Tracer) -> BoolArray:
    """Return the receivers to drop: those indoors that no path reaches, at a site outdoors."""
    meant_indoors = tracer.transmission or (hop.source_indoors and hop.indoors.mean() > 0.5)
    unreached = np.bincount(hop.paths.target, minlength=len(hop.indoors)) == 0
    return hop.indoors & unreached & (not meant_indoors)


def check_paths(paths: PathSet, number: int = 0) -> None:
    """Refuse a hop with no path and an IRS that faces away; warn of one that nearly does.

    `paths` are those of one surface, whose number the messages give.
    """
    irs = surface_name(number)
    if not paths.incident:
        raise SiteError(
            f"No path joins the BS to the {irs}. Raise or move one of them, or allow more "
            f"{_MORE}; {_LOOK}."
        )
    if not paths.reflected:
        raise SiteError(
            f"No path joins the {irs} to the region. Raise the IRS, move the region, or allow "
            f"more {_MORE}; {_LOOK}."
        )
    hops = {
        "from the BS": (paths.incident, paths.incident.arrival, True),
        "to the region": (paths.reflected, paths.reflected.departure, False),
    }
    front = paths.irs.axes[0]
    for name, (hop, directions, arriving) in hops.items():
        strongest = directions[np.abs(hop.gain).argmax()]
        if strongest @ front > 1e-9:
            continue
        bearing = bearing_deg(*strongest[:2])
        advice = (
            f"It faces {paths.irs.bearing_deg:.0f}°, and the strongest path {name} lies at "
            f"{bearing:.0f}° ({compass_word(bearing)}). A bearing of "
            f"{_best_bearing(paths):.0f}° splits the two hops; set it in "
            f"{surface_setting(number)}.bearing_deg."
        )
        off_the_wall = _gaps_m(hop, paths.irs, arriving) < _WALL_GAP_M
        if not np.any((directions @ front > 1e-9) & ~off_the_wall):
            raise SiteError(f"The {irs} faces away from all paths {name}. {advice}")
        logger.warning("The %s has its back to the strongest path %s. %s", irs, name, advice)


def _best_bearing(paths: PathSet) -> float:
    both = [
        paths.incident.arrival[np.abs(paths.incident.gain).argmax(), :2],
        paths.reflected.departure[np.abs(paths.reflected.gain).argmax(), :2],
    ]
    return bearing_between(*both)


def _gaps_m(hop: Paths, irs: Pose, arriving: bool) -> FloatArray:
    """Return how far in front of the IRS each path's nearest bounce is; infinite if it has none."""
    bounces = np.isfinite(hop.bounces_m[..., 0]).sum(axis=1)
    gaps_m = np.full(len(hop), np.inf)
    if (rows := np.flatnonzero(bounces)).size:
        nearest = hop.bounces_m[rows, bounces[rows] - 1 if arriving else 0]
        gaps_m[rows] = (nearest - irs.position_m) @ irs.axes[0]
    return gaps_m
