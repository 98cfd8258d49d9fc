"""Reading the buildings and woods about a site from a map, and explaining why there are none."""

import logging
import re
from dataclasses import replace
from pathlib import Path

from irslab.errors import InputError, SiteError
from irslab.site.buildings import BuildingMap
from irslab.site.crs import offline
from irslab.site.frame import LocalFrame
from irslab.site.maps import geojson, gis, osm
from irslab.site.maps.columns import add_features
from irslab.site.maps.crowns import with_woods
from irslab.site.maps.extract import NOT_A_MAP, Extract
from irslab.site.maps.height_columns import apply_height_field, height_hint
from irslab.site.maps.prisms import PART_MARGIN_M, build_prisms
from irslab.site.opening import FileError, reading, text_start, unpacked
from irslab.site.options import MapOptions
from irslab.text import check_limit, first_bytes

logger = logging.getLogger(__name__)

_MAX_PBF_BYTES, _MAX_XML_BYTES, _MAX_JSON_BYTES = 2**31, 2**30, 2**29
_FETCH = "or download the site's map with +experiment=fetch_map."


def read_map(
    path: Path, frame: LocalFrame, radius_m: float, options: MapOptions | None = None
) -> BuildingMap:
    """Return, whole, the buildings that come within `radius_m` of the origin, and the woods there.

    Raises:
        InputError: The file is missing, corrupt, too large or has neither buildings nor woods.
        SiteError: The site is off the map.
    """
    options = options or MapOptions()
    extract = read_extract(path, frame, radius_m, options.layer)
    apply_height_field(extract, options, path)
    found = build_prisms(extract.features, frame, radius_m, options.guessed_heights)
    found = with_woods(found, extract.woods, frame, radius_m)
    if not found.buildings:
        if not found.woods:
            _refuse_unless_open_ground(found, path, extract, radius_m)
        logger.warning("%s has no buildings within %g m of the site.", path, radius_m)
        return replace(found, source=extract.source)
    if not extract.built.covers(frame, PART_MARGIN_M):
        edge = f"the edge of {path} ({extract.built})"
        logger.warning("The site is beyond %s, so buildings next to it may be missing.", edge)
    if hint := height_hint(extract, options):
        logger.warning("%s: %s", path, hint)
    elif found.count("guessed") == len(found.buildings):
        logger.warning("Every height in %s is guessed: it has no usable height or levels.", path)
    return replace(found, hint=hint, source=extract.source)


def read_extract(
    path: Path, frame: LocalFrame, radius_m: float, layer: str | None = None
) -> Extract:
    """Return the features near a site, from a file whose format is told by its first bytes."""
    extract = Extract(frame, radius_m)
    with reading(path) as scratch, offline():
        file = unpacked(path, scratch, _MAX_PBF_BYTES)

        def within(max_bytes: int) -> Path:
            remedy = f"Cut it to the site with osmium or ogr2ogr, {_FETCH}"
            check_limit(path, file.stat().st_size, max_bytes, "bytes", remedy)
            return file

        if gis.suffix_of(file):
            add_features(gis.features_in(file, extract, layer, scratch), extract)
        elif b"OSMHeader" in first_bytes(within(_MAX_PBF_BYTES), 32, _MAX_PBF_BYTES)[4:]:
            osm.read_pbf(file, extract, scratch)
        elif (start := text_start(file)).startswith("<") and re.search(r"<osm[\s/>]", start):
            osm.read_elements(osm.xml_as_json(within(_MAX_XML_BYTES)), extract)
        elif start.startswith(("{", "[")):
            geojson.read(within(_MAX_JSON_BYTES), extract)
        else:
            raise FileError(*NOT_A_MAP) if start else ValueError("it is empty")
    return extract


def _refuse_unless_open_ground(
    found: BuildingMap, path: Path, extract: Extract, radius_m: float
) -> None:
    """Raise the likely cause of finding no buildings, unless the map covers the site."""
    lat, lon, extent = extract.frame.lat, extract.frame.lon, extract.built | extract.wooded
    if found.left_out or not extent:
        left_out = "".join(f"; left out: {count:,} {reason}" for reason, count in found.left_out)
        raise InputError(
            f"The map {path} has no buildings that can be used here{left_out}. Export a "
            f"wider area with the buildings' outlines and their nodes, {_FETCH}"
        )
    if extent.covers(extract.frame, 0.0):
        return
    remedy = f"Move scene.lat and scene.lon there, {_FETCH}"
    if abs(lon) <= 90 and abs(lat - lon) > 0.1 and extent.covers(LocalFrame(lon, lat), radius_m):
        remedy = f"Latitude and longitude look swapped: set scene.lat={lon} scene.lon={lat}."
    raise SiteError(
        f"The site at latitude {lat}, longitude {lon} is off the map: {path} covers {extent}. "
        f"{remedy}"
    )
