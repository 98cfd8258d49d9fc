"""Time the reading of long logs and measure its peak memory, each in a process of its own."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import in_fresh_process, peak_mib
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.files import write_patterns
from irslab.logs.patterns.strings import encode
from irslab.logs.reader import read_log
from irslab.radio.hardware.surface import Surface

SURFACE = Surface(8, 8, 2)
PATTERNS = 10_000
LOCATIONS = 25
FORMS = {"ids": "utf-8", "inline bits": "utf-8", "messy": "utf-16"}


def log_lines(form: str, rows: int, strings: list[str]) -> Iterator[str]:
    """Yield a log of random readings, nearly all of them distinct numbers."""
    rng = np.random.default_rng(1)
    readings = zip(
        rng.integers(LOCATIONS, size=rows),
        rng.integers(PATTERNS, size=rows),
        rng.normal(-80, 6, size=rows),
        strict=True,
    )
    if form != "messy":
        yield "location,pattern_id,rsrp_dbm\n" if form == "ids" else "location,bits,rsrp_dbm\n"
        for place, pattern, level in readings:
            yield f"P{place},{pattern if form == 'ids' else strings[pattern]},{level:.6f}\n"
        return
    yield "Messprotokoll Büro\n\nTime;Location;Pattern ID;Tx power;RSRP (dBm);SINR\n"
    for row, (place, pattern, level) in enumerate(readings):
        reading = "n/a" if row % 97 == 0 else f"{level:.3f} dBm".replace(".", ",").replace("-", "−")
        line = f'{row / 50:.2f};"Büro {place}";{pattern:05d};20;{reading};12,5'
        yield (line[:20] if row % 1000 == 999 else line) + "\n"


def measure(form: str, log: Path, patterns: Path | None) -> None:
    """Read one log and print the cost."""
    start = time.perf_counter()
    result = read_log(log, patterns, SURFACE)
    seconds = time.perf_counter() - start
    print(
        f"{form:12} {log.stat().st_size / 2**20:5.0f} MiB file {result.rows:10,} readings "
        f"{seconds:6.1f} s {peak_mib():6.0f} MiB peak",
        flush=True,
    )


def logs(rows: int = 1_000_000) -> None:
    """Reading a log of a million rows, in three forms."""
    states = np.random.default_rng(0).integers(SURFACE.levels, size=(PATTERNS, SURFACE.elements))
    strings = encode(states, SURFACE, PatternCoding(), "bits")
    with tempfile.TemporaryDirectory() as folder:
        log, patterns = Path(folder, "log.csv"), Path(folder, "patterns.csv")
        write_patterns(patterns, states, SURFACE)
        for form, encoding in FORMS.items():
            with log.open("w", encoding=encoding) as file:
                file.writelines(log_lines(form, rows, strings))
            in_fresh_process(measure, form, log, None if form == "inline bits" else patterns)
