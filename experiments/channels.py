"""The cascaded taps of the first of `grids`, for NumPy and MATLAB, and the paths behind them."""

from typing import Any

import numpy as np
import scipy

import irslab
from irslab.cli.runs.job import Job
from irslab.files import atomic_path
from irslab.results import Outcome

FORMAT_VERSION = 1


def run(job: Job) -> Outcome:
    """Write channels.npz, channels.mat and paths.csv."""
    settings, grid = job.settings, job.settings.grids[0]
    deployment = job.deploy([grid])
    channels, paths = deployment.training[grid], deployment.paths.training[grid]
    dense_bytes = 16 * len(channels.responses) * int(channels.tap_counts.max()) * channels.columns
    # The taps with their empty entries, the occupied ones, and the copies that the writers make.
    job.runner.require_memory(4 * dense_bytes)

    taps, elements = channels.taps(), settings.irs.elements
    arrays: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "taps": taps[..., :elements],
        "positions": channels.positions_m,
        "carrier_hz": paths.carrier_hz,
        "bandwidth_hz": settings.radio.bandwidth_hz,
        "rows": settings.irs.rows,
        "cols": settings.irs.cols,
        "panels": settings.irs.panels,
    }
    if channels.direct_path:
        arrays["direct_taps"] = taps[..., elements]
    with atomic_path(job.folder.output("channels.npz")) as scratch:
        np.savez_compressed(scratch, **arrays)
    with atomic_path(job.folder.output("channels.mat")) as scratch:
        scipy.io.savemat(scratch, arrays, do_compression=True)
    irslab.write_path_table(job.folder.output("paths.csv"), paths)
    shape = " × ".join(map(str, arrays["taps"].shape))
    return Outcome(
        f"channels.npz and channels.mat hold taps of {shape} (location × tap × element)."
    )
