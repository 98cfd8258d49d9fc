"""From outlines in degrees to valid footprints in local metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from irslab.arrays import FloatArray
from irslab.site.frame import LocalFrame

GRID_M = 0.001


def project(geometries: Sequence[shapely.Geometry], frame: LocalFrame) -> Any:
    """Return an array of the geometries in local metres."""

    def to_local(points: FloatArray) -> FloatArray:
        return np.column_stack(frame.to_local(points[:, 1], points[:, 0]))

    return shapely.transform(np.array(geometries, dtype=object), to_local)


def repair_footprint(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return the valid area that a geometry encloses, which may be empty.

    Corners snap to a millimetre grid and rings start at a fixed corner, so the same building
    gives the same triangles whichever file it came from.
    """
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    if geometry.geom_type not in ("Polygon", "MultiPolygon"):
        pieces = shapely.get_parts(geometry)
        geometry = shapely.union_all(pieces[shapely.get_dimensions(pieces) == 2])
    if geometry.is_empty:
        return shapely.Polygon()
    # The second call keeps the corners but stops later operations from snapping to the grid.
    snapped = shapely.set_precision(shapely.set_precision(geometry, GRID_M), 0)
    if snapped.geom_type == "MultiPolygon" and len(snapped.geoms) == 1:
        snapped = snapped.geoms[0]
    return shapely.normalize(snapped)
