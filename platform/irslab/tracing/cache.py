"""The trace cache, the shipped paths, and the keys that both are filed under."""

import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from irslab.errors import InputError
from irslab.files import cache_folder
from irslab.site.mapped import MappedSite
from irslab.site.materials import as_materials
from irslab.site.options import BUILDING_OPTIONS
from irslab.tracing.trace_file import Trace, micrometres, read_trace, write_trace
from irslab.tracing.tracer import Link, Tracer

logger = logging.getLogger(__name__)

# Raise this when a change to the map readers, the meshes or the tracer alters the paths.
TRACER_REVISION = 4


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
    if (terrain := site.terrain_model()) is not None:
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


def shipped_traces(
    links: Sequence[Link], keys: Sequence[dict[str, Any]], any_map: bool
) -> list[Trace] | None:
    """Return the shipped paths of all the links, or None unless every one of them is a hit.

    `any_map` is for a site that names no map, so that how one is read does not count.
    """
    ignored = ("map_sha256", "sionna_rt", "guessed_heights") if any_map else ()
    folder = Path(str(resources.files("irslab.scenes.clementi")))
    shipped: dict[str, Trace] = {}
    traces = []
    for link, key in zip(links, keys, strict=True):
        if link.name not in shipped:
            shipped[link.name] = read_trace(folder / f"{link.name}.npz")
        whole = shipped[link.name]
        same = all(whole.key.get(name) == key[name] for name in key if name not in ignored)
        if not same or (trace := whole.select(link.targets_m)) is None:
            return None
        traces.append(trace)
    return traces


def cached_traces(
    links: Sequence[Link],
    keys: Sequence[dict[str, Any]],
    trace_anew: Callable[[Sequence[Link]], list[Trace]],
) -> tuple[list[Trace], bool]:
    """Return the links' traces, and whether the cache had them all. The others are filed in it."""
    traces = [_load(link, key) for link, key in zip(links, keys, strict=True)]
    missing = []
    if not all(traces):
        with _tracing_lock(keys[0]):
            # Whoever held the lock may have traced the same links.
            traces = [trace or _load(links[k], keys[k]) for k, trace in enumerate(traces)]
            if missing := [k for k, trace in enumerate(traces) if trace is None]:
                for k, new in zip(missing, trace_anew([links[k] for k in missing]), strict=True):
                    traces[k] = keyed = replace(new, key=keys[k])
                    write_trace(_entry(links[k], keys[k]), keyed)
    return [trace for trace in traces if trace], not missing


def _load(link: Link, key: dict[str, Any]) -> Trace | None:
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


def _tracing_lock(key: dict[str, Any]) -> AbstractContextManager[object]:
    """Let one process at a time trace from a BS. The lock dies with the process that holds it."""
    scene = {name: key[name] for name in ("map_sha256", "origin", "carrier_hz", "source_um")}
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
