"""What a search needs to know of a site: its ground, what is in the open, and where the BS is."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SiteError
from irslab.network.street.corridors import Surroundings
from irslab.site.buildings import BuildingMap
from irslab.site.checks import IF_INDOORS, check_on_the_map, inside_building
from irslab.site.ground import Ground, above, check_known
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.pose import Pose, bearing_deg
from irslab.site.site import Site
from irslab.site.terrain.surface import Terrain


@dataclass(frozen=True, eq=False)
class Town:
    """A site without its IRS.

    Attributes:
        site: The site with its map. Its IRS is ignored.
        buildings: None for a Mitsuba scene.
        ground: None where it is at z = 0.
        bs: As it faces during the search, with its z in place of its height above the ground.
        through_walls: Whether receivers may be inside buildings.
    """

    site: MappedSite
    buildings: BuildingMap | None
    ground: Ground
    bs: Pose
    through_walls: bool

    @classmethod
    def of(cls, site: Site, has_region: bool, through_walls: bool, points: int) -> Self:
        """Read a site's map. Refuse a BS, or a region's `points`, off it or inside a building."""
        mapped = MappedSite.of(site)
        places = {"BS": np.array([site.bs.position_m], float)}
        # For holes, only the region's height is used.
        level_m = np.array([[*site.bs.position_m[:2], site.region.centre_m[2]]])
        places["region"] = site.region.corners() if has_region else level_m
        check_on_the_map(site, places)
        surroundings = Surroundings.of(mapped)
        buildings, ground = surroundings.buildings, surroundings.ground
        for name, points_m in places.items():
            if isinstance(ground, Terrain) and site.origin:
                check_known(ground, site.origin, name, points_m)
        bs = replace(site.bs, position_m=above(ground, places["BS"])[0].tolist())
        if site.bs_aims_itself and has_region:
            way_m = np.subtract(site.region.centre_m, site.bs.position_m)
            bs = replace(bs, bearing_deg=round(bearing_deg(*way_m[:2]), 2))
        town = cls(mapped, buildings, ground, bs, through_walls)
        if buildings and not through_walls:
            (host,) = buildings.containing(np.array([town.bs.position_m]))
            if host:
                raise inside_building("BS", town.bs.position_m, host, buildings)
        if has_region and not len(town.receivers(site.region.scatter(points))):
            if not buildings:
                raise SiteError(
                    "Of the BS and the region, one is under a roof of the scene and the other is "
                    f"not. Move it into the open. {IF_INDOORS}"
                )
            raise SiteError(
                "The region lies inside a building. Move it into the open with "
                f"scene.region.east_m and north_m. {IF_INDOORS}"
            )
        return town

    def above(self, points_m: FloatArray) -> FloatArray:
        """Return points (n, 3) with their z in place of their heights."""
        return above(self.ground, points_m) if len(points_m) else points_m

    def is_open(self, points_m: FloatArray) -> BoolArray:
        """Return which points (n, 3) are in the open air or, if the BS is indoors, in the scene."""
        if self.buildings:
            return ~self.buildings.holds(points_m)
        assert isinstance(self.ground, MeshScene)
        roofed = self.ground.is_roofed(np.vstack([self.bs.position_m, points_m]))
        return roofed[1:] == roofed[0]

    def receivers(self, points_m: FloatArray) -> FloatArray:
        """Return those of some points, given by their heights, where a receiver can be, with z."""
        points_m = self.above(points_m)
        return points_m if self.through_walls else points_m[self.is_open(points_m)]

    def on_the_map(self, points_m: FloatArray, margin_m: float = 0.0) -> BoolArray:
        """Return which points are within the radius in which buildings are read."""
        if self.site.origin is None:
            assert isinstance(self.ground, MeshScene)
            (low, high), plan = self.ground.bounds_m, points_m[:, :2]
            return np.all((plan >= low) & (plan <= high), axis=1)
        return np.hypot(*points_m.T[:2]) <= self.site.radius_m - margin_m
