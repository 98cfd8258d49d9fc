"""A run folder, which holds the results of one set of settings and inputs and no other."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from irslab.cli.runs import manifest as manifests
from irslab.errors import MixedResultsError, OverwriteError
from irslab.files import file_digest

_ANOTHER_FOLDER = "Choose another hydra.run.dir."
_MOST_WARNINGS = 100


class RunFolder:
    """Gives out the paths of a run's outputs, and keeps its manifest up to date."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.manifest = manifest
        self.written: set[str] = set()
        self._input_files: list[Path] = []
        self._warnings: list[Sequence[str]] = []

    def output(self, name: str) -> Path:
        """Return where to write an output, unless a file that is not this run's is there."""
        path = self.path / name
        if path.exists() and (
            name not in self.manifest["outputs"] or any(map(path.samefile, self._input_files))
        ):
            raise OverwriteError(
                f"{path} is your file, and would be overwritten. {_ANOTHER_FOLDER}"
            )
        self.record_output(name)
        self.written.add(name)
        return path

    def record_output(self, name: str) -> None:
        """List a file among this run's outputs."""
        if name not in self.manifest["outputs"]:
            self.manifest["outputs"].append(name)
            self.save()

    def record_warnings(self, warnings: Sequence[str]) -> None:
        """Store a list of warnings whenever the manifest is saved. The list may go on growing."""
        self._warnings.append(warnings)

    def checkpoints(self, stage: str) -> Path:
        """Return the folder for a stage's checkpoints."""
        return self.path / "checkpoints" / stage

    def record_file(self, name: str, path: Path) -> None:
        """Record an input file's hash, and protect the file from being overwritten."""
        self._input_files.append(path)
        self.record_input(name, file_digest(path))

    def record_input(self, name: str, sha256: str) -> None:
        """Record an input's hash; refuse if the folder's results came from other content."""
        if self.manifest["inputs"].setdefault(name, sha256) != sha256:
            raise MixedResultsError(
                f"{self.path} holds results for which the {name} differed. {_ANOTHER_FOLDER}"
            )
        self.save()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time of a block to a stage's total, which spans restarts."""
        start = time.perf_counter()
        try:
            yield
        finally:
            seconds = self.manifest["stage_seconds"]
            seconds[name] = round(seconds.get(name, 0) + time.perf_counter() - start, 3)

    def save(self, **changes: Any) -> None:
        """Write the manifest, with some entries changed."""
        self.manifest |= changes
        distinct = dict.fromkeys(chain(self.manifest["warnings"], *self._warnings))
        self.manifest["warnings"] = list(distinct)[:_MOST_WARNINGS]
        manifests.write_manifest(self.path, self.manifest)


@contextmanager
def open_run(
    path: Path,
    settings: Mapping[str, Any],
    defaults: Mapping[str, Any],
    overrides: Sequence[str],
    changeable: Sequence[str] = (),
) -> Iterator[RunFolder]:
    """Start or continue a run, and record how it ends.

    Args:
        path: The run folder.
        settings: The resolved settings.
        defaults: Stand in for settings that did not exist when the folder was written.
        overrides: The command line's arguments.
        changeable: The settings that may differ from the folder's, since they change no number.
    """
    earlier = manifests.read_manifest(path)
    resumed = earlier if earlier and _holds_results(path, earlier) else None
    if resumed:
        if manifests.results_revision(resumed) != manifests.RESULTS_REVISION:
            raise MixedResultsError(f"{path} holds results of another release. {_ANOTHER_FOLDER}")
        before = manifests.flatten(defaults) | manifests.flatten(resumed["settings"])
        now = manifests.flatten(settings)
        changes = [
            f"{name}={before.get(name)} (now {now.get(name)})"
            for name in now | manifests.flatten(resumed["settings"])
            if name not in changeable and before.get(name) != now.get(name)
        ]
        if changes:
            raise MixedResultsError(
                f"{path} holds results for other settings: {', '.join(changes[:4])}. "
                "Restore them to continue, or choose another hydra.run.dir."
            )
    manifest = {
        "format_version": manifests.FORMAT_VERSION,
        "results_revision": (
            manifests.results_revision(resumed) if resumed else manifests.RESULTS_REVISION
        ),
        "status": "unfinished",
        "overrides": list(overrides),
        "settings": settings,
        "versions": manifests.versions(),
        "commit": manifests.commit(),
        "inputs": dict(resumed["inputs"]) if resumed else {},
        "outputs": list(resumed["outputs"]) if resumed else [],
        "warnings": list(resumed.get("warnings", ())) if resumed else [],
        "stage_seconds": dict(resumed["stage_seconds"]) if resumed else {},
    }
    run = RunFolder(path, manifest)
    run.save()
    try:
        with run.stage("total"):
            yield run
    except BaseException as error:
        # On a full disk the manifest cannot be written either; the first error is the one to tell.
        with suppress(OSError):
            if resumed and isinstance(error, MixedResultsError):
                manifests.write_manifest(path, resumed)
            elif isinstance(error, Exception):
                run.save(status="failed", error=str(error) or type(error).__name__)
            else:
                run.save()
        raise
    run.save(status="finished")


def record_refusal(path: Path, experiment: str, overrides: Sequence[str], error: Exception) -> None:
    """Leave the reason why a sweep's job never started, unless its folder is in use."""
    if not os.path.lexists(path / manifests.NAME):
        with suppress(type(error)), open_run(path, {"experiment": experiment}, {}, overrides):
            raise error


def _holds_results(path: Path, manifest: Mapping[str, Any]) -> bool:
    names = {"checkpoints", *manifest["outputs"]} - {manifests.REPORT}
    return any((path / name).exists() for name in names)
