"""Trace the Clementi map and write the paths that ship with irslab.

Usage: python scripts/ship_clementi.py MAP
"""

import logging
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import irslab
from irslab.tracing.links import live_traces
from irslab.tracing.site_paths import site_links
from irslab.tracing.trace_file import write_trace
from irslab.tracing.tracer import micrometres


def main(map_path: Path) -> None:
    """Trace the grids K0 = 1 to 10 and the 500 evaluation points, the direct link included.

    The direct link with diffraction is traced to the 3×3 grid alone.
    """
    site, tracer = replace(irslab.builtin_site("clementi"), map=map_path), irslab.Tracer()
    points = np.vstack([*map(site.region.grid, range(1, 11)), site.region.scatter(500)])
    distinct = np.array(list(dict(zip(micrometres(points), points, strict=True)).values()))
    links = site_links(site, [distinct], [True], tracer)
    links += site_links(site, [site.region.grid(3)], [True], tracer, diffracted=True)[-1:]
    folder = Path(__file__).resolve().parents[1] / "scenes" / "clementi"
    for link, trace in zip(links, live_traces(site, links, 1.4e9, tracer), strict=True):
        write_trace(folder / f"{link.name}.npz", trace)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
