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
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from irslab.arrays import BoolArray, FloatArray
from irslab.errors import InputError, UnavailableError
from irslab.tracing.paths import Paths
from irslab.tracing.sionna.worker import MARKER
from irslab.tracing.tracer import Link, Tracer

logger = logging.getLogger(__name__)

# It is told how many more targets have been traced.
Progress: TypeAlias = Callable[[int], object]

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
    """A running child process, which does jobs in turn.

    Attributes:
        folder: A scratch folder, through which the arrays of each job pass.
        notes: On the materials that stood in for others in the last job's scene.
    """

    child: subprocess.Popen[str]
    folder: Path
    threads: int | None = None
    is_cpu_only: bool = False
    notes: tuple[str, ...] = ()

    def solve(self, scene: Scene, link: Link, on_progress: Progress) -> Paths:
        """Return what `trace_link` finds."""
        np.savez(self.folder / "ends.npz", source_m=link.source_m, targets_m=link.targets_m)
        return Paths(**self._ask(scene, {"task": "solve", "rays": link.rays}, on_progress))

    def fan(
        self, scene: Scene, sources_m: FloatArray, targets_m: FloatArray, rays: int, keep: int
    ) -> Paths:
        """Return what `trace_fan` finds."""
        np.savez(self.folder / "ends.npz", sources_m=sources_m, targets_m=targets_m)
        return Paths(**self._ask(scene, {"task": "fan", "rays": rays, "keep": keep}))

    def triangles(self, file: Path, source: Path) -> tuple[FloatArray, BoolArray]:
        """Return a scene's triangles (n, 3, 3), and which are the ground's.

        `source` is the user's file, from which `file` was written.
        """
        scene = Scene(file, 3.5e9, Tracer(), from_map=False)
        answer = self._ask(scene, {"task": "triangles", "source": str(source)})
        return answer["triangles"], answer["is_ground"]

    def _ask(
        self, scene: Scene, job: dict[str, Any], on_progress: Progress = lambda _: None
    ) -> dict[str, Any]:
        how = {"carrier_hz": scene.carrier_hz, "tracer": asdict(scene.tracer)}
        self._run(scene.file, {**job, **how, "from_map": scene.from_map}, on_progress)
        with np.load(self.folder / "answer.npz") as file:
            answer = dict(file)
        self.notes = tuple(answer.pop("notes").tolist())
        return answer

    def _run(self, scene: Path, job: dict[str, Any], on_progress: Progress) -> None:
        assert self.child.stdin and self.child.stdout
        described = json.dumps({**job, "scene": str(scene), "folder": str(self.folder)})
        with suppress(BrokenPipeError):
            self.child.stdin.write(described + "\n")
            self.child.stdin.flush()
        stage, output = "", []
        for line in self.child.stdout:
            word = line.strip().removeprefix(MARKER)
            if not line.startswith(MARKER):
                output += [word] if word else []
            elif word.isdigit():
                on_progress(int(word))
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
        self._run(scene, job, on_progress)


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
