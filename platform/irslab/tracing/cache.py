"""The trace cache, the shipped paths, and the keys that both are filed under."""

import hashlib
import json
import logging
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from irslab.errors import InputError
from irslab.files import cache_folder
from irslab.site.materials import as_materials
from irslab.site.options import BUILDING_OPTIONS
from irslab.site.terrain.surface import Terrain
from irslab.tracing.mapped_site import MappedSite
from irslab.tracing.trace_file import read_trace, write_trace
from irslab.tracing.tracer import Link, Trace, Tracer, micrometres

logger = logging.getLogger(__name__)

# Raise this when a change to the map readers, the meshes or the tracer alters the paths.
TRACER_REVISION = 3


def scene_key(site: MappedSite, map_digest: str | None) -> dict[str, Any]:
    """Return all that the geometry and its materials depend on."""
    key = {
        "map_sha256": map_digest,
        "origin": site.origin and [float(site.origin.lat), float(site.origin.lon)],
        "radius_m": float(site.radius_m),
        **site.given((*BUILDING_OPTIONS, "up_axis")),
    }
    if materials := as_materials(site.materials):
        key["materials"] = {name: asdict(material) for name, material in materials.items()}
    if site.terrain is not None and isinstance(terrain := site.ground(), Terrain):
        key["terrain_sha256"] = terrain.digest
    return key if site.guess_factor == 1 else key | {"guess_factor": site.guess_factor}


def link_key(
    scene: dict[str, Any], carrier_hz: float, tracer: Tracer, link: Link
) -> dict[str, Any]:
    """Return all but the targets that a link's paths depend on. Facings are not among them."""
    solver = asdict(link.settings(tracer))
    return {
        "revision": TRACER_REVISION,
        "sionna_rt": metadata.version("sionna-rt"),
        **scene,
        "carrier_hz": float(carrier_hz),
        "source_um": list(micrometres([link.source_m])[0]),
        "rays": link.rays,
        **{name: value for name, value in solver.items() if not name.endswith("_rays")},
    }


def shipped_traces(links: Sequence[Link], keys: Sequence[dict[str, Any]]) -> list[Trace] | None:
    """Return the shipped paths of all the links, or None unless every one of them is a hit.

    With no map there is nothing to trace, so how it is read and Sionna's version do not count.
    """
    folder = Path(str(resources.files("irslab.scenes.clementi")))
    shipped = {file.stem: read_trace(file) for file in folder.glob("*.npz")}
    traces = []
    for link, key in zip(links, keys, strict=True):
        trace = shipped.get(link.name)
        ignored = (
            ("map_sha256", "sionna_rt", "guessed_heights") if key["map_sha256"] is None else ()
        )
        if trace is None or any(trace.key.get(k) != key[k] for k in key if k not in ignored):
            return None
        if (selected := trace.select(link.targets_m)) is None:
            return None
        traces.append(selected)
    return traces


def load(link: Link, key: dict[str, Any]) -> Trace | None:
    """Return the cached trace of a link, or None if it is absent or damaged."""
    path = _entry(link, key)
    if not path.exists():
        return None
    try:
        trace = read_trace(path)
    except InputError:
        logger.warning("The cache entry %s is damaged; tracing it again.", path)
        path.unlink(missing_ok=True)
        return None
    return trace.select(link.targets_m) if trace.key == key else None


def store(link: Link, trace: Trace) -> None:
    """File a trace in the cache."""
    write_trace(_entry(link, trace.key), trace)


def tracing_lock(key: dict[str, Any]) -> AbstractContextManager[object]:
    """Let one process at a time trace a scene. The lock dies with the process that holds it."""
    scene = {name: key[name] for name in ("map_sha256", "origin", "carrier_hz")}
    path = cache_folder() / "traces" / f"{_digest(scene)}.lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        logger.info("Waiting for another job that is tracing this scene.")
        return lock.acquire()


def _entry(link: Link, key: dict[str, Any]) -> Path:
    return cache_folder() / "traces" / f"{_digest([key, micrometres(link.targets_m)])}.npz"


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]
