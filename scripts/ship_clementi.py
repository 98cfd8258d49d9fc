"""Trace the Clementi map and write the paths that ship with irslab.

Usage: python scripts/ship_clementi.py MAP [corridors|route]

With `corridors`, the paths stay as they are, and only what the map says of them is written.
With `route`, only the paths of the default route of `ageing` are.
"""

import logging
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import irslab
from irslab.files import atomic_path
from irslab.network.street.corridors import Surroundings
from irslab.network.street.shipped import FILE, corridor_key
from irslab.site.mapped import MappedSite
from irslab.study.ageing.tracing import route_link, route_points
from irslab.tracing.paths import Paths
from irslab.tracing.site_tracer import SiteTracer, site_links
from irslab.tracing.trace_file import micrometres, write_trace
from irslab.tracing.tracer import CARRIER_HZ, Link, Tracer


def main(map_path: Path, only: str | None = None) -> None:
    """Ship the grids K0 = 1 to 10, the 500 evaluation points and the default route."""
    site = MappedSite.of(replace(irslab.builtin_site("clementi"), map=map_path))
    points = np.vstack([*map(site.region.grid, range(1, 11)), site.region.scatter(500)])
    distinct = np.array(list(dict(zip(micrometres(points), points, strict=True)).values()))
    # The path solver gives each point the same paths whatever others are traced; a fan does not.
    links = [replace(link, fan=False) for link in site_links(site, [distinct], Tracer())]
    if only != "route":
        write_corridors(site, links)
    if only is None:
        write_paths(site, links)
    if only != "corridors":
        route_m = route_points(site, irslab.Motion())
        ends = (site.irs.position_m, False), (site.bs.position_m, True)
        write_paths(site, [route_link(end, route_m, Tracer(), direct) for end, direct in ends])


def write_corridors(site: MappedSite, links: list[Link]) -> None:
    """Write what the street's levels need of the map."""
    corridors = Surroundings.of(site).corridors
    parts = [vars(corridors(np.array(x.source_m), x.targets_m, CARRIER_HZ)) for x in links]
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    with atomic_path(FILE) as scratch:
        np.savez_compressed(scratch, key=corridor_key(site, CARRIER_HZ), **arrays)


def write_paths(site: MappedSite, links: list[Link]) -> None:
    """Trace the links, and write a file for each."""
    with SiteTracer(site, CARRIER_HZ, Tracer()) as tracing:
        traces = tracing.traces(links, shipped=False)
    for link, trace in zip(links, traces, strict=True):
        paths = rounded(trace.paths) if link.diffraction or link.fan else trace.paths
        # Advice on the map's columns is of no use to someone who has only the paths.
        notes = tuple(each.partition(" The column ")[0] for each in trace.notes)
        write_trace(FILE.parent / f"{link.name}.npz", replace(trace, paths=paths, notes=notes))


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
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["corridors"], ["route"]):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *sys.argv[2:])
