"""Running one job: from Hydra's config to a finished run folder."""

import importlib
import logging
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from hydra.conf import HydraConf
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from irslab.cli.arguments import as_typed
from irslab.cli.console import log_to_stderr, show
from irslab.cli.messages import exit_with, explain
from irslab.cli.method_files import build_methods
from irslab.cli.runs.continuation import stopped_run
from irslab.cli.runs.folder import open_run, record_refusal
from irslab.cli.schema import default_settings, to_settings
from irslab.cli.settings.schema import CHANGEABLE_ON_RESUME, Settings
from irslab.design.methods.interface import Method
from irslab.errors import InputError, IrslabError

logger = logging.getLogger("irslab")

_ONE_METHOD = ("design", "live")


def run_task(config: DictConfig) -> None:
    """Check the settings, then run the experiment. Every launcher calls this once a job."""
    hydra = HydraConfig.get()
    folder, in_sweep = Path(hydra.runtime.output_dir), hydra.mode == RunMode.MULTIRUN
    warnings = log_to_stderr(f"[job {hydra.job.num}] " if in_sweep else "")
    overrides = list(hydra.overrides.task)
    try:
        config.method = hydra.runtime.choices["method"]
        settings = to_settings(config)
        _check_files(settings)
        names = [settings.method] if settings.experiment in _ONE_METHOD else settings.methods
        user_folders = [Path(s.path) for s in hydra.runtime.config_sources if s.schema == "file"]
        methods, digests = build_methods(names, settings, config, user_folders)
        is_named = in_sweep or any("hydra.run.dir" in each for each in hydra.overrides.hydra)
        if settings.experiment == "live" and not is_named:
            folder = stopped_run(folder, overrides, CHANGEABLE_ON_RESUME) or folder
        _run(settings, methods, digests, hydra, _shown(folder), warnings)
    except Exception as error:
        if in_sweep:
            logger.error("%s", explain(error) or repr(error))
            with suppress(OSError, IrslabError):
                record_refusal(folder, str(config.experiment), overrides, error)
        with suppress(OSError):
            # Hydra made the folder; this removes it only if nothing went into it.
            folder.rmdir()
        if not in_sweep:
            # Ending here spares the user the line that Hydra adds to a failed job.
            exit_with(error)
        raise
    except KeyboardInterrupt:
        name, value = ("sweep", hydra.sweep.dir) if in_sweep else ("run", _shown(folder))
        logger.info("\nTo continue, run the same command with hydra.%s.dir=%s", name, value)
        raise


def _run(
    settings: Settings,
    methods: dict[str, Method],
    digests: dict[str, str],
    hydra: HydraConf,
    path: Path,
    warnings: list[str],
) -> None:
    # Imported here, so that a refused setting is answered before pandas and Matplotlib load.
    from irslab.cli.runs.checkpoints import CheckpointingRunner
    from irslab.cli.runs.corrections import stand_ins
    from irslab.cli.runs.job import Job
    from irslab.cli.sweeps import machine_share
    from irslab.report.page.document import publish
    from irslab.report.style import save_figures

    experiment = importlib.import_module(f"irslab.experiments.{settings.experiment}")
    if settings.experiment == "redraw":
        show(experiment.redraw(settings))
        return
    overrides, drawers = list(hydra.overrides.task), getattr(experiment, "FIGURES", {})
    with (
        machine_share(hydra, settings.workers) as (cores, free_bytes),
        open_run(
            path,
            asdict(settings),
            stand_ins(default_settings(), settings),
            overrides,
            CHANGEABLE_ON_RESUME,
        ) as folder,
    ):
        folder.record_warnings(warnings)
        folder.save(command=_command(hydra))
        for name, digest in digests.items():
            folder.record_input(f"method {name}", digest)
        runner = CheckpointingRunner(
            cores, settings.memory_gib or free_bytes / 2**30, folder=folder
        )
        summary = experiment.run(Job(settings, folder, methods, runner))
        with folder.stage("figures"):
            figures = save_figures(drawers, path, folder.output)
        folder.save(printed=summary)
    show(summary)
    ends = [f"Figure: {figure}" for figure in figures] or [f"Run folder: {path}"]
    show("\n".join([*publish(folder, drawers, getattr(experiment, "PAGE", None)), *ends]))


def _command(hydra: HydraConf) -> list[str]:
    """Return the words of a command that runs this job alone, in a new folder."""
    given = [each.path for each in hydra.runtime.config_sources if each.provider == "command-line"]
    options = [word for each in given for word in ("--config-dir", str(_shown(Path(each))))]
    return ["irslab", *options, *as_typed(hydra.overrides.task)]


def _check_files(settings: Settings) -> None:
    scene = settings.scene
    named = {"log": settings.log, "patterns": settings.patterns, "scene.paths": scene.paths}
    named |= {"sweep": settings.sweep, "run": settings.run, "antenna.file": settings.antenna.file}
    named |= {"place.mounts": settings.place.mounts, "live.driver": settings.live.driver}
    for name, value in named.items():
        for file in value if isinstance(value, list) else [value]:
            if file is not None and not Path(str(file)).expanduser().exists():
                verb = "has" if isinstance(value, list) else "is"
                raise InputError(f"{name} {verb} {file}, which does not exist.")
    if not scene.paths and (site := scene.site()).map and settings.experiment != "fetch_map":
        from irslab.site.sources import find_map

        find_map(site)


def _shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
