"""One small file for each finished task, so that a run continues where it stopped."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from irslab.cli.runs.folder import RunFolder
from irslab.cli.runs.manifest import CHECKPOINTS
from irslab.cli.runs.stage_files import load_stage, save_stage
from irslab.files import write_text
from irslab.runner import Answer, Record, Runner


@dataclass(frozen=True)
class CheckpointingRunner(Runner):
    """Saves each task's record in a run folder, and each stage's time in its manifest."""

    folder: RunFolder = field(kw_only=True)

    def stage(self, name: str) -> AbstractContextManager[None]:
        return self.folder.stage(name)

    def once(
        self, stage: str, task: str, function: Callable[..., Answer], *arguments: Any
    ) -> Answer:
        path = self.folder.path / CHECKPOINTS / stage / f"{task}.npz"
        if (found := load_stage(path, function)) is None:
            found = super().once(stage, task, function, *arguments)
            save_stage(path, found)
        return found

    def _load(self, stage: str, task: tuple[Any, ...]) -> Record | None:
        try:
            record = json.loads(self._path(stage, task).read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return record if isinstance(record, dict) else None

    def _save(self, stage: str, task: tuple[Any, ...], record: Record) -> None:
        write_text(self._path(stage, task), json.dumps(record))

    def _path(self, stage: str, task: tuple[Any, ...]) -> Path:
        name = quote("_".join(map(str, task)), safe="")
        return self.folder.path / CHECKPOINTS / stage / f"{name}.json"
