"""`ageing` on a route of 100 m, traced anew."""

import json
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.measuring import run_irslab

# Round a corner of the demo town's square, always in sight of the surface.
ROUTE = "ageing.route=[[80,-25],[80,15],[20,15]]"


def ageing() -> None:
    """100 m of the demo town at steps of 0.1 m, with an empty cache, on two cores."""
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, IRSLAB_CACHE=scratch):
        folder, before = Path(scratch, "run"), os.times()
        settings = "+experiment=ageing", "scene=demo", ROUTE, "seed=50000", "workers=2"
        usage = run_irslab(*settings, folder=folder)
        manifest = json.loads((folder / "manifest.json").read_text())
    cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
    print(f"{usage.seconds:.0f} s, {cpu_s:.0f} s of CPU time, {usage.total_mib:,.0f} MiB in all")
    print(", ".join(f"{name} {each:.0f} s" for name, each in manifest["stage_seconds"].items()))
    print(manifest["answer"])
