"""The program that runs in the child process. It reads one job from its standard input.

Its exit status and the marker lines on its standard output tell the parent how far it came.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from irslab.tracing.trace_file import write_trace
from irslab.tracing.tracer import Link, Trace, Tracer

MARKER = "irslab:"


def _tell_parent(word: object) -> None:
    sys.stdout.write(f"{MARKER}{word}\n")
    sys.stdout.flush()


def main(threads: int) -> None:
    """Start Sionna, prove that it can compile a kernel, then wait for the job and do it."""
    import drjit as dr
    import mitsuba as mi
    import sionna.rt  # noqa: F401 (the import selects Mitsuba's variant)

    dr.set_thread_count(threads)
    dr.eval(dr.minimum(dr.arange(mi.Float, 4), 1.0))
    _tell_parent("started")
    do_job(json.loads(sys.stdin.readline()))


def do_job(job: dict[str, Any]) -> None:
    """Load the job's scene, and write each link's trace, or else its triangles, to its folder."""
    from irslab.tracing.sionna.scene import open_scene, triangles

    tracer = Tracer(**job["tracer"])
    scene, notes = open_scene(Path(job["scene"]), job["carrier_hz"], tracer, job["from_map"])
    _tell_parent("loaded")
    folder = Path(job["folder"])
    if not job["links"]:
        np.save(folder / "triangles.npy", triangles(scene))
    for index, described in enumerate(job["links"]):
        link = Link(**described)
        link = replace(link, targets_m=np.array(link.targets_m))
        trace = _trace(scene, link, job["carrier_hz"], tracer, job["from_map"])
        write_trace(folder / f"{index}.npz", replace(trace, notes=tuple(notes)))


def _trace(scene: Any, link: Link, carrier_hz: float, tracer: Tracer, from_map: bool) -> Trace:
    from irslab.tracing.sionna.scene import under_roof
    from irslab.tracing.sionna.solver import trace_link

    paths = trace_link(scene, link, carrier_hz, tracer, on_progress=_tell_parent)
    count = len(link.targets_m)
    if from_map:
        return Trace({}, link.targets_m, paths, np.zeros(count, dtype=bool))
    # A bare mesh has no inside. A device counts as indoors if it is under a roof and gets no path.
    roofed = under_roof(scene, np.vstack([link.targets_m, link.source_m]))
    unreached = np.bincount(paths.target, minlength=count) == 0
    return Trace({}, link.targets_m, paths, roofed[:-1] & unreached, bool(roofed[-1] and not paths))


if __name__ == "__main__":
    main(int(sys.argv[1]))
