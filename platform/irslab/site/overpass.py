"""One request to an Overpass server. This is the only code that uses the network."""

import io
import json
import math
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any
from urllib.parse import urlsplit

import shapely

from irslab.arguments import check_fields
from irslab.errors import SettingError, UnavailableError
from irslab.site.features import BUILDING_KEYS, Crop, Feature, half_box_deg
from irslab.site.frame import LocalFrame
from irslab.site.geojson.features import overpass_features
from irslab.site.prisms import PART_MARGIN_M

MAX_ANSWER_BYTES = 2**28
# Overpass's usage policy asks for this pause after HTTP 429, and for the application's name.
RATE_LIMIT_PAUSE_S = 30.0
_LONGEST_PAUSE_S = 600.0


class AttemptError(Exception):
    """One request failed in a way that the next one may not, if it waits `pause_s` or more."""

    def __init__(self, cause: str, pause_s: float = 0.0) -> None:
        super().__init__(cause)
        self.pause_s = pause_s


@dataclass(frozen=True)
class OverpassServer:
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
    timeout_s: float = 90.0
    retries: int = 3
    wait_s: float = 10.0

    def __post_init__(self) -> None:
        check_fields(self, "fetch.")
        if self.timeout_s <= 0 or self.retries < 0 or self.wait_s < 0:
            raise SettingError(
                "fetch.timeout_s must be positive, and fetch.retries and fetch.wait_s zero or "
                f"more; they are {self.timeout_s}, {self.retries} and {self.wait_s}."
            )
        with suppress(ValueError):
            address = urlsplit(self.url)
            host = (address.hostname or "").encode("idna")
            if address.scheme in ("http", "https") and host and address.port != 0:
                return
        raise SettingError(f"fetch.url is {self.url!r}. Give an address such as https://host/api.")


def request_features(server: OverpassServer, frame: LocalFrame, radius_m: float) -> list[Feature]:
    """Ask the server once for the buildings and parts about the frame's origin."""
    import osmnx
    import requests
    import urllib3

    url, timeout_s = server.url, server.timeout_s
    deadline = time.monotonic() + timeout_s
    bodies = []

    # osmnx would retry 429 and 504 for ever and accept a partial answer, so each response is
    # inspected before osmnx sees it.
    def inspect(response: Any, **_options: object) -> None:
        with response.raw:
            _check_status(response, url)
            bodies.append(_read_body(response.raw, deadline))
        response.raw = io.BytesIO(b"{}")

    try:
        with _osmnx_confined(url, timeout_s, inspect):
            for box in _boxes(frame, radius_m + PART_MARGIN_M):
                with suppress(osmnx._errors.CacheOnlyInterruptError):
                    osmnx.features_from_polygon(box, dict.fromkeys(BUILDING_KEYS, True))
    except (requests.Timeout, urllib3.exceptions.TimeoutError, TimeoutError) as error:
        raise AttemptError(f"it timed out after fetch.timeout_s={timeout_s:g}") from error
    except requests.exceptions.SSLError as error:
        raise AttemptError("the secure connection to the server failed") from error
    except OSError as error:
        raise AttemptError("the server cannot be reached, so you may be offline") from error
    except urllib3.exceptions.HTTPError as error:
        raise AttemptError("the answer was cut short") from error

    try:
        return overpass_features([json.loads(body) for body in bodies], Crop(frame, radius_m))
    except (json.JSONDecodeError, RecursionError) as error:
        raise AttemptError("the answer was empty, cut short or not JSON") from error
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise AttemptError(f"the answer was not a whole map ({str(error)[:160]})") from error


def _check_status(response: Any, url: str) -> None:
    status = f"HTTP {response.status_code} {response.reason or ''}".strip()
    if response.status_code == 429:
        asked = response.headers.get("retry-after", "").strip()
        asked_s = min(float(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else 0.0
        raise AttemptError(f"the server is busy ({status})", max(asked_s, RATE_LIMIT_PAUSE_S))
    if response.status_code == 408 or response.status_code >= 500:
        raise AttemptError(f"the server is busy or failing ({status})")
    if response.status_code != 200:
        moved = f" and points to {response.headers['location']}" if response.is_redirect else ""
        raise UnavailableError(
            f"{url} answered {status}{moved}. Set fetch.url to the address of an Overpass server."
        )


def _read_body(raw: Any, deadline: float) -> bytes:
    """Read an answer; requests' own time-out would let one trickle in for ever."""
    body = bytearray()
    while chunk := raw.read1(2**20, decode_content=True):
        body += chunk
        if time.monotonic() > deadline:
            raise TimeoutError
        if len(body) > MAX_ANSWER_BYTES:
            raise UnavailableError(
                f"The answer is over {MAX_ANSWER_BYTES >> 20} MiB. Lower scene.radius_m."
            )
    return bytes(body)


def _boxes(frame: LocalFrame, radius_m: float) -> list[shapely.Polygon]:
    """Return the box about the site, in two pieces if it spans the antimeridian."""
    half_lat, half_lon = half_box_deg(frame.lat, radius_m)
    south, north = max(frame.lat - half_lat, -90), min(frame.lat + half_lat, 90)
    spans = [
        (max(frame.lon + turn - half_lon, -180), min(frame.lon + turn + half_lon, 180))
        for turn in (-360, 0, 360)
    ]
    return [shapely.box(west, south, east, north) for west, east in spans if west < east]


@contextmanager
def _osmnx_confined(url: str, timeout_s: float, inspect: Any) -> Iterator[None]:
    """Keep osmnx to one request to one host and off the disk; then undo its global changes."""
    import osmnx

    application = f"irslab/{metadata.version('irslab')}"
    confined = {
        "http_user_agent": f"{application} (osmnx/{osmnx.__version__})",
        "http_referer": application,
        "overpass_url": url.rstrip("/").removesuffix("/interpreter"),
        "overpass_settings": f"[out:json][timeout:{math.ceil(timeout_s)}]",
        "overpass_rate_limit": False,
        "doh_url_template": None,
        "use_cache": False,
        "log_file": False,
        "log_console": False,
        # Stops osmnx after the download: the outlines are joined by the code that joins a file's.
        "cache_only_mode": True,
        "requests_timeout": timeout_s,
        "requests_kwargs": {"hooks": {"response": inspect}, "allow_redirects": False},
    }
    before = {name: getattr(osmnx.settings, name) for name in confined}
    resolver = socket.getaddrinfo  # osmnx replaces it for the whole process
    try:
        vars(osmnx.settings).update(confined)
        yield
    finally:
        vars(osmnx.settings).update(before)
        socket.getaddrinfo = resolver
