"""The command on logs of many patterns or many elements."""

import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.benches import Bench
from benchmarks.measuring import run_irslab

# Rows and columns, patterns, locations, and the elements' phase errors in degrees.
SIZES = [
    *((8, patterns, 5, 180) for patterns in (5_000, 10_000, 20_000)),
    (16, 5_000, 5, 180),
    *((32, 2_000, locations, error_deg) for error_deg in (20, 180) for locations in (1, 5)),
]


def large_logs() -> None:
    """Two bits, four paths, wideband, a direct path, 0.2 dB of jitter."""
    for side, patterns, locations, error_deg in SIZES:
        bench = Bench(
            0,
            (side, side),
            patterns_per_control=patterns / side**2,
            locations=locations,
            wideband=True,
            phase_error_deg=error_deg,
        )
        with tempfile.TemporaryDirectory() as scratch:
            log, book = bench.write_log(Path(scratch))
            run = Path(scratch, "run")
            settings = f"log={log}", f"patterns={book}", f"irs.rows={side}", f"irs.cols={side}"
            usage = run_irslab("+experiment=design", *settings, "workers=2", folder=run)
            states = pd.read_csv(run / "phases.csv", comment="#").to_numpy()[0, 1:].astype(int)
            verdict = json.loads((run / "verdict.json").read_text())["verdict"]
        print(
            f"{side**2:5,} elements × {patterns:6,} patterns × {locations}, {error_deg}°: "
            f"{usage.seconds:.0f} s, "
            f"{usage.total_mib:,.0f} MiB in all, {bench.loss_db(states):.2f} dB under the best, "
            f"{verdict}",
            flush=True,
        )
