"""A user's polygons of the areas that matter, each with its weight."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from irslab.errors import SettingError
from irslab.site.buildings import repair_footprint
from irslab.site.crs import offline
from irslab.site.frame import LocalFrame
from irslab.site.maps import geojson, gis
from irslab.site.maps.extract import NOT_A_MAP, Extract, Feature, in_metres
from irslab.site.opening import FileError, reading, text_start, unpacked
from irslab.tables.numbers import parse_numbers
from irslab.text import check_limit

logger = logging.getLogger(__name__)

MAX_BYTES = 2**27
MAX_WEIGHT = 1e9
_NOT_AREAS = (
    "it is not GeoJSON, a shapefile, a GeoPackage or GeoParquet",
    "Draw the areas as polygons in QGIS, and export their layer as GeoJSON.",
)


@dataclass(frozen=True)
class Area:
    """A polygon in local metres. Its weight is None if the file gives it none."""

    name: str
    outline: shapely.Geometry
    weight: float | None


def read_areas(path: Path, frame: LocalFrame, radius_m: float) -> list[Area]:
    """Return the polygons of a GeoJSON or GIS file, of which one is within a radius of the site."""
    with reading(path) as scratch, offline():
        features = _features(unpacked(path, scratch, MAX_BYTES), Extract(frame, radius_m), scratch)
        count, features = len(features), [each for each in features if each.geometry is not None]
        names = [each.tags.get("name") or f"no. {k}" for k, each in enumerate(features, 1)]
        outlines = list(map(repair_footprint, in_metres(features, frame))) if features else []
        for name, outline in zip(names, outlines, strict=True):
            if outline.is_empty:
                raise FileError(
                    f"its shape '{name[:60]}' encloses no area", "Draw it as a polygon."
                )
        if not (shapely.distance(outlines, shapely.Point(0, 0)) <= radius_m).any():
            raise FileError(
                f"it has no polygon within {radius_m:g} m of the site",
                "Points do not count. Check its CRS, that longitudes come first, and scene.lat, "
                "scene.lon and scene.radius_m.",
            )
        if others := count - len(features):
            logger.warning(
                "%s: %d rows are points or have no shape, and do not count.", path, others
            )
        return list(map(Area, names, outlines, _weights(features, names)))


def _features(file: Path, extract: Extract, scratch: Path) -> list[Feature]:
    check_limit(file, file.stat().st_size, MAX_BYTES, "bytes", "Cut the areas to the site.")
    try:
        if gis.suffix_of(file):
            return gis.features_in(file, extract, None, scratch)
        if text_start(file).startswith(("{", "[")):
            return geojson.features_in(geojson.documents_of(file), extract)
    except SettingError:
        raise FileError("it has several layers", "Export the layer of the areas alone.") from None
    except FileError as error:
        if error.args != NOT_A_MAP:
            raise
    raise FileError(*_NOT_AREAS)


def _weights(features: list[Feature], names: list[str]) -> list[float | None]:
    cells = [each.tags.get("weight", "") for each in features]
    if not any(cells):
        return [None] * len(cells)
    numbers = parse_numbers(cells)
    for name, cell, value, unit in zip(names, cells, numbers.values, numbers.units, strict=True):
        if unit or not 0 <= value <= MAX_WEIGHT:
            has = f"the weight '{cell[:40]}'" if cell else "no weight, though others have"
            raise FileError(
                f"its polygon '{name[:60]}' has {has}",
                f"Give each a plain number from 0 to {MAX_WEIGHT:,.0f}, such as 1 or 2.5.",
            )
    if not np.any(numbers.values):
        raise FileError("all its weights are 0", "Give the areas that matter a weight above 0.")
    return numbers.values.tolist()
