"""A search's result as GeoJSON layers, in longitude and latitude."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from irslab.arrays import FloatArray
from irslab.site.frame import LocalFrame

FORMAT_VERSION = 1


def layer(
    shapes: Sequence[shapely.Geometry], table: pd.DataFrame, origin: LocalFrame
) -> dict[str, Any]:
    """Return a feature for each shape in local metres, with a row of the table as its properties.

    JSON has no infinity, so such a level is null.
    """

    def degrees(points_m: FloatArray) -> FloatArray:
        return np.column_stack(origin.to_geographic(*points_m.T)[::-1]).round(8)

    features = [
        {
            "type": "Feature",
            "properties": row,
            "geometry": json.loads(
                shapely.to_geojson(shapely.orient_polygons(shapely.transform(shape, degrees)))
            ),
        }
        for shape, row in zip(shapes, json.loads(table.to_json(orient="records")), strict=True)
    ]
    return {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "features": features}
