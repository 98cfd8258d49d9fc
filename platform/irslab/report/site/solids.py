"""A site's ground and buildings as triangles, for the pictures in three dimensions."""

import numpy as np
import scipy
import shapely

from irslab.arrays import FloatArray
from irslab.report.site.plan import buildings_within
from irslab.report.site.view import SiteView
from irslab.site.buildings import Building
from irslab.site.meshes import Mesh, extrude


def ground_level_m(view: SiteView, places_m: FloatArray) -> FloatArray:
    """Return the z of the ground at places (..., 2). Past its samples the ground goes on level."""
    places_m = np.atleast_2d(places_m)
    if not view.ground:
        return np.zeros(places_m.shape[:-1])
    axes = view.ground["east_m"], view.ground["north_m"]
    within_m = np.clip(places_m, np.min(axes, axis=1), np.max(axes, axis=1))
    return scipy.interpolate.interpn(axes, np.transpose(view.ground["z_m"]), within_m)


def ground_mesh(view: SiteView, low: FloatArray, high: FloatArray, side: int) -> Mesh:
    """Return the ground between two corners, on a grid of `side` × `side` points."""
    places_m = np.stack(np.meshgrid(*np.linspace(low, high, side).T), axis=-1).reshape(-1, 2)
    grid = np.arange(side**2).reshape(side, side)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    faces = quads[:, :, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    return Mesh(np.column_stack([places_m, ground_level_m(view, places_m)]), faces)


def building_mesh(view: SiteView, low: FloatArray, high: FloatArray) -> Mesh:
    """Return the buildings, or a room's walls, between two corners and above the ground."""
    buildings = buildings_within(view, low, high)
    walls = shapely.linestrings(np.reshape(view.walls, (-1, 2, 2)))
    for line in shapely.clip_by_rect(walls, *low, *high):
        if line.length:
            *foot_m, top_m = view.devices["IRS"][:3]
            floor_m = float(ground_level_m(view, np.array(foot_m))[0])
            wall = line.buffer(0.004 * (high - low)[0], cap_style="flat")
            buildings.append(Building("", wall, top_m - floor_m, ground_m=floor_m))
    mesh = extrude(buildings)
    plan_m, z_m = mesh.vertices[:, :2], mesh.vertices[:, 2]
    lifted_m = np.maximum(z_m, ground_level_m(view, plan_m)) if len(z_m) else z_m
    return Mesh(np.column_stack([plan_m, lifted_m]), mesh.faces)
