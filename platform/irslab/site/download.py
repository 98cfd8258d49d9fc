"""Downloading a site's buildings into a map file."""

import logging
from pathlib import Path
from time import sleep
from typing import NamedTuple

from irslab.arguments import as_number, as_path
from irslab.errors import InputError, SettingError, SiteError, UnavailableError
from irslab.site.features import Feature
from irslab.site.frame import LocalFrame
from irslab.site.geojson.features import write_geojson
from irslab.site.overpass import AttemptError, OverpassServer, request_features
from irslab.site.prisms import build_prisms
from irslab.site.reader import check_radius
from irslab.site.sources import fetched_map_path

logger = logging.getLogger(__name__)

MAX_RADIUS_M = 10_000.0
_ATTRIBUTION = "© OpenStreetMap contributors, under the Open Database License"


class FetchedMap(NamedTuple):
    """A downloaded map.

    Attributes:
        path: Its file.
        buildings: The number of buildings and parts within the radius.
    """

    path: Path
    buildings: int


def fetch_map(
    lat: float,
    lon: float,
    path: str | Path | None = None,
    *,
    radius_m: float = 800.0,
    url: str = OverpassServer.url,
    timeout_s: float = OverpassServer.timeout_s,
    retries: int = OverpassServer.retries,
    wait_s: float = OverpassServer.wait_s,
) -> FetchedMap:
    """Download the buildings about a site from OpenStreetMap, and store them as GeoJSON.

    Args:
        lat: The latitude of the site, in degrees.
        lon: Its longitude.
        path: A new file to write. By default the map goes into the cache, where every site with
            the same coordinates and radius finds it. A map that is already there is replaced only
            by a whole, usable answer.
        radius_m: Buildings that reach into this circle are kept.
        url: The Overpass server, with or without the final "/interpreter".
        timeout_s: The time allowed for each attempt.
        retries: Further attempts after the first.
        wait_s: The pause between attempts. After HTTP 429 it is at least 30 s.
    """
    origin, radius_m = LocalFrame(lat, lon), as_number("scene.radius_m", radius_m)
    server = OverpassServer(url, timeout_s, retries, wait_s)
    check_radius(radius_m)
    if radius_m > MAX_RADIUS_M:
        raise SettingError(
            f"scene.radius_m is {radius_m:g}, over the {MAX_RADIUS_M:g} m that may be downloaded. "
            "Lower it, or give a PBF extract as scene.map."
        )
    destination = fetched_map_path(origin, radius_m) if path is None else as_path("path", path)
    if path is not None and destination.exists():
        raise InputError(
            f"scene.map is {destination}, which exists. Name a new file, or leave it out."
        )

    features = _request_with_retries(server, origin, radius_m)
    count = len(build_prisms(features, origin, radius_m).buildings)
    if not count:
        raise SiteError(
            f"{url} has no buildings within {radius_m:g} m of latitude {lat}, longitude {lon}. "
            "Check that scene.lat and scene.lon are not swapped, or raise scene.radius_m."
        )
    write_geojson(features, destination, _ATTRIBUTION)
    return FetchedMap(destination, count)


def _request_with_retries(
    server: OverpassServer, origin: LocalFrame, radius_m: float
) -> list[Feature]:
    for _ in range(server.retries):
        try:
            return request_features(server, origin, radius_m)
        except AttemptError as failure:
            pause_s = max(server.wait_s, failure.pause_s)
            logger.warning("No map yet: %s. Trying again in %g s.", failure, pause_s)
            sleep(pause_s)
    try:
        return request_features(server, origin, radius_m)
    except AttemptError as failure:
        raise UnavailableError(
            f"No map from {server.url} (attempts: {server.retries + 1}): {failure}. Try again "
            "later, set fetch.url to another Overpass server, or give a file as scene.map."
        ) from failure
