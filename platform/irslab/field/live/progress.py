"""A progress bar with the best level so far."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.objectives import combine_locations
from irslab.field.live.bench import Bench
from irslab.field.live.log_file import Row
from irslab.progress import progress_bar
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)


@contextmanager
def showing_progress(bench: Bench, objective: str, title: str) -> Iterator[None]:
    """Show a bench's readings as they arrive, if the logger shows progress at all."""
    # Each record with its rows. It lapses if they turn out to be spikes, or the channel changes.
    records: list[tuple[float, list[Row]]] = [(-np.inf, [])]

    def update(levels_db: FloatArray) -> None:
        while not all(row.is_kept and row.turn >= bench.since for row in records[-1][1]):
            records.pop()
        if not np.isnan(levels_db).any():
            level_db = float(to_db(combine_locations(from_db(levels_db), objective)))
            if level_db > records[-1][0]:
                records.append((level_db, bench.rows[-len(levels_db) :]))
            bar.set_postfix_str(f"best {records[-1][0]:.1f} dB", refresh=False)
        bar.update(bench.taken - bar.n)

    with progress_bar(logger, desc=title, total=bench.budget, unit="reading") as bar:
        bench.on_reading = update
        yield
