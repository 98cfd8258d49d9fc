"""A sweep's list of jobs, and each job's share of the machine."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.conf import HydraConf
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig

from irslab.cli.runs.sweep_plan import read_plan, write_plan
from irslab.machine import usable_cores, usable_memory_bytes


class RecordPlan(Callback):
    """Lists a sweep's jobs before any starts, so that one that never does can be named."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        from hydra.core.global_hydra import GlobalHydra

        swept = [
            f"{name}={value}" for name, value in (config.hydra.sweeper.get("params") or {}).items()
        ]
        parser = OverridesParser.create(GlobalHydra.instance().config_loader())
        overrides = parser.parse_overrides([*swept, *config.hydra.overrides.task])
        write_plan(Path(config.hydra.sweep.dir), BasicSweeper.split_arguments(overrides, None)[0])


@contextmanager
def machine_share(hydra: HydraConf, workers: int | None) -> Iterator[tuple[int, int]]:
    """Yield the cores and the bytes that a job may use, waiting until they are free.

    Jobs that a launcher runs side by side on this machine split `workers` among them.
    """
    cores = min(usable_cores(), workers or usable_cores())
    launcher = hydra.launcher._target_.rpartition(".")[2]
    if hydra.mode != RunMode.MULTIRUN or launcher not in ("JoblibLauncher", "LocalLauncher"):
        yield cores, usable_memory_bytes()
        return
    folder = Path(hydra.sweep.dir)
    limit = hydra.launcher.get("n_jobs", -1)
    slots = max(1, min(cores, len(read_plan(folder)) or cores, limit if limit > 0 else cores))
    # submitit's local executor starts every job at once, so the jobs queue among themselves.
    with _any_lock([FileLock(folder / f".slot-{slot}.lock") for slot in range(slots)]):
        yield cores // slots, usable_memory_bytes() // slots


@contextmanager
def _any_lock(locks: list[Any]) -> Iterator[None]:
    while True:
        for lock in locks:
            with suppress(Timeout):
                lock.acquire(timeout=0)
            if lock.is_locked:
                try:
                    yield
                finally:
                    lock.release()
                return
        time.sleep(0.2)
