"""Runs that the same command continues unasked, because their readings cost more than computing."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from irslab.errors import IrslabError, MixedResultsError
from irslab.runs.folder import RunFolder
from irslab.runs.manifest import read_manifest

logger = logging.getLogger(__name__)

_LOCK = ".running"


@contextmanager
def asking_to_continue(folder: RunFolder) -> Iterator[None]:
    """Mark a run as one to continue if it stops, and keep other processes out of it meanwhile."""
    try:
        held = FileLock(folder.path / _LOCK).acquire(blocking=False)
    except Timeout:
        raise MixedResultsError(f"Another irslab is measuring into {folder.path}.") from None
    with held:
        folder.save(continues=True)
        yield
    (folder.path / _LOCK).unlink(missing_ok=True)


def stopped_run(new: Path, overrides: Sequence[str], changeable: Sequence[str]) -> Path | None:
    """Return the run before a new one, if the same command began it and it asks to be continued.

    Args:
        new: The empty folder that Hydra made. It is removed if there is such a run.
        overrides: The command line's settings.
        changeable: Those that may differ, such as a port that came back under another name.
    """

    def essential(words: Sequence[str]) -> set[str]:
        return {word for word in words if word.partition("=")[0] not in changeable}

    with suppress(IrslabError, OSError, ValueError):
        earlier = max(filter(new.__ne__, new.parent.glob("[0-9]*")))
        manifest = read_manifest(earlier) or {}
        is_stopped = manifest.get("continues") and manifest["status"] != "finished"
        if is_stopped and essential(manifest["overrides"]) == essential(overrides):
            # A run that is still going holds the lock, and Timeout is an OSError.
            FileLock(earlier / _LOCK).acquire(blocking=False).lock.release()
            new.rmdir()
            logger.info("The last run was stopped. To start afresh, give a new hydra.run.dir.")
            return earlier
    return None
