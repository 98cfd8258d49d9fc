"""The design alone, at 1,024 elements."""

import time

import numpy as np

import irslab

from benchmarks.measuring import in_fresh_process, peak_mib

# Uneven phases and gains, as a measured table has.
_SURFACES = {"2 bits": {"bits": 2}, "8 bits": {"bits": 8}} | {
    f"{count} measured states": {
        "states_deg": 300 * np.arange(count) / count,
        "states_db": -4 * np.sin(np.arange(count)) ** 2,
    }
    for count in (2, 4, 16)
}


def _design(name: str, objective: str) -> tuple[float, ...]:
    site, surface = irslab.builtin_site(), irslab.Surface(32, 32, **_SURFACES[name])
    model = irslab.ChannelModel(wavefront="spherical")
    paths = irslab.trace(site, site.region.grid(3))
    matrices = irslab.cascade(paths, surface, model=model).autocorrelations()
    start = time.perf_counter()
    design = irslab.Designer(objective)(matrices, surface, 0)
    return time.perf_counter() - start, design.gap_db, peak_mib()


def large_design() -> None:
    """One design, 32×32, for the true channels of nine locations, one core."""
    for name in _SURFACES:
        for objective in ("mean", "fair"):
            seconds, gap_db, mib = in_fresh_process(_design, name, objective)
            print(f"{name:20}{objective:5}{seconds:6.1f} s {mib:6.0f} MiB  gap {gap_db:.2f} dB")
