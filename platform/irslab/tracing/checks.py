"""Mistakes in a site that show in its paths."""

import logging

import numpy as np

from irslab.arrays import FloatArray
from irslab.errors import SiteError
from irslab.site.pose import Pose, bearing_between, bearing_deg, compass_word
from irslab.tracing.paths import Paths, PathSet

logger = logging.getLogger(__name__)

_LOOK = "+experiment=site shows the site"
_MORE = "with tracer.max_depth, tracer.diffraction=true or, through walls, tracer.transmission=true"
# A surface this close to the wall that it faces is mounted backwards.
_WALL_GAP_M = 3.0


def check_paths(paths: PathSet) -> None:
    """Refuse a hop with no path and an IRS that faces away; warn of one that nearly does."""
    if not paths.incident:
        raise SiteError(
            "No path joins the BS to the IRS. Raise or move one of them, or allow more "
            f"{_MORE}; {_LOOK}."
        )
    if not paths.reflected:
        raise SiteError(
            "No path joins the IRS to the region. Raise the IRS, move the region, or allow more "
            f"{_MORE}; {_LOOK}."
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
            f"{_best_bearing(paths):.0f}° splits the two hops; set it in scene.irs.bearing_deg."
        )
        off_the_wall = _gaps_m(hop, paths.irs, arriving) < _WALL_GAP_M
        if not np.any((directions @ front > 1e-9) & ~off_the_wall):
            raise SiteError(f"The IRS faces away from all paths {name}. {advice}")
        logger.warning("The IRS has its back to the strongest path %s. %s", name, advice)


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
