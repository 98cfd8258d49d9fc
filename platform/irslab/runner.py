"""The share of the machine that a computation may use, and the running of its tasks."""

import logging
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar

from irslab.arguments import Checked, Count, Positive
from irslab.errors import UnavailableError
from irslab.machine import usable_cores, usable_memory_bytes
from irslab.workers import map_tasks

logger = logging.getLogger(__name__)

# A task's result, made of values that JSON can hold.
Record: TypeAlias = dict[str, Any]
Key = TypeVar("Key", bound=tuple[Any, ...])
Answer = TypeVar("Answer")

_INTERPRETER_BYTES = 200 * 2**20


@dataclass(frozen=True)
class Runner(Checked):
    """Limits the cores and the memory of a computation. No result depends on either.

    The command uses a subclass, which also times each stage and checkpoints each task.

    Attributes:
        workers: The cores to use; all by default.
        memory_gib: The memory to plan for; what is free by default. Work that cannot fit in it is
            refused before it starts.
    """

    how_to_get: ClassVar[str] = "Write runner=irslab.Runner(workers=2), for example."

    workers: Count | None = None
    memory_gib: Positive | None = None

    @property
    def cores(self) -> int:
        """The cores that may be used."""
        return min(usable_cores(), self.workers or usable_cores())

    def require_memory(
        self, data_bytes: int, remedy: str = "Use fewer elements, patterns or locations"
    ) -> int:
        """Refuse work that holds more than fits, and otherwise return the bytes available."""
        available = int(self.memory_gib * 2**30) if self.memory_gib else usable_memory_bytes()
        if (needed := _INTERPRETER_BYTES + data_bytes) > available:
            raise UnavailableError(
                f"This job needs about {needed / 2**30:,.1f} GiB of memory, and "
                f"{available / 2**30:,.1f} GiB is available. {remedy}, or set memory_gib if more "
                "is free."
            )
        return available

    def run(
        self,
        stage: str,
        function: Callable[[Key], Record],
        tasks: Sequence[Key],
        shared_bytes: int = 0,
        task_bytes: int = 0,
    ) -> list[Record]:
        """Return the record of each task, computing those that have not been saved.

        Args:
            stage: Names the work in the progress bar, the timings and the checkpoints.
            function: Computes one task. It is sent to each worker once.
            tasks: Tuples of plain values.
            shared_bytes: The data in `function`, which every process holds throughout.
            task_bytes: What the largest task adds to that.
        """
        workers = self._workers_that_fit(shared_bytes, task_bytes)
        records = {task: record for task in tasks if (record := self._load(stage, task))}
        missing = [task for task in tasks if task not in records]
        if records:
            logger.info("%d of %d tasks are already done.", len(records), len(tasks))
        progress = progress_bar(
            logger,
            bool(missing),
            desc=stage.capitalize(),
            total=len(tasks),
            initial=len(records),
            unit="task",
            smoothing=0,
        )
        with self.stage(stage), progress, closing(map_tasks(function, missing, workers)) as results:
            for task, record in results:
                self._save(stage, task, record)
                records[task] = record
                progress.update()
        return [records[task] for task in tasks]

    def once(
        self, stage: str, task: str, function: Callable[..., Answer], *arguments: Any
    ) -> Answer:
        """Return what one stage of a chain gives. The command saves it, to compute it only once."""
        with self.stage(stage):
            return function(*arguments)

    def stage(self, name: str) -> AbstractContextManager[None]:
        """Mark a block of work, for a subclass to time."""
        return nullcontext()

    def _load(self, stage: str, task: tuple[Any, ...]) -> Record | None:
        return None

    def _save(self, stage: str, task: tuple[Any, ...], record: Record) -> None:
        return

    def _workers_that_fit(self, shared_bytes: int, task_bytes: int) -> int:
        available = self.require_memory(shared_bytes + task_bytes)
        resident = _INTERPRETER_BYTES + shared_bytes
        # The parent holds a second, serialised copy of the shared data while the workers start.
        fitting = (available - resident - shared_bytes) // (resident + task_bytes)
        workers = max(1, min(self.cores, fitting))
        if workers < self.cores:
            logger.info("Memory allows %d of %d workers.", workers, self.cores)
        return workers


def progress_bar(logger: logging.Logger, is_wanted: bool = True, **options: Any) -> Any:
    """Return a tqdm bar, which shows only where a logger shows its information."""
    from tqdm import tqdm

    return tqdm(
        # A file keeps every redrawing.
        mininterval=0.2 if sys.stderr.isatty() else 10,
        disable=not (is_wanted and logger.isEnabledFor(logging.INFO)),
        **options,
    )
