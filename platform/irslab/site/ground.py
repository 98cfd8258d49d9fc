"""The ground under a site. Every height that a user gives counts from the ground beneath it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from irslab.arrays import FloatArray
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.site import Site, surface_name
from irslab.site.terrain.surface import Terrain, check_known

__all__ = ["Ground", "above", "check_known", "ground_notes", "placed"]

# What knows the level of the ground. With None it is z = 0 everywhere.
Ground: TypeAlias = Terrain | MeshScene | None


def above(ground: Ground, points_m: FloatArray) -> FloatArray:
    """Return points (n, 3) whose third coordinate was a height above the ground, with their z."""
    return points_m if ground is None else points_m + np.outer(ground.level_m(points_m), [0, 0, 1])


def placed(site: Site, ground: Ground) -> Site:
    """Return a site whose devices and regions' centres have their z in place of their heights."""
    if ground is None:
        return site

    def lifted(place: Any, name: str = "position_m") -> Any:
        (point_m,) = above(ground, np.array([getattr(place, name)])).tolist()
        return replace(place, **{name: tuple(point_m)})

    return replace(
        site,
        bs=lifted(site.bs),
        irs=lifted(site.irs),
        region=lifted(site.region, "centre_m"),
        more_irs=tuple(map(lifted, site.more_irs)),
        more_regions=tuple(each and lifted(each, "centre_m") for each in site.more_regions),
    )


def ground_notes(site: MappedSite, ground: Ground, receivers: Sequence[FloatArray]) -> list[str]:
    """Say where heights count from, and refuse a device whose ground is not known."""
    if ground is None:
        return []
    places = {
        **{surface_name(k): np.array([irs.position_m]) for k, (irs, _) in enumerate(site.surfaces)},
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
