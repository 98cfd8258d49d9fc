"""One link's paths as a versioned .npz file: the form of cache entries and of shipped paths."""

import json
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import InputError
from irslab.files import atomic_path
from irslab.tracing.paths import Interaction, Paths

FORMAT_VERSION = 2
_DAMAGE = (
    *(OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


@dataclass(frozen=True)
class Trace:
    """The paths of one link, and what the map said of its ends.

    Attributes:
        key: Everything but the targets that the paths depend on.
        targets_m: Shape (targets, 3).
        paths: The paths to them.
        indoors: Which targets are inside a building, or under a mesh's roof, shape (targets,).
        source_indoors: Whether the source is.
        notes: What the user should know about how the scene was built.
    """

    key: dict[str, Any]
    targets_m: FloatArray
    paths: Paths
    indoors: BoolArray
    source_indoors: bool = False
    notes: tuple[str, ...] = ()

    def select(self, targets_m: FloatArray) -> Self | None:
        """Return the trace of some of the targets, or None if it lacks any of them."""
        known = {place: index for index, place in enumerate(micrometres(self.targets_m))}
        found = [known.get(place) for place in micrometres(targets_m)]
        if None in found:
            return None
        index = np.array(found, dtype=int)
        paths = self.paths.to_targets(index)
        return replace(self, targets_m=targets_m, paths=paths, indoors=self.indoors[index])


def micrometres(points_m: ArrayLike) -> list[tuple[int, ...]]:
    """Return points as whole numbers, which compare equal across machines."""
    return [tuple(point) for point in np.rint(np.asarray(points_m) * 1e6).astype(np.int64).tolist()]


def write_trace(path: Path, trace: Trace) -> None:
    """Write a trace atomically."""
    header = {
        "format_version": FORMAT_VERSION,
        "key": trace.key,
        "source_indoors": trace.source_indoors,
        "notes": trace.notes,
    }
    with atomic_path(path) as scratch:
        np.savez_compressed(
            scratch,
            header=json.dumps(header, sort_keys=True),
            targets_m=trace.targets_m,
            indoors=trace.indoors,
            **vars(trace.paths),
        )


def read_trace(path: Path) -> Trace:
    """Read a trace of any version so far. The archive's checksums catch damage."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(arrays.pop("header").item())
        if (version := header["format_version"]) > FORMAT_VERSION:
            raise ValueError(f"it has format {version}; upgrade irslab to read it")
        if version == 1:
            # It has the places of the interactions, but not their kinds.
            used = np.isfinite(arrays["bounces_m"][..., 0])
            arrays["kinds"] = np.where(used, Interaction.UNKNOWN, Interaction.NONE).astype(np.int8)
        targets_m, indoors = arrays.pop("targets_m"), arrays.pop("indoors")
        about = header["source_indoors"], tuple(header["notes"])
        return Trace(header["key"], targets_m, Paths(**arrays), indoors, *about)
    except _DAMAGE as error:
        raise InputError(f"{path} is not a readable trace ({error}).") from error
