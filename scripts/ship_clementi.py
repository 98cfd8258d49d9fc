"""Trace the Clementi map and write the paths that ship with irslab.

Usage: python scripts/ship_clementi.py MAP
"""

import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import irslab
from irslab.tracing.paths import Paths
from irslab.tracing.site_tracer import SiteTracer, site_links
from irslab.tracing.trace_file import micrometres, write_trace
from irslab.tracing.tracer import CARRIER_HZ


def main(map_path: Path) -> None:
    """Trace the grids K0 = 1 to 10 and the 500 evaluation points."""
    site, tracer = replace(irslab.builtin_site("clementi"), map=map_path), irslab.Tracer()
    points = np.vstack([*map(site.region.grid, range(1, 11)), site.region.scatter(500)])
    distinct = np.array(list(dict(zip(micrometres(points), points, strict=True)).values()))
    # The path solver gives each point the same paths whatever others are traced; a fan does not.
    links = [replace(link, fan=False) for link in site_links(site, [distinct], tracer)]
    with SiteTracer(site, CARRIER_HZ, tracer) as tracing:
        traces = tracing.traces(links, shipped=False)
    folder = Path(__file__).resolve().parents[1] / "scenes" / "clementi"
    for link, trace in zip(links, traces, strict=True):
        paths = rounded(trace.paths) if link.diffraction else trace.paths
        # Advice on the map's columns is of no use to someone who has only the paths.
        notes = tuple(each.partition(" The column ")[0] for each in trace.notes)
        write_trace(folder / f"{link.name}.npz", replace(trace, paths=paths, notes=notes))


def rounded(paths: Paths) -> Paths:
    """Return paths that compress well, with their amplitudes and directions good to 0.1%."""

    def to_bits(values: Any, bits: int) -> Any:
        mantissa, exponent = np.frexp(values)
        return np.ldexp(np.round(mantissa * 2**bits) / 2**bits, exponent).astype(values.dtype)

    return replace(
        paths,
        gain=to_bits(paths.gain.real, 12) + 1j * to_bits(paths.gain.imag, 12),
        departure=to_bits(paths.departure, 12),
        arrival=to_bits(paths.arrival, 12),
        radius_m=to_bits(paths.radius_m, 12),
        bounces_m=to_bits(paths.bounces_m, 12),
    )


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
