"""The program that runs in the child process. Each line of its standard input is a job.

Its exit status and the marker lines on its standard output tell the parent how far it came.
"""

import gc
import json
import sys
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from irslab.tracing.tracer import Link, Tracer

MARKER = "irslab:"


def _tell_parent(word: object) -> None:
    sys.stdout.write(f"{MARKER}{word}\n")
    sys.stdout.flush()


def main(threads: int) -> None:
    """Start Sionna, prove that it can compile a kernel, then do the jobs as they come."""
    import drjit as dr
    import mitsuba as mi
    import sionna.rt  # noqa: F401 (the import selects Mitsuba's variant)

    dr.set_thread_count(threads)
    dr.eval(dr.minimum(dr.arange(mi.Float, 4), 1.0))
    for line in sys.stdin:
        _tell_parent("started")
        do_job(json.loads(line))
        _tell_parent("done")


def do_job(job: dict[str, Any]) -> None:
    """Solve a link, trace a fan or list the triangles, and write answer.npz in the folder."""
    from irslab.tracing.sionna.fan import trace_fan
    from irslab.tracing.sionna.scene import triangles
    from irslab.tracing.sionna.solver import trace_link

    tracer, folder, carrier_hz = Tracer(**job["tracer"]), Path(job["folder"]), job["carrier_hz"]
    # A loaded scene serves with and without diffraction.
    materials = replace(tracer, diffraction=False)
    scene, notes = _scene(job["scene"], carrier_hz, materials, job["from_map"])
    _tell_parent("loaded")
    if job["task"] == "triangles":
        answer: dict[str, Any] = dict(
            zip(("triangles", "is_ground"), triangles(scene), strict=True)
        )
    else:
        with np.load(folder / "ends.npz") as ends:
            if job["task"] == "fan":
                paths = trace_fan(scene, **ends, rays=job["rays"], tracer=tracer, keep=job["keep"])
            else:
                link = Link("", **ends, rays=job["rays"])
                paths = trace_link(scene, link, carrier_hz, tracer, on_progress=_tell_parent)
        answer = vars(paths)
    np.savez(folder / "answer.npz", notes=notes, **answer)


@lru_cache(maxsize=1)
def _scene(path: str, carrier_hz: float, tracer: Tracer, from_map: bool) -> tuple[Any, list[str]]:
    from irslab.tracing.sionna.scene import open_scene

    # Dr.Jit compiles its kernels for all the meshes in memory. It can reuse them for this scene
    # only if the previous one is freed first.
    _scene.cache_clear()
    gc.collect()
    return open_scene(Path(path), carrier_hz, tracer, from_map)


if __name__ == "__main__":
    main(int(sys.argv[1]))
