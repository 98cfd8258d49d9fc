"""Targets sorted into cubes, and the cubes that rays pass. Importing this module imports Sionna."""

from collections.abc import Iterator
from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np
import sionna.rt  # noqa: F401 (the import selects Mitsuba's variant)

from irslab.arrays import FloatArray, IntArray

_MOST_CUBES = 2**24
_RECENT_BITS = 19


def loaded(values: Any) -> Any:
    """Return indices or points (n, 3) in Dr.Jit's own memory.

    An array that stays in NumPy's has its length and its alignment compiled into every kernel.
    """
    if values.ndim == 2:
        return mi.Point3f([loaded(column) for column in values.T])
    kind, dtype = (mi.Float, np.float32) if values.dtype.kind == "f" else (mi.UInt, np.uint32)
    own = kind(values.astype(dtype)) + dr.opaque(kind, 0)
    dr.eval(own)
    return own


def mixed(key: Any, number: Any) -> Any:
    """Return the 64-bit hash `key` with a 32-bit number mixed into it."""
    product = (key + 1) * 0x9E3779B97F4A7C15 + mi.UInt64(number)
    return (product ^ (product >> 32)) * 0xD6E8FEB86659FD93


class Voxels:
    """A grid of cubes round some targets. Fewer pairs get larger cubes, which catch more rays."""

    def __init__(self, targets_m: FloatArray, sources: int) -> None:
        extent_m = np.ptp(targets_m, axis=0)
        self.side_m = float(np.clip(160 / np.cbrt(sources * len(targets_m)), 6, 32))
        while np.prod(extent_m / self.side_m + 2) > _MOST_CUBES:
            self.side_m *= 1.5
        self.low_m = targets_m.min(axis=0) - self.side_m / 2
        places = ((targets_m - self.low_m) // self.side_m).astype(int)
        self.shape = places.max(axis=0) + 1
        cubes = np.ravel_multi_index(tuple(places.T), self.shape)
        self._order = np.argsort(cubes, kind="stable")
        self._counts = np.bincount(cubes, minlength=self.shape.prod())
        self._starts = np.cumsum(self._counts) - self._counts
        self._occupied = loaded(self._counts)

    def targets_in(self, cubes: IntArray, at_once: int) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield, in batches, each target in each of `cubes`: the cube's position there, and it."""
        counts = self._counts[cubes]
        ends = np.cumsum(counts)
        for start in range(0, counts.sum(), at_once):
            pair = np.arange(start, min(start + at_once, ends[-1]))
            row = np.searchsorted(ends, pair, side="right")
            yield row, self._order[self._starts[cubes[row]] + pair - ends[row] + counts[row]]

    def passed_by(
        self, ray: Any, length: Any, route: Any, active: Any
    ) -> tuple[IntArray, IntArray]:
        """Return a ray and a cube for each distinct pair of a route and a cube with targets.

        Args:
            ray: Mitsuba's rays.
            length: How far each goes.
            route: A 64-bit hash of what each has met.
            active: Which of them count.
        """
        capacity = 2**19
        while True:
            count, *found = self._march(ray, length, route, active, capacity)
            if count <= capacity:
                break
            capacity = 2 * count
        keys, rays, cubes = (np.array(each)[:count] for each in found)
        first = np.unique(keys, return_index=True)[1]
        return rays[first], cubes[first]

    def _march(self, ray: Any, length: Any, route: Any, active: Any, capacity: int) -> list[Any]:
        # Opaque values let every grid share one compiled kernel.
        low, shape = mi.Point3f(self.low_m.tolist()), mi.Point3f(self.shape.tolist())
        side, room = mi.Float(self.side_m), mi.UInt(capacity)
        dr.make_opaque(low, shape, side, room)
        start = (ray.o - low) / side
        meets, near, far = mi.BoundingBox3f(0, shape).ray_intersect(mi.Ray3f(start, ray.d))
        far = dr.minimum(far, length / side)
        # A table of recent keys drops most repeats. A collision only lets a repeat through.
        recent, count = dr.zeros(mi.UInt64, 2**_RECENT_BITS), dr.zeros(mi.UInt, 1)
        keys, rays, cubes = (dr.zeros(kind, capacity) for kind in (mi.UInt64, mi.UInt, mi.UInt))
        index = dr.arange(mi.UInt, dr.width(route))

        def step(along: Any, going: Any) -> tuple[Any, Any]:
            x, y, z = mi.Point3u(dr.clip(start + along * ray.d, 0, shape - 0.5))
            cube = (x * mi.UInt(shape.y) + y) * mi.UInt(shape.z) + z
            new = dr.gather(mi.UInt, self._occupied, cube, going) > 0
            key = mixed(route, cube)
            new &= dr.scatter_exch(recent, key, mi.UInt(key >> (64 - _RECENT_BITS)), new) != key
            slot = dr.scatter_inc(count, mi.UInt(0), new)
            for buffer, value in ((keys, key), (rays, index), (cubes, cube)):
                dr.scatter(buffer, value, slot, new & (slot < room))
            return dr.minimum(along + 0.7, far), going & (along < far)

        near = dr.maximum(near, 0)
        # A ray that leaves an edge can have a direction that is not a number.
        going = active & meets & (near < far) & (far < 1e6) & (dr.norm(ray.d) > 0.5)
        dr.while_loop((near, going), lambda _, going: going, step)
        dr.eval(count, keys, rays, cubes)
        return [count[0], keys, rays, cubes]
