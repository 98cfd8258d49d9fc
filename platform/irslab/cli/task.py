"""Running one job: from Hydra's config to a finished run folder."""

import logging
import threading
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from irslab.cli.command_line import FILE_SETTINGS, as_typed
from irslab.cli.composition import to_settings
from irslab.cli.console import log_to_stderr, show
from irslab.cli.messages import exit_with, explain
from irslab.cli.method_files import build_methods, with_learned
from irslab.cli.runs.continuation import stopped_run
from irslab.cli.runs.folder import record_refusal
from irslab.cli.settings.schema import CHANGEABLE_ON_RESUME, Settings
from irslab.cli.sweeps import machine_share
from irslab.errors import InputError, IrslabError

logger = logging.getLogger("irslab")


def run_task(config: DictConfig) -> None:
    """Check the settings, then run the experiment. Every launcher calls this once a job."""
    hydra = HydraConfig.get()
    folder, in_sweep = Path(hydra.runtime.output_dir), hydra.mode == RunMode.MULTIRUN
    warnings = log_to_stderr(f"[job {hydra.job.num}] " if in_sweep else "")
    overrides = _overrides(hydra)
    try:
        config.method = hydra.runtime.choices["method"]
        settings = to_settings(config)
        _check_files(settings)
        is_named = in_sweep or any("hydra.run.dir" in each for each in hydra.overrides.hydra)
        if settings.experiment == "live" and not is_named:
            folder = stopped_run(folder, overrides, CHANGEABLE_ON_RESUME) or folder
        show(_run(settings, config, hydra, _shown(folder), warnings))
    except KeyboardInterrupt:
        name, value = ("sweep", hydra.sweep.dir) if in_sweep else ("run", _shown(folder))
        logger.info("\nTo continue, run the same command with hydra.%s.dir=%s", name, value)
        raise
    except Exception as error:
        if in_sweep:
            logger.error("%s", explain(error) or repr(error))
            with suppress(OSError, IrslabError):
                record_refusal(folder, str(config.experiment), overrides, error)
            raise
        with suppress(OSError):
            # Hydra made the folder; this removes it only if nothing went into it.
            folder.rmdir()
        # Ending here spares the user the line that Hydra adds to a failed job.
        exit_with(error)


def _run(
    settings: Settings, config: DictConfig, hydra: HydraConf, folder: Path, warnings: list[str]
) -> str:
    sources = hydra.runtime.config_sources
    names = (
        [settings.method] if settings.experiment in ("design", "live", "plan") else settings.methods
    )
    user_folders = [Path(each.path) for each in sources if each.schema == "file"]
    methods, digests = build_methods(names, settings, config, user_folders)
    if settings.learned is not None:
        methods = with_learned(methods, settings.learned, settings.irs.nominal())
    given = [_shown(Path(each.path)) for each in sources if each.provider == "command-line"]
    flags = [word for each in given for word in ("--config-dir", str(each))]
    overrides = _overrides(hydra)

    # Imported here, so that a refused setting is answered before pandas and Matplotlib load.
    from tqdm import tqdm

    from irslab.cli.runs.execute import execute

    # tqdm's own lock is a semaphore, which Python reports as leaked when Ctrl-C ends a sweep.
    tqdm.set_lock(threading.RLock())
    with machine_share(hydra, settings.workers) as (cores, free_bytes):
        return execute(
            settings,
            methods,
            digests,
            folder,
            overrides=overrides,
            command=["irslab", *flags, *as_typed(overrides)],
            cores=cores,
            memory_gib=settings.memory_gib or free_bytes / 2**30,
            warnings=warnings,
        )


def _overrides(hydra: HydraConf) -> Any:
    """Return the command line's settings, with their ${references} as they were typed."""
    return OmegaConf.to_container(hydra.overrides.task)


def _check_files(settings: Settings) -> None:
    """Refuse a missing input before any folder is written."""
    for name in FILE_SETTINGS:
        value = attrgetter(name)(settings)
        for file in value if isinstance(value, list) else [value]:
            if file is not None and not Path(str(file)).expanduser().exists():
                raise InputError(f"{name} names {file}, which does not exist. Check the path.")
    scene = settings.scene
    if not scene.paths and (site := scene.site()).map and settings.experiment != "fetch_map":
        from irslab.site.sources import find_map

        find_map(site)


def _shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
