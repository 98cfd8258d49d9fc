"""manifest.json: what a run was asked, what it ran on, and how far it came."""

import json
import platform
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from operator import itemgetter
from pathlib import Path
from typing import Any

from irslab.errors import InputError
from irslab.files import write_text

FORMAT_VERSION = 2
# Raise this whenever a release changes numbers, settings or checkpoints. A run is continued only
# by the revision that began it.
RESULTS_REVISION = 8
NAME, REPORT, CHECKPOINTS = "manifest.json", "report.html", "checkpoints"
# The entries that hold a run's outcome, which version 1 lacks. Its warnings are the "doubts".
OUTCOME = ("answer", "doubts", "notes", "exhibits", "figures", "facts")
_ENTRIES = ("status", "overrides", "versions", "commit", "inputs", "outputs", "stage_seconds")
_LIBRARIES = ("irslab", "numpy", "scipy", "sionna-rt", "cvxpy", "hydra-core", "tensorflow")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return a run folder's manifest, or None if it has none."""
    path = folder / NAME
    if not path.is_file():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        if (version := manifest["format_version"]) in (1, FORMAT_VERSION):
            itemgetter(*_ENTRIES)(manifest), manifest["settings"]["experiment"]
            return manifest
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged or not irslab's. Use another folder.") from error
    raise InputError(f"{folder} has run format {version}; upgrade irslab to open it.")


def is_current(manifest: Mapping[str, Any]) -> bool:
    """Return whether a run was begun by a release that computes what this one does."""
    return manifest.get("results_revision") == RESULTS_REVISION


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Write a run folder's manifest."""
    text = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
    # A file name that is not valid text becomes JSON's own escapes, which read back the same.
    write_text(folder / NAME, text.encode(errors="backslashreplace").decode())


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings under their dotted names, with tuples as lists."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = list(value) if isinstance(value, tuple) else value
    return flat


def versions() -> dict[str, str]:
    """Return the versions of Python and of the installed libraries that shape the numbers."""
    found = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def commit() -> str | None:
    """Return irslab's commit, from its checkout or from pip's record of a git install."""
    root = Path(__file__).resolve().parents[4]
    if (root / "platform" / "irslab").is_dir() and (root / ".git").exists():
        describe = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        with suppress(OSError, subprocess.CalledProcessError):
            return subprocess.check_output(
                describe, cwd=root, text=True, stderr=subprocess.DEVNULL
            ).strip()
    with suppress(metadata.PackageNotFoundError, KeyError):
        source = json.loads(metadata.distribution("irslab").read_text("direct_url.json") or "{}")
        return source["vcs_info"]["commit_id"]
    return None
