"""The ground under a site. Every height that a user gives counts from the ground beneath it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from irslab.arrays import FloatArray
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.site import Site
from irslab.site.terrain.surface import Terrain, check_known

__all__ = ["Ground", "above", "check_known", "ground_notes", "placed"]

# What knows the level of the ground. With None it is z = 0 everywhere.
Ground: TypeAlias = Terrain | MeshScene | None


def above(ground: Ground, points_m: FloatArray) -> FloatArray:
    """Return points (n, 3) whose third coordinate was a height above the ground, with their z."""
    return points_m if ground is None else points_m + np.outer(ground.level_m(points_m), [0, 0, 1])


def placed(site: Site, ground: Ground) -> Site:
    """Return a site whose BS, IRS and region's centre have their z in place of their heights."""
    if ground is None:
        return site
    places_m = np.array([site.bs.position_m, site.irs.position_m, site.region.centre_m])
    bs_m, irs_m, centre_m = map(tuple, above(ground, places_m).tolist())
    return replace(
        site,
        bs=replace(site.bs, position_m=bs_m),
        irs=replace(site.irs, position_m=irs_m),
        region=replace(site.region, centre_m=centre_m),
    )


def ground_notes(site: MappedSite, ground: Ground, receivers: Sequence[FloatArray]) -> list[str]:
    """Say where heights count from, and refuse a device whose ground is not known."""
    if ground is None:
        return []
    places = {
        "IRS": np.array([site.irs.position_m]),
        "BS": np.array([site.bs.position_m]),
        "region": np.vstack(receivers),
    }
    levels_m = {name: float(ground.level_m(points).mean()) for name, points in places.items()}
    listed = ", ".join(f"{level:z.1f} m under the {name}" for name, level in levels_m.items())
    notes = []
    if any(levels_m.values()):
        notes.append(f"Heights count from the ground, which is at z = {listed}.")
    if isinstance(ground, Terrain):
        assert site.origin is not None
        for name, points in places.items():
            check_known(ground, site.origin, name, points)
        return [site.terrain_note(), *notes]
    if off := [name for name, points in places.items() if ground.is_off_the_ground(points)]:
        notes.append(
            f"The scene has no ground under the {' or the '.join(off)}, so its nearest level "
            "stands in. Check the positions, which count from the foot of the IRS, or set "
            "scene.ground_z_m."
        )
    return notes
