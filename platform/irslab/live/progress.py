"""A progress bar with the best level so far."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from irslab.arrays import FloatArray
from irslab.design.objectives import combine_locations
from irslab.live.bench import Bench
from irslab.parallel.progress import progress_bar
from irslab.units import from_db, to_db

logger = logging.getLogger(__name__)


@contextmanager
def showing_progress(bench: Bench, objective: str, title: str) -> Iterator[None]:
    """Show a bench's readings as they arrive, if the logger shows progress at all."""
    best_db = -np.inf

    def update(levels_db: FloatArray) -> None:
        nonlocal best_db
        if not np.isnan(levels_db).any():
            best_db = max(best_db, to_db(combine_locations(from_db(levels_db), objective)))
            bar.set_postfix_str(f"best {best_db:.1f} dB", refresh=False)
        bar.update(bench.taken - bar.n)

    with progress_bar(logger, desc=title, total=bench.budget, unit="reading") as bar:
        bench.on_reading = update
        yield
