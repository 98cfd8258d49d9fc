"""What a job prints: its result on standard output, its progress and warnings on standard error."""

import logging
import os
import sys


def show(text: str) -> None:
    """Print a part of the result, unless it is empty."""
    try:
        print(text, end="\n" * bool(text), flush=True)
    except BrokenPipeError:
        # The reader, such as head, has seen enough. Python would try to flush again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def log_to_stderr(prefix: str) -> list[str]:
    """Print irslab's log from now on, and return a list that gathers its warnings."""
    warnings: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            warnings.append(record.getMessage())
        level = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        record.opening = prefix + level
        return True

    handler, logger = logging.StreamHandler(sys.stderr), logging.getLogger("irslab")
    handler.setFormatter(logging.Formatter("%(opening)s%(message)s"))
    handler.addFilter(gather)
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
    return warnings
