"""Atomic writes, content hashes and the place of the user's cache."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irslab.errors import UnwritableError

# The errors that the user can mend by writing somewhere else. A full disk is not one of them.
_WRONG_PLACE = (
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.EEXIST,
    errno.ENOTDIR,
    errno.ENAMETOOLONG,
)


@contextmanager
def atomic_path(destination: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `destination` only if the block succeeds.

    The scratch file keeps the suffix, because NumPy and Matplotlib choose formats by it.
    """
    if os.path.isdir(destination):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        raise UnwritableError(f"Cannot write {destination}: it is a folder. Give a file's name.")
    scratch = destination.with_name(f".partial-{uuid.uuid4().hex[:12]}-{destination.name}")
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(destination)
    except OSError as error:
        if error.errno not in _WRONG_PLACE:
            raise
        raise UnwritableError(
            f"Cannot write {destination}: {error.strerror}. Choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(destination: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(destination) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def cache_folder() -> Path:
    """Return $IRSLAB_CACHE, or else irslab's folder in the user's cache."""
    if chosen := os.environ.get("IRSLAB_CACHE"):
        return Path(chosen).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "irslab"
