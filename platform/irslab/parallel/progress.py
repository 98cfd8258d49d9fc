"""Progress bars, which show only where a logger shows its information."""

import logging
import sys
from typing import Any


def progress_bar(
    logger: logging.Logger, is_wanted: bool = True, file_interval_s: float = 10, **options: Any
) -> Any:
    """Return a tqdm bar with some of tqdm's options.

    On a terminal it is redrawn often. A file keeps every redrawing, and so gets one only every
    `file_interval_s`.
    """
    from tqdm import tqdm

    return tqdm(
        mininterval=0.2 if sys.stderr.isatty() else file_interval_s,
        disable=not (is_wanted and logger.isEnabledFor(logging.INFO)),
        **options,
    )
