"""Downloading a site's map from an Overpass server. No other code uses the network."""

import json
import logging
import math
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from time import monotonic, sleep
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlsplit

from annotated_types import Interval

from irslab.arguments import Checked, NonNegative, Positive, check
from irslab.errors import InputError, SettingError, SiteError, UnavailableError
from irslab.site.frame import LocalFrame
from irslab.site.sources import fetched_map_path
from irslab.units import wrap_deg

logger = logging.getLogger(__name__)

MAX_ANSWER_BYTES = 2**28
# Overpass's usage policy asks for this pause after HTTP 429, and for the application's name.
RATE_LIMIT_PAUSE_S = 30.0
_LONGEST_PAUSE_S = 600.0
# Overpass finds an area by its edge, and that of a forest round the site may be far away.
_FOREST_MARGIN_M = 3000.0
_ATTRIBUTION = "© OpenStreetMap contributors, under the Open Database License"
# What reading an answer of the wrong form raises.
_NO_MAP = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
_Radius = Annotated[float, Interval(gt=0, le=10_000), "For more, give a PBF extract as scene.map."]


@dataclass(frozen=True)
class OverpassServer(Checked, prefix="fetch."):
    """The server to ask, and how patiently.

    Attributes:
        url: The Overpass server, with or without the final `/interpreter`.
        timeout_s: An attempt ends if the server is silent this long, or is still sending after this
            long.
        retries: Further attempts after a time-out, a failed connection, HTTP 408, 429 or 5xx, or an
            answer that is empty, cut short or remarks on an error.
        wait_s: The pause between attempts. After HTTP 429 it is at least 30 s.
    """

    url: str = "https://overpass-api.de/api"
    timeout_s: Positive = 90.0
    retries: Annotated[int, Interval(ge=0)] = 3
    wait_s: NonNegative = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        with suppress(ValueError):
            address = urlsplit(self.url)
            host = (address.hostname or "").encode("idna")
            if address.scheme in ("http", "https") and host and address.port != 0:
                return
        raise SettingError(f"fetch.url is {self.url!r}. Give an address such as https://host/api.")


class FetchedMap(NamedTuple):
    """A downloaded map.

    Attributes:
        path: Its file.
        buildings: The number of buildings and parts within the radius.
    """

    path: Path
    buildings: int


class _AttemptError(Exception):
    """A request failed in a way that the next may not: its cause, and the least pause in s."""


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
    """Download the buildings and woods about a site from OpenStreetMap, and store them as GeoJSON.

    Args:
        lat: The latitude of the site, in degrees.
        lon: Its longitude.
        path: A new file to write. By default the map goes into the cache, where every site with
            the same coordinates and radius finds it. A map that is already there is replaced only
            by a whole, usable answer.
        radius_m: Buildings, woods and trees that reach into this circle are kept.
        url: The Overpass server, with or without the final "/interpreter".
        timeout_s: The time allowed for each attempt.
        retries: Further attempts after the first.
        wait_s: The pause between attempts. After HTTP 429 it is at least 30 s.
    """
    # The settings import this module, and must not wait for the geometry's libraries.
    from irslab.site.maps.crowns import with_woods
    from irslab.site.maps.extract import Extract
    from irslab.site.maps.geojson import write_geojson
    from irslab.site.maps.osm import read_overpass
    from irslab.site.maps.prisms import PART_MARGIN_M, build_prisms

    origin, server = LocalFrame(lat, lon), OverpassServer(url, timeout_s, retries, wait_s)
    radius_m = check("scene.radius_m", radius_m, _Radius)
    destination: Path = check("path", path, Path | None) or fetched_map_path(origin, radius_m)
    if path is not None and destination.exists():
        raise InputError(
            f"scene.map is {destination}, which exists. Name a new file, or leave it out."
        )
    query = _query(origin, radius_m + PART_MARGIN_M, server)
    for attempt in range(1, server.retries + 2):
        extract = Extract(origin, radius_m + PART_MARGIN_M)
        try:
            read_overpass(json.loads(_post(server, query)), extract)
            break
        except _AttemptError as error:
            cause, pause_s = error.args
        except _NO_MAP as error:
            cause, pause_s = f"the answer was cut short or not a whole map ({error!s:.160})", 0
        if attempt > server.retries:
            raise UnavailableError(
                f"No map from {url} (attempts: {attempt}): {cause}. Try again later, set "
                "fetch.url to another Overpass server, or give a file as scene.map."
            )
        pause_s = max(server.wait_s, pause_s)
        logger.warning("No map yet: %s. Trying again in %g s.", cause, pause_s)
        sleep(pause_s)
    found = build_prisms(extract.features, origin, radius_m)
    if not (found.buildings or with_woods(found, extract.woods, origin, radius_m).woods):
        raise SiteError(
            f"{url} has no buildings within {radius_m:g} m of latitude {lat}, longitude {lon}. "
            "Check that scene.lat and scene.lon are not swapped, or raise scene.radius_m."
        )
    write_geojson(extract.features + extract.woods, destination, _ATTRIBUTION)
    return FetchedMap(destination, len(found.buildings))


def _query(origin: LocalFrame, reach_m: float, server: OverpassServer) -> str:
    """Ask for the buildings, their parts, the woods and the trees."""
    near, wide = _box(origin, reach_m), _box(origin, reach_m + _FOREST_MARGIN_M)
    areas = [
        *(f"['building']({near})", f"['building:part']({near})"),
        *(f"['natural'='wood']({wide})", f"['landuse'='forest']({wide})"),
    ]
    wanted = "".join(f"way{area};relation{area};" for area in areas)
    wanted += f"way['natural'='tree_row']({near});node['natural'='tree']({near});"
    return f"[out:json][timeout:{math.ceil(server.timeout_s)}];({wanted});(._;>;);out;"


def _box(origin: LocalFrame, reach_m: float) -> str:
    """Return a box as Overpass spells it. Across the antimeridian, west is the greater."""
    half_lat, half_lon = origin.half_box_deg(reach_m)
    south, north = max(origin.lat - half_lat, -90), min(origin.lat + half_lat, 90)
    west, east = wrap_deg(origin.lon - half_lon), wrap_deg(origin.lon + half_lon)
    sides = (south, west, north, east) if half_lon < 180 else (south, -180, north, 180)
    return ",".join(f"{side:f}" for side in sides)


def _post(server: OverpassServer, query: str) -> bytearray:
    """Ask the server once, and return its answer."""
    import requests
    import urllib3

    application, body = f"irslab/{metadata.version('irslab')}", bytearray()
    deadline = monotonic() + server.timeout_s
    try:
        with requests.post(
            server.url.rstrip("/").removesuffix("/interpreter") + "/interpreter",
            {"data": query},
            headers={"User-Agent": application, "Referer": application},
            timeout=server.timeout_s,
            allow_redirects=False,
            stream=True,
        ) as response:
            _check_status(response, server.url)
            # requests' own time-out would let an answer trickle in for ever.
            while chunk := response.raw.read1(2**20, decode_content=True):
                body += chunk
                if monotonic() > deadline:
                    raise TimeoutError
                if len(body) > MAX_ANSWER_BYTES:
                    limit = f"{MAX_ANSWER_BYTES >> 20} MiB"
                    raise UnavailableError(f"The answer is over {limit}. Lower scene.radius_m.")
    except (requests.Timeout, urllib3.exceptions.TimeoutError, TimeoutError) as error:
        raise _AttemptError(
            f"it timed out after fetch.timeout_s={server.timeout_s:g}", 0
        ) from error
    except (OSError, urllib3.exceptions.HTTPError) as error:
        cause = f"the connection failed or was cut short ({type(error).__name__})"
        raise _AttemptError(f"{cause}, so you may be offline", 0) from error
    return body


def _check_status(response: Any, url: str) -> None:
    status = f"HTTP {response.status_code} {response.reason or ''}".strip()
    if response.status_code == 429:
        asked = response.headers.get("retry-after", "").strip()
        asked_s = min(float(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else 0.0
        raise _AttemptError(f"the server is busy ({status})", max(asked_s, RATE_LIMIT_PAUSE_S))
    if response.status_code == 408 or response.status_code >= 500:
        raise _AttemptError(f"the server is busy or failing ({status})", 0)
    if response.status_code != 200:
        moved = f" and points to {response.headers['location']}" if response.is_redirect else ""
        raise UnavailableError(
            f"{url} answered {status}{moved}. Set fetch.url to the address of an Overpass server."
        )
