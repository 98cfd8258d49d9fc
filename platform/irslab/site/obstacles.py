"""Which buildings a path passes between two possible heights of their roofs."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from irslab.arrays import FloatArray

# A path that bounces off a wall, or bends round an edge, touches the building this closely.
_TOUCH_M = 0.05


def crossed_storeys(
    lines: Sequence[FloatArray], footprints: Sequence[shapely.Geometry], spans_m: FloatArray
) -> Iterator[set[int]]:
    """Yield, for each polyline (points, 3), the prisms that it passes through or touches.

    Args:
        lines: The paths.
        footprints: Those of the prisms.
        spans_m: The z of each prism's bottom and top, shape (prisms, 2).
    """
    tree = shapely.STRtree(shapely.buffer(np.array(footprints, dtype=object), _TOUCH_M))
    for line in lines:
        found = set()
        for start, end in pairwise(line):
            leg = shapely.LineString([start[:2], end[:2]])
            for index in tree.query(leg, predicate="intersects") if leg.length else ():
                inside = shapely.get_coordinates(leg.intersection(tree.geometries[index]))
                along = np.linalg.norm(inside - start[:2], axis=1) / leg.length
                z_m, (low_m, high_m) = start[2] + along * (end[2] - start[2]), spans_m[index]
                if z_m.max() >= low_m - _TOUCH_M and z_m.min() <= high_m + _TOUCH_M:
                    found.add(int(index))
        yield found
