"""Live runs, which the same command continues unasked, because readings are dear."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from irslab.cli.runs.folder import RunFolder
from irslab.cli.runs.manifest import is_current, read_manifest
from irslab.errors import IrslabError, MixedResultsError

logger = logging.getLogger(__name__)

LOG, _LOCK = "log.csv", ".running"


@contextmanager
def sole_use(folder: RunFolder) -> Iterator[None]:
    """Keep other processes from measuring into a run folder."""
    try:
        held = FileLock(folder.path / _LOCK).acquire(blocking=False)
    except Timeout:
        raise MixedResultsError(f"Another irslab is measuring into {folder.path}.") from None
    with held:
        yield
    (folder.path / _LOCK).unlink(missing_ok=True)


def give_up(folder: RunFolder) -> None:
    """Mark a run as one that is continued only if its folder is named."""
    folder.save(given_up=True)


def stopped_run(new: Path, overrides: Sequence[str], changeable: Sequence[str]) -> Path | None:
    """Return the latest run with readings, if this release and command began it and it was stopped.

    Args:
        new: The empty folder that Hydra made. It is removed if there is such a run.
        overrides: The command line's settings.
        changeable: Those that may differ, such as a port that came back under another name.
    """

    def essential(words: Sequence[str]) -> set[str]:
        return {word for word in words if word.partition("=")[0] not in changeable}

    with suppress(IrslabError, OSError, ValueError, KeyError):
        earlier = max(new.parent.glob(f"[0-9]*/{LOG}")).parent
        manifest = read_manifest(earlier) or {}
        is_stopped = manifest["status"] != "finished" and not manifest.get("given_up")
        is_same = essential(manifest["overrides"]) == essential(overrides)
        if is_stopped and is_same and is_current(manifest):
            # A run that is still going holds the lock, and Timeout is an OSError.
            FileLock(earlier / _LOCK).acquire(blocking=False).lock.release()
            new.rmdir()
            logger.info("The last run was stopped. To start afresh, give a new hydra.run.dir.")
            return earlier
    return None
