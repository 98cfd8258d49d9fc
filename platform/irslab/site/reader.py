"""Reading the buildings about a site from a map file, and explaining why there are none."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from irslab.errors import InputError, SettingError, SiteError
from irslab.site.buildings import BuildingMap
from irslab.site.features import Crop
from irslab.site.frame import LocalFrame
from irslab.site.height_columns import ignored_height_columns, with_height_field
from irslab.site.opening import read_features
from irslab.site.options import MapOptions
from irslab.site.prisms import PART_MARGIN_M, build_prisms
from irslab.site.projections import offline

logger = logging.getLogger(__name__)


def read_map(
    path: Path, frame: LocalFrame, radius_m: float, options: MapOptions | None = None
) -> BuildingMap:
    """Return the buildings that come within `radius_m` of the frame's origin.

    Args:
        path: A map in any of the formats of docs/maps.md but a Mitsuba scene.
        frame: Its origin is the site.
        radius_m: Buildings that reach into this circle are kept whole.
        options: Which layer and which heights to read.

    Raises:
        InputError: The file is missing, corrupt, too large or has no buildings.
        SiteError: The site is off the map.
    """
    check_radius(radius_m)
    crop, options = Crop(frame, radius_m), options or MapOptions()
    with offline():
        features = with_height_field(read_features(path, crop, options), options, path)
    if not crop.buildings_seen:
        raise InputError(
            f"The map {path} has no buildings. Export it with the buildings' outlines and their "
            "nodes, or download one with +experiment=fetch_map."
        )
    found = build_prisms(features, frame, radius_m, options.guessed_heights)
    if found.count("guessed") and not options.height_field:
        found = replace(found, hint=ignored_height_columns(features))
    if not found.buildings:
        _explain_no_buildings(found, path, crop, radius_m)
    elif not crop.map_covers(frame.lon, frame.lat, PART_MARGIN_M):
        logger.warning(
            "The site is beyond the edge of %s (%s), so buildings next to it may be missing.",
            path,
            crop.map_extent(),
        )
    if found.hint:
        logger.warning("%s: %s", path, found.hint)
    elif found.buildings and found.count("guessed") == len(found.buildings):
        logger.warning(
            "Every height in %s is guessed: no building has a usable height or building:levels.",
            path,
        )
    return found


def check_radius(radius_m: float) -> None:
    """Refuse a radius that is not a positive, finite length."""
    if not 0 < radius_m < math.inf:
        raise SettingError(f"scene.radius_m is {radius_m}. Give a positive number of metres.")


def _explain_no_buildings(found: BuildingMap, path: Path, crop: Crop, radius_m: float) -> None:
    """Raise the likely cause, unless the site is simply open ground inside the map."""
    lat, lon = crop.frame.lat, crop.frame.lon
    if found.left_out:
        raise InputError(
            f"The map {path} has no buildings near the site that can be used. {found.summary()} "
            "Use a wider extract, or download one with +experiment=fetch_map."
        )
    if crop.map_covers(lon, lat, 0.0):
        logger.warning("%s has no buildings within %g m of the site.", path, radius_m)
    elif abs(lon) <= 90 and crop.map_covers(lat, lon, radius_m) and abs(lat - lon) > 0.1:
        raise SiteError(
            f"Latitude and longitude look swapped: {path} covers {crop.map_extent()}. "
            f"Set scene.lat={lon} scene.lon={lat}."
        )
    else:
        raise SiteError(
            f"The site at latitude {lat}, longitude {lon} is off the map: {path} covers "
            f"{crop.map_extent()}. Move scene.lat and scene.lon there, or download the site's "
            "map with +experiment=fetch_map."
        )
