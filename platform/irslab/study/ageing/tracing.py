"""From a user's waypoints, or the receivers of imported paths, to a traced route."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from irslab.arguments import as_real_array
from irslab.arrays import FloatArray
from irslab.errors import SettingError, SiteError
from irslab.network.places import MAX_REACH_M, plan_m, refuse_elsewhere
from irslab.network.tables.points import read_points
from irslab.runner import Runner
from irslab.site.ground import above, check_known
from irslab.site.mapped import MappedSite
from irslab.site.site import Site
from irslab.site.terrain.surface import Terrain
from irslab.study.ageing.motion import Motion
from irslab.study.ageing.route import Route, distances_along, points_along
from irslab.study.deployment import Deployment
from irslab.tracing.checks import shut_in
from irslab.tracing.imported_scene import ground_of
from irslab.tracing.paths import PathSet
from irslab.tracing.site_tracer import SiteTracer
from irslab.tracing.tracer import Link, Tracer

MAX_POINTS = 20_000
_LEAST_REACHED = 0.01
# Points that are closer than this are one.
_SAME_M = 1e-4


def route_of(deployment: Deployment, motion: Motion, runner: Runner) -> tuple[Route, float]:
    """Return the route with the deployment's levels, and how many metres of it are indoors."""
    paths, indoors = deployment.paths.largest, 0.0
    if deployment.site is not None:
        with runner.stage("route"):
            points_m = route_points(deployment.site, motion)
            paths, indoors = _traced(deployment, deployment.site, points_m, runner)
    elif motion.route is not None:
        raise SettingError(
            "With imported paths, the route is their receivers in order. Leave ageing.route out."
        )
    route = Route(deployment.modelled(paths.at(_new_places(paths.receivers_m))))
    if route.is_reached.mean() < _LEAST_REACHED:
        raise SiteError(
            f"The IRS reaches next to none of the route, and {indoors:.0%} of it is inside "
            "buildings. Give another in ageing.route; +experiment=site shows the site."
        )
    return route, indoors * route.length_m


def route_points(site: MappedSite, motion: Motion) -> FloatArray:
    """Return the points to trace, with their heights: the waypoints, and steps between them."""
    waypoints_m = _across(site) if motion.route is None else _waypoints(site, motion.route)
    if (far := np.hypot(*waypoints_m.T[:2]) > min(site.radius_m, MAX_REACH_M)).any():
        remedy = "No building is known there. Correct it, or raise scene.radius_m."
        what = f"Point {far.argmax()} of ageing.route"
        raise refuse_elsewhere(site, waypoints_m[[far.argmax()]], what, remedy)
    corners_m = distances_along(waypoints_m)
    if (count := corners_m[-1] / motion.step_m + len(corners_m)) > MAX_POINTS:
        raise SettingError(
            f"The route of {corners_m[-1]:,.0f} m would be traced at {count:,.0f} points, and the "
            f"limit is {MAX_POINTS:,}. Raise ageing.step_m, or give a shorter ageing.route."
        )
    along_m = np.union1d(np.arange(0, corners_m[-1], motion.step_m), corners_m)
    points_m = points_along(waypoints_m, along_m)
    return points_m[_new_places(points_m)]


def route_link(source_m: Any, points_m: FloatArray, tracer: Tracer, is_direct: bool) -> Link:
    """Return the link to a route from a surface or, if it is the direct one, from the BS."""
    name, rays = ("route_direct", tracer.bs_rays) if is_direct else ("route", tracer.irs_rays)
    return Link(name, source_m, points_m, rays, diffraction=is_direct, fan=not tracer.scattering)


def _across(site: Site) -> FloatArray:
    """Return the ends of the region's middle line that spans the wider angle at the IRS."""
    corners_m = site.region.corners()
    middles_m = (corners_m + np.roll(corners_m, -1, axis=0)) / 2
    ways = (middles_m - site.irs.position_m)[:, :2] @ [1, 1j]
    first = int(np.abs(np.angle(ways[:2] * ways[2:].conj())).argmax())
    return middles_m[[first, first + 2]]


def _waypoints(site: MappedSite, given: Any) -> FloatArray:
    height_m = site.region.centre_m[2]
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        table = read_points(given)
        places_m = plan_m(site, table, "ageing.route")
        return np.column_stack([places_m, table.height_m.fillna(height_m)])
    points_m = as_real_array("ageing.route", given)
    is_list = points_m.shape[1:] in ((2,), (3,)) and len(points_m)
    if not (is_list and np.isfinite(points_m).all() and (points_m[:, 2:] > 0).all()):
        raise SettingError(
            "ageing.route must be a file, or waypoints in metres such as [[90,-10],[90,10]]: east, "
            "north and perhaps a height above the ground."
        )
    return np.column_stack([points_m, np.full(len(points_m), height_m)])[:, :3]


def _new_places(points_m: FloatArray) -> Any:
    """Return which points are not where the one before is."""
    is_new = np.diff(distances_along(points_m), prepend=-1) > _SAME_M
    if is_new.sum() < 2:
        raise SettingError(
            "The route has only one place. Give at least two, in ageing.route or as the receivers "
            "of scene.paths."
        )
    return is_new


def _traced(
    deployment: Deployment, site: MappedSite, points_m: FloatArray, runner: Runner
) -> tuple[PathSet, float]:
    """Return the paths to all the points, and the share of them that buildings shut in."""
    known, tracer, ground = deployment.paths.largest, deployment.tracer, ground_of(site)
    if isinstance(ground, Terrain) and site.origin:
        check_known(ground, site.origin, "route", points_m)
    points_m, surfaces = above(ground, points_m), known.by_surface
    links = [route_link(each.irs.position_m, points_m, tracer, False) for each in surfaces]
    if deployment.model.direct_path:
        links.append(route_link(known.bs.position_m, points_m, tracer, True))
    with SiteTracer(site, known.carrier_hz, tracer, runner.cores) as tracing:
        traces = tracing.traces(links)
    first, *others = (
        replace(each, receivers_m=points_m, reflected=trace.paths, direct=None)
        for each, trace in zip(surfaces, traces, strict=False)
    )
    direct = traces[-1].paths if deployment.model.direct_path else None
    indoors = float(shut_in(traces[0], tracer).mean())
    return replace(first, direct=direct, others=tuple(others)), indoors
