"""Sionna RT in a child process.

With a missing or unsuitable LLVM, Sionna aborts the process that it runs in. A child can die and
still be explained, and its memory is returned when the tracing is done.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import InputError, UnavailableError
from irslab.runner import progress_bar
from irslab.tracing.paths import Paths
from irslab.tracing.sionna.worker import MARKER
from irslab.tracing.tracer import Link, Tracer

logger = logging.getLogger(__name__)

LLVM_HINT = (
    "Install LLVM 14, 15 or 19 (Debian, Ubuntu: apt install llvm; macOS: brew install llvm@19) "
    "and, if it is still not found, set DRJIT_LIBLLVM_PATH to its libLLVM file."
)


class Scene(NamedTuple):
    """A Mitsuba scene file and how to trace it: the arguments of `open_scene`."""

    file: Path
    carrier_hz: float
    tracer: Tracer
    from_map: bool


@dataclass
class SionnaProcess:
    """A running child process, which does jobs in turn. It shares the scratch `folder` with us."""

    child: subprocess.Popen[str]
    folder: Path
    threads: int | None = None
    is_cpu_only: bool = False

    def links(self, scene: Scene, links: Sequence[Link]) -> tuple[list[Paths], list[str]]:
        """Return each link's paths, and notes on the materials that stood in for others."""
        described = [
            {name: np.asarray(value).tolist() for name, value in asdict(link).items()}
            for link in links
        ]
        self._ask(scene, {"links": described}, sum(len(link.targets_m) for link in links))
        notes = json.loads((self.folder / "notes.json").read_bytes())
        return [Paths(**self._answer(str(index))) for index in range(len(links))], notes

    def fan(
        self, scene: Scene, sources_m: FloatArray, targets_m: FloatArray, rays: int, keep: int
    ) -> Paths:
        """Return what `trace_fan` finds between sources and targets."""
        np.savez(self.folder / "ends.npz", sources_m=sources_m, targets_m=targets_m)
        self._ask(scene, {"fan": {"rays": rays, "keep": keep}})
        return Paths(**self._answer("fan"))

    def triangles(self, file: Path, source: Path) -> tuple[FloatArray, BoolArray]:
        """Return a scene's triangles (n, 3, 3), and which are the ground's.

        `source` is the user's file, from which `file` was written.
        """
        self._ask(Scene(file, 3.5e9, Tracer(), from_map=False), {"source": str(source)})
        triangles, is_ground = self._answer("triangles").values()
        return triangles, is_ground

    def _ask(self, scene: Scene, question: dict[str, Any], targets: int = 0) -> None:
        job = {"carrier_hz": scene.carrier_hz, "tracer": asdict(scene.tracer)}
        self._run(scene.file, {**job, "from_map": scene.from_map, **question}, targets)

    def _answer(self, name: str) -> dict[str, Any]:
        with np.load(self.folder / f"{name}.npz") as file:
            return dict(file)

    def _run(self, scene: Path, job: dict[str, Any], targets: int) -> None:
        assert self.child.stdin and self.child.stdout
        described = json.dumps({**job, "scene": str(scene), "folder": str(self.folder)})
        with suppress(BrokenPipeError):
            self.child.stdin.write(described + "\n")
            self.child.stdin.flush()
        stage, output = "", []
        with progress_bar(
            logger, bool(targets), total=targets, desc="Tracing", unit="point"
        ) as progress:
            for line in self.child.stdout:
                word = line.strip().removeprefix(MARKER)
                if not line.startswith(MARKER):
                    output += [word] if word else []
                elif word.isdigit():
                    progress.update(int(word))
                elif word == "done":
                    return
                else:
                    stage = word
        status = self.child.wait()
        # Sionna takes any CUDA GPU, and learns only from its first scene that OptiX is lacking.
        if self.is_cpu_only or "optix" not in " ".join(output).lower():
            raise _explain(job.get("source", scene), stage, status, output)
        logger.info("OptiX does not work on this GPU, so Sionna RT traces on the CPU.")
        _stop(self.child)
        self.child, self.is_cpu_only = _spawn(self.threads, CUDA_VISIBLE_DEVICES=""), True
        self._run(scene, job, targets)


@contextmanager
def start_sionna(threads: int | None = None) -> Iterator[SionnaProcess]:
    """Start the child. It imports Sionna while the caller reads the map."""
    with tempfile.TemporaryDirectory(prefix="irslab-") as folder:
        sionna = SionnaProcess(_spawn(threads), Path(folder), threads)
        try:
            yield sionna
        finally:
            _stop(sionna.child)


def _spawn(threads: int | None, **variables: str) -> subprocess.Popen[str]:
    program = [sys.executable, "-P", "-m", "irslab.tracing.sionna.worker"]
    return subprocess.Popen(
        [*program, str(threads or os.cpu_count() or 1)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env=os.environ | variables,
    )


def _stop(child: subprocess.Popen[str]) -> None:
    with suppress(BrokenPipeError), child:
        child.kill()


def _explain(scene: Path, stage: str, status: int, output: list[str]) -> Exception:
    last = output[-1][:300] if output else f"exit status {status}"
    if not stage or any("LLVM ERROR" in line for line in output):
        return UnavailableError(
            f"Sionna RT cannot trace without a working LLVM. {LLVM_HINT} ({last})"
        )
    if stage == "started":
        return InputError(f"Sionna RT cannot load the scene {scene}: {last}")
    return UnavailableError(
        f"Sionna RT stopped while tracing ({last}). If memory ran out, lower tracer.bs_rays, "
        "tracer.irs_rays or tracer.max_depth."
    )
