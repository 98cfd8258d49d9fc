"""The triangles of an imported scene: where its ground is, what is indoors, and which way is up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from irslab.arrays import BoolArray, FloatArray, IntArray

_PROBES = 48
# A scene has a ground if this share of its extent has some surface under it.
_COVERED = 0.9
# Nobody stands in a thinner space, so it is a slab's inside.
_THICKEST_SLAB_M = 2.0


@dataclass(frozen=True, eq=False)
class MeshScene:
    """A scene as bare triangles.

    Attributes:
        triangles: Their corners, shape (n, 3, 3).
        is_ground: Which belong to a shape whose name or material says that it is the ground.
        ground_z_m: The level that the user gave for the ground, if any.
    """

    triangles: FloatArray
    is_ground: BoolArray
    ground_z_m: float | None = None

    @cached_property
    def bounds_m(self) -> tuple[FloatArray, FloatArray]:
        """The scene's south-west and north-east corners."""
        corners_m = self.triangles.reshape(-1, 3)[:, :2]
        return corners_m.min(axis=0), corners_m.max(axis=0)

    def level_m(self, points_m: FloatArray) -> FloatArray:
        """Return the z of the ground under points (n, 2 or 3), to a millimetre.

        Beyond the ground's edge its nearest level goes on. A scene without any has it at z = 0,
        or at the scene's lowest point if it does not reach that.
        """
        if self.ground_z_m is not None:
            return np.full(len(points_m), self.ground_z_m)
        if self._ground_samples is None:
            low_m, high_m = self.triangles[..., 2].min(), self.triangles[..., 2].max()
            return np.full(len(points_m), 0.0 if low_m <= 0 <= high_m else round(low_m, 3))
        levels_m = self._lowest_surface_m(points_m)
        if (off := np.isnan(levels_m)).any():
            nearest = scipy.spatial.KDTree(self._ground_samples[:, :2]).query(points_m[off, :2])[1]
            levels_m[off] = self._ground_samples[nearest, 2]
        return levels_m.round(3) + 0.0

    def is_off_the_ground(self, points_m: FloatArray) -> bool:
        """Tell whether the scene has a ground, and some point is beyond its edge."""
        if self.ground_z_m is not None or self._ground_samples is None:
            return False
        return bool(np.isnan(self._lowest_surface_m(points_m)).any())

    def is_roofed(self, points_m: FloatArray) -> BoolArray:
        """Return which points have some surface straight above them."""
        point, z_m, _ = self._crossings(points_m)
        return np.isin(np.arange(len(points_m)), point[z_m > points_m[point, 2]])

    def looks_y_up(self) -> bool:
        """Tell whether the scene seems to lie on its side, as Blender exports it by default."""
        facing = np.abs(self._normals)
        if self.is_ground.any():
            _, along_y, along_z = facing[self.is_ground].sum(axis=0)
            return bool(along_y > 2 * along_z)
        low, high = self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))
        (width, depth, height), (_, along_y, along_z) = high - low, facing.sum(axis=0)
        # A place is wider than it is high. What stands on z = 0 is a tower or a narrow hall.
        flat = depth >= 2 and width >= 1.2 * depth and height >= max(1.2 * depth, 4)
        stands_on_z = abs(low[2]) < 0.05 and (low[1] < -0.5 or height < 1.6 * depth)
        return bool(flat and along_y > along_z and not stands_on_z)

    def section(self, z_m: float) -> FloatArray:
        """Return the lines (n, 2, 2) in which a level plane cuts the scene, seen from above."""
        starts, ends = self.triangles, np.roll(self.triangles, -1, axis=1)
        cut = (starts[..., 2] > z_m) != (ends[..., 2] > z_m)
        starts, ends = starts[cut], ends[cut]
        along = (z_m - starts[:, 2:]) / (ends[:, 2:] - starts[:, 2:])
        return (starts + along * (ends - starts))[:, :2].reshape(-1, 2, 2)

    def _lowest_surface_m(self, points_m: FloatArray) -> FloatArray:
        """Return the lowest surface under each point, of the named ground if there is any there."""
        point, z_m, triangle = self._crossings(points_m)
        # Furniture's underside lies in the floor, and the floor is the larger.
        area = np.abs(self._normals[triangle, 2])
        order = np.lexsort((-area, z_m.round(3), ~self.is_ground[triangle], point))
        point, z_m, triangle = point[order], z_m[order], triangle[order]
        upward, named = self._normals[triangle, 2], self.is_ground[triangle]
        found, lowest = np.unique(point, return_index=True)
        levels_m = np.full(len(points_m), np.nan)
        levels_m[found] = z_m[lowest]
        # Under a ground that is a solid, the lowest surface is its underside.
        first = lowest[np.searchsorted(found, point)]
        slab = (z_m - z_m[first] <= _THICKEST_SLAB_M) & (upward >= -upward[first] / 2)
        tops = np.flatnonzero(
            (upward[first] < 0) & (upward > 0) & np.where(named[first], named, slab)
        )
        solid, top = np.unique(point[tops], return_index=True)
        levels_m[solid] = z_m[tops[top]]
        return levels_m

    def _crossings(self, points_m: FloatArray) -> tuple[IntArray, FloatArray, IntArray]:
        """Return the point, the z and the triangle of each surface on the points' plumb lines."""
        tree, sloping = self._plan
        point, index = tree.query(shapely.points(points_m[:, :2]), predicate="intersects")
        corner, normal = self.triangles[sloping[index], 0], self._normals[sloping[index]]
        fall = np.vecdot(points_m[point, :2] - corner[:, :2], normal[:, :2]) / normal[:, 2]
        return point, corner[:, 2] - fall, sloping[index]

    @cached_property
    def _ground_samples(self) -> FloatArray | None:
        """Points (n, 3) of the ground all over the scene, or None if it has no ground."""
        corners = np.unique(self.triangles.reshape(-1, 3)[:, :2], axis=0)
        steps = (np.arange(_PROBES) + 0.5) / _PROBES
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        probes = corners.min(axis=0) + grid * np.ptp(corners, axis=0)
        extent = shapely.convex_hull(shapely.linestrings(np.vstack([corners, corners[:1]])))
        probes = probes[shapely.contains_xy(extent, *probes.T)]
        levels_m = self._lowest_surface_m(probes)
        if not (found := ~np.isnan(levels_m)).any():
            return None
        # A lone building without a floor is covered too, but only by its roof.
        is_roof = np.nanmin(levels_m) > self.triangles[..., 2].min() + _THICKEST_SLAB_M
        is_roof &= np.nanmin(levels_m) >= self.triangles[..., 2].max() - 0.01
        if not self.is_ground.any() and (found.mean() < _COVERED or is_roof):
            return None
        return np.column_stack([probes, levels_m])[found]

    @cached_property
    def _normals(self) -> FloatArray:
        """Each triangle's normal, twice as long as its area is large."""
        first, second, third = self.triangles.swapaxes(0, 1)
        return np.cross(second - first, third - first)

    @cached_property
    def _plan(self) -> tuple[shapely.STRtree, IntArray]:
        """The triangles that are not upright, seen from above, and their indices."""
        steepness = 0.02 * np.linalg.norm(self._normals, axis=1)
        sloping = np.flatnonzero(np.abs(self._normals[:, 2]) > steepness)
        return shapely.STRtree(shapely.polygons(self.triangles[sloping, :, :2])), sloping
