"""Progress bars, which show only where a logger shows its information."""

import logging
import sys
from typing import Any


def progress_bar(logger: logging.Logger, is_wanted: bool = True, **options: Any) -> Any:
    """Return a tqdm bar with some of tqdm's options."""
    from tqdm import tqdm

    return tqdm(
        # A file keeps every redrawing.
        mininterval=0.2 if sys.stderr.isatty() else 10,
        disable=not (is_wanted and logger.isEnabledFor(logging.INFO)),
        **options,
    )
