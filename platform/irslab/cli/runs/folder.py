"""A run folder, which holds the results of one set of settings and inputs and no other."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from irslab.cli.runs import manifest as manifests
from irslab.errors import MixedResultsError, OverwriteError
from irslab.files import file_digest

_ANOTHER_FOLDER = "Choose another hydra.run.dir."
_MOST_WARNINGS = 100


@dataclass
class RunFolder:
    """Gives out the paths of a run's outputs, and keeps its manifest up to date.

    Attributes:
        path: The folder.
        manifest: What manifest.json holds.
        logged: The warnings that have been logged so far. The list goes on growing.
        written: The outputs that were given out since the run started or was continued.
        has_outcome: Whether an outcome was saved in that time.
    """

    path: Path
    manifest: dict[str, Any]
    logged: Sequence[str] = ()
    written: set[str] = field(default_factory=set)
    has_outcome: bool = False
    _input_files: list[Path] = field(default_factory=list)

    def output(self, name: str) -> Path:
        """Return where to write an output, unless a file that is not this run's is there."""
        path, outputs = self.path / name, self.manifest["outputs"]
        if path.exists() and (name not in outputs or any(map(path.samefile, self._input_files))):
            raise OverwriteError(
                f"{path} is your file, and would be overwritten. {_ANOTHER_FOLDER}"
            )
        self.record_output(name)
        return path

    def record_output(self, name: str) -> None:
        """List a file among this run's outputs."""
        self.written.add(name)
        if name not in self.manifest["outputs"]:
            self.save(outputs=[*self.manifest["outputs"], name])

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
        distinct = dict.fromkeys([*self.manifest["warnings"], *self.logged])
        self.manifest["warnings"] = list(distinct)[:_MOST_WARNINGS]
        manifests.write_manifest(self.path, self.manifest)


@contextmanager
def open_run(
    path: Path,
    settings: Mapping[str, Any],
    overrides: Sequence[str],
    changeable: Sequence[str] = (),
) -> Iterator[RunFolder]:
    """Start or continue a run, and record how it ends.

    Args:
        path: The run folder.
        settings: The resolved settings.
        overrides: The command line's arguments.
        changeable: The settings that may differ from the folder's, since they change no number.
    """
    earlier = _earlier_run(path, settings, changeable)
    manifest = {
        "format_version": manifests.FORMAT_VERSION,
        "results_revision": manifests.RESULTS_REVISION,
        "status": "unfinished",
        "overrides": list(overrides),
        "command": ["irslab", *overrides],
        "settings": settings,
        "versions": manifests.versions(),
        "commit": manifests.commit(),
        "inputs": dict(earlier.get("inputs", {})),
        "outputs": earlier.get("outputs", []),
        "warnings": earlier.get("warnings", []),
        "stage_seconds": dict(earlier.get("stage_seconds", {})),
        **{name: earlier[name] for name in manifests.OUTCOME if name in earlier},
    }
    run = RunFolder(path, manifest)
    run.save()
    try:
        with run.stage("total"):
            yield run
    except BaseException as error:
        # On a full disk the manifest cannot be written either; the first error is the one to tell.
        with suppress(OSError):
            if earlier and isinstance(error, MixedResultsError):
                manifests.write_manifest(path, earlier)
            elif isinstance(error, Exception):
                run.save(status="failed", error=str(error) or type(error).__name__)
            else:
                run.save()
        raise
    run.save(status="finished")


def record_refusal(path: Path, experiment: str, overrides: Sequence[str], error: Exception) -> None:
    """Leave the reason why a sweep's job never started, unless its folder is in use."""
    if not os.path.lexists(path / manifests.NAME):
        with suppress(type(error)), open_run(path, {"experiment": experiment}, overrides):
            raise error


def _earlier_run(
    path: Path, settings: Mapping[str, Any], changeable: Sequence[str]
) -> dict[str, Any]:
    """Return the manifest of the run to continue, which is empty if the folder holds no results."""
    if (earlier := manifests.read_manifest(path)) is None:
        return {}
    results = {manifests.CHECKPOINTS, *earlier["outputs"]} - {manifests.REPORT}
    if not any((path / name).exists() for name in results):
        return {}
    if not manifests.is_current(earlier):
        raise MixedResultsError(
            f"{path} holds results of another release of irslab, which new ones would not match. "
            f"{_ANOTHER_FOLDER} +experiment=redraw still opens the folder."
        )
    before, now = manifests.flatten(earlier["settings"]), manifests.flatten(settings)
    if changes := [
        f"{name}={before.get(name)} (now {now.get(name)})"
        for name in now | before
        if name not in changeable and before.get(name) != now.get(name)
    ]:
        raise MixedResultsError(
            f"{path} holds results for other settings: {', '.join(changes[:4])}. "
            "Restore them to continue, or choose another hydra.run.dir."
        )
    return earlier
