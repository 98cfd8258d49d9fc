"""What a search needs to know of a site: its ground, what is in the open, and its masts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
import shapely

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import SiteError
from irslab.network.street.corridors import Surroundings
from irslab.site.buildings import BuildingMap
from irslab.site.checks import IF_INDOORS, check_on_the_map, inside_building
from irslab.site.ground import Ground, above, check_known
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.site.pose import Pose, bearing_deg
from irslab.site.terrain.surface import Terrain

# A person passes under a building whose underside is this high, and through a gap of this width.
_HEADROOM_M, _GAP_M = 2.0, 1.0


def with_its_bs(site: MappedSite, has_region: bool, through_walls: bool) -> MappedSite:
    """Check the scene's BS, and face it to the region if it has no bearing of its own."""
    (bs_m,) = _on_the_ground(site, "BS", np.array([site.bs.position_m], float))
    if (buildings := site.building_map()) and not through_walls:
        (host,) = buildings.containing(bs_m)
        if host:
            raise inside_building("BS", tuple(bs_m), host, buildings)
    if not (site.bs_aims_itself and has_region):
        return site
    way_m = np.subtract(site.region.centre_m, site.bs.position_m)
    return site.moved(bs=replace(site.bs, bearing_deg=round(bearing_deg(*way_m[:2]), 2)))


@dataclass(frozen=True, eq=False)
class Town:
    """A site without its devices.

    Attributes:
        site: The site with its map.
        buildings: None for a Mitsuba scene.
        ground: None where it is at z = 0.
        masts_m: Where the sectors are, with their z; shape (masts, 3).
        through_walls: Whether receivers may be inside buildings.
    """

    site: MappedSite
    buildings: BuildingMap | None
    ground: Ground
    masts_m: FloatArray
    through_walls: bool

    @classmethod
    def of(cls, site: MappedSite, masts_m: FloatArray, through_walls: bool) -> Self:
        """Read a site's map."""
        surroundings = Surroundings.of(site)
        return cls(site, surroundings.buildings, surroundings.ground, masts_m, through_walls)

    def region_points(self, count: int) -> FloatArray:
        """Return those of the region's points that can be served; refuse a region without any."""
        _on_the_ground(self.site, "region", self.site.region.corners())
        if len(points_m := self.receivers(self.site.region.scatter(count))):
            return points_m
        if not self.buildings:
            raise SiteError(
                "Of the BS and the region, one is under a roof of the scene and the other is "
                f"not. Move it into the open. {IF_INDOORS}"
            )
        raise SiteError(
            "The region lies inside a building. Move it into the open with "
            f"scene.region.east_m and north_m. {IF_INDOORS}"
        )

    def cells(self, area: shapely.Geometry, side_m: float) -> FloatArray:
        """Return the centres of an area's cells that are in the open, at the region's height."""
        if (height_m := self.site.region.centre_m[2]) <= 0:
            raise SiteError(
                "Receivers are at the region's height: set scene.region.height_m above 0."
            )
        # Areas may lie far apart, so each has its own part of the grid.
        places = [np.empty((0, 2))]
        parts = [each for each in shapely.get_parts(area) if not each.is_empty]
        for low, high in np.reshape([each.bounds for each in parts], (-1, 2, 2)) // side_m:
            block = np.mgrid[low[1] : high[1] + 1, low[0] : high[0] + 1].reshape(2, -1).T
            places.append(block[shapely.contains_xy(area, *(side_m * (block + 0.5)).T[::-1])])
        north_m, east_m = side_m * (np.unique(np.vstack(places), axis=0).T + 0.5)
        points_m = np.column_stack([east_m, north_m, np.full(len(east_m), height_m)])
        points_m = self.above(points_m[self.on_the_map(points_m)])
        return points_m[self.is_open(points_m)]

    @cached_property
    def courtyards(self) -> FloatArray:
        """The polygons that buildings close all round, but for those that a mast stands in."""
        if isinstance(self.ground, MeshScene):
            outlines = shapely.polygons(self.ground.triangles[~self.ground.is_ground, :, :2])
            outlines = outlines[shapely.area(outlines) > 0.01]
        else:
            assert self.buildings is not None
            outlines = [
                b.footprint for b in self.buildings.buildings if b.min_height_m < _HEADROOM_M
            ]
        blocks = shapely.union_all(shapely.buffer(outlines, _GAP_M / 2, join_style="mitre"))
        rings = [ring for block in shapely.get_parts(blocks) for ring in block.interiors]
        yards = shapely.polygons(np.array(rings, object))
        yards = shapely.buffer(yards, _GAP_M, join_style="mitre")
        return yards[~shapely.intersects(yards, shapely.multipoints(self.masts_m[:, :2]))]

    def to_masts_m(self, points_m: FloatArray) -> FloatArray:
        """Return the distance from each point (n, 3) to the nearest mast."""
        return scipy.spatial.KDTree(self.masts_m).query(points_m)[0]

    def above(self, points_m: FloatArray) -> FloatArray:
        """Return points (n, 3) with their z in place of their heights."""
        return above(self.ground, points_m) if len(points_m) else points_m

    def height_m(self, pose: Pose) -> float:
        """Return how far a pose is above the ground."""
        east_m, north_m, z_m = pose.position_m
        return float(z_m - self.above(np.array([[east_m, north_m, 0.0]]))[0, 2])

    def is_open(self, points_m: FloatArray) -> BoolArray:
        """Return which points (n, 3) are in the open air or, if the BS is indoors, in the scene."""
        if self.buildings:
            return ~self.buildings.holds(points_m)
        assert isinstance(self.ground, MeshScene)
        roofed = self.ground.is_roofed(np.vstack([self.masts_m[0], points_m]))
        return roofed[1:] == roofed[0]

    def receivers(self, points_m: FloatArray) -> FloatArray:
        """Return those of some points, given by their heights, where a receiver can be, with z."""
        points_m = self.above(points_m)
        return points_m if self.through_walls else points_m[self.is_open(points_m)]

    @property
    def outline(self) -> shapely.Geometry:
        """All that is on the map."""
        if isinstance(self.ground, MeshScene) and self.site.origin is None:
            return shapely.box(*np.concatenate(self.ground.bounds_m))
        return shapely.Point(0, 0).buffer(self.site.radius_m)

    def on_the_map(self, points_m: FloatArray, margin_m: float = 0.0) -> BoolArray:
        """Return which points are within the radius in which buildings are read."""
        if self.site.origin is None:
            assert isinstance(self.ground, MeshScene)
            (low, high), plan = self.ground.bounds_m, points_m[:, :2]
            return np.all((plan >= low) & (plan <= high), axis=1)
        return np.hypot(*points_m.T[:2]) <= self.site.radius_m - margin_m


def _on_the_ground(site: MappedSite, name: str, places_m: FloatArray) -> FloatArray:
    """Return places with their z, unless they are off the map or its terrain."""
    check_on_the_map(site, {name: places_m})
    ground = Surroundings.of(site).ground
    if isinstance(ground, Terrain) and site.origin:
        check_known(ground, site.origin, name, places_m)
    return above(ground, places_m)
