"""Tracing 590 receivers with irslab against bare Sionna calls, each from a cold process."""

import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import in_fresh_process


def _site(map_path: Path | None) -> tuple[Any, Any]:
    import irslab

    site = replace(irslab.builtin_site(), map=map_path) if map_path else irslab.builtin_site("demo")
    region = site.region
    return site, np.vstack([region.grid(3), region.grid(9), region.scatter(500)])


def _write_scene(map_path: Path | None, folder: Path) -> tuple[Any, ...]:
    from irslab.site.maps.reader import read_map
    from irslab.tracing.sionna.scene_file import write_scene

    site, points = _site(map_path)
    buildings = read_map(site.map, site.origin, site.radius_m).buildings
    return write_scene(buildings, folder, 1200), site.bs.position_m, site.irs.position_m, points


def _bare(scene_file: Path, bs_m: Any, irs_m: Any, points: Any) -> tuple[float, int]:
    """Load a ready-made scene and call the solver, ten receivers at a time."""
    start = time.perf_counter()
    import sionna.rt as rt

    scene, solver, count = rt.load_scene(str(scene_file)), rt.PathSolver(), 0
    scene.frequency = 1.4e9
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.rx_array = scene.tx_array
    calls = [(bs_m, [irs_m], 2_000_000)]
    calls += [(irs_m, batch.tolist(), 200_000) for batch in np.split(points, len(points) // 10)]
    for source, targets, rays in calls:
        devices = [rt.Transmitter("tx", position=list(source))]
        devices += [rt.Receiver(f"rx{i}", position=list(at)) for i, at in enumerate(targets)]
        for device in devices:
            scene.add(device)
        paths = solver(scene, max_depth=3, samples_per_src=rays, refraction=False)
        wanted = (paths.tau, *paths.a, paths.theta_t, paths.phi_t, paths.theta_r, paths.phi_r)
        delays, *_ = [np.array(tensor) for tensor in wanted]
        count += int((delays >= 0).sum())
        for device in devices:
            scene.remove(device.name)
    return time.perf_counter() - start, count


def _irslab(map_path: Path | None, cache: str) -> tuple[float, int, bool]:
    """Read the map, build the scene, trace and store, bypassing the shipped paths."""
    os.environ["IRSLAB_CACHE"] = cache
    site, points = _site(map_path)
    from irslab.tracing.site_tracer import SiteTracer, site_links
    from irslab.tracing.tracer import Tracer

    start = time.perf_counter()
    *by_way_of_the_irs, _ = site_links(site, [points], Tracer())
    with SiteTracer(site, 1.4e9, Tracer()) as tracing:
        traces = tracing.traces(by_way_of_the_irs, shipped=False)
    count = sum(len(trace.paths) for trace in traces)
    return time.perf_counter() - start, count, "sionna" in sys.modules


def tracing(map_path: Path | None) -> None:
    """590 receivers on two cores, the better of two runs: Clementi with --map, else the demo."""
    with tempfile.TemporaryDirectory() as scratch:
        job = in_fresh_process(_write_scene, map_path, Path(scratch))
        caches = [f"{scratch}/cache{run}" for run in range(2)]
        pairs = [
            (in_fresh_process(_bare, *job), in_fresh_process(_irslab, map_path, c)) for c in caches
        ]
        bare, ours = map(min, zip(*pairs, strict=True))
        hit = in_fresh_process(_irslab, map_path, caches[0])
    for name, (seconds, count, *_) in {
        "bare Sionna": bare,
        "irslab": ours,
        "cache hit": hit,
    }.items():
        print(f"{name:22}{seconds:8.2f} s {seconds / bare[0]:7.2f}× {count:7,} paths")
    print(f"Sionna imported on a cache hit: {hit[2]}")
