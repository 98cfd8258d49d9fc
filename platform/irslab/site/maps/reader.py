"""Reading the buildings about a site from a map file, and explaining why there are none."""

import logging
from dataclasses import replace
from pathlib import Path

from irslab.errors import InputError, SiteError
from irslab.site.buildings import BuildingMap
from irslab.site.frame import LocalFrame
from irslab.site.maps.features import Crop
from irslab.site.maps.formats import read_features
from irslab.site.maps.height_columns import height_hint, with_height_field
from irslab.site.maps.prisms import PART_MARGIN_M, build_prisms
from irslab.site.options import MapOptions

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
    crop, options = Crop(frame, radius_m), options or MapOptions()
    features = with_height_field(read_features(path, crop, options.layer), options, path)
    found = build_prisms(features, frame, radius_m, options.guessed_heights)
    if not found.buildings:
        _explain_no_buildings(found, path, crop, radius_m)
        return found
    if not crop.map_covers(frame, PART_MARGIN_M):
        logger.warning(
            "The site is beyond the edge of %s (%s), so buildings next to it may be missing.",
            path,
            crop.map_extent(),
        )
    if hint := height_hint(features, options):
        logger.warning("%s: %s", path, hint)
    elif found.count("guessed") == len(found.buildings):
        logger.warning(
            "Every height in %s is guessed: no building has a usable height or building:levels.",
            path,
        )
    return replace(found, hint=hint)


def _explain_no_buildings(found: BuildingMap, path: Path, crop: Crop, radius_m: float) -> None:
    """Raise the likely cause, unless the site is simply open ground inside the map."""
    lat, lon = crop.frame.lat, crop.frame.lon
    if not crop.saw_buildings:
        raise InputError(
            f"The map {path} has no buildings. Export it with the buildings' outlines and their "
            "nodes, or download one with +experiment=fetch_map."
        )
    if found.left_out:
        raise InputError(
            f"The map {path} has no buildings near the site that can be used. {found.summary()} "
            "Use a wider extract, or download one with +experiment=fetch_map."
        )
    if crop.map_covers(crop.frame, 0.0):
        logger.warning("%s has no buildings within %g m of the site.", path, radius_m)
    elif (
        abs(lon) <= 90 and abs(lat - lon) > 0.1 and crop.map_covers(LocalFrame(lon, lat), radius_m)
    ):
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
