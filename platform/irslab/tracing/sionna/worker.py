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
    from irslab.tracing.sionna.solver import trace_link

    links = [Link(**each | {"targets_m": np.array(each["targets_m"])}) for each in job["links"]]
    tracer, folder, carrier_hz = Tracer(**job["tracer"]), Path(job["folder"]), job["carrier_hz"]
    widest = replace(tracer, diffraction=any(link.settings(tracer).diffraction for link in links))
    scene, notes = open_scene(Path(job["scene"]), carrier_hz, widest, job["from_map"])
    if not links:
        np.savez(folder / "triangles.npz", *triangles(scene))
    _tell_parent("loaded")
    for index, link in enumerate(links):
        paths = trace_link(scene, link, carrier_hz, tracer, on_progress=_tell_parent)
        outdoors = np.zeros(len(link.targets_m), dtype=bool)
        trace = Trace({}, link.targets_m, paths, outdoors, notes=tuple(notes))
        write_trace(folder / f"{index}.npz", trace)


if __name__ == "__main__":
    main(int(sys.argv[1]))
