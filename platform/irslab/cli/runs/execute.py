"""One job, from its checked settings to a finished run folder."""

import importlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from irslab.cli.runs.checkpoints import CheckpointingRunner
from irslab.cli.runs.folder import RunFolder, open_run
from irslab.cli.runs.job import Job
from irslab.cli.runs.manifest import REPORT
from irslab.cli.runs.publishing import write_figure, write_report
from irslab.cli.runs.store import load_outcome
from irslab.cli.settings.schema import CHANGEABLE_ON_RESUME, Settings
from irslab.design.methods.interface import Method
from irslab.errors import IrslabError
from irslab.estimation.learned import FILE_NAME


def execute(
    settings: Settings,
    methods: Mapping[str, Method],
    digests: Mapping[str, str],
    path: Path,
    *,
    overrides: list[str],
    command: list[str],
    cores: int,
    memory_gib: float,
    warnings: list[str],
) -> str:
    """Run an experiment in a folder, or continue it there, and return the text to print.

    Args:
        settings: They name the experiment.
        methods: Those that the settings name, ready to call.
        digests: The hash of each method that is the user's own code.
        path: The run folder.
        overrides: The settings that the command line gave, as Hydra quotes them.
        command: The words of a command that repeats the run.
        cores: This job's share of the cores.
        memory_gib: Its share of the memory.
        warnings: A list that gains each warning that is logged.
    """
    experiment = importlib.import_module(f"irslab.experiments.{settings.experiment}")
    if settings.experiment == "redraw":
        return experiment.redraw(settings)
    folder = outcome = None
    try:
        with open_run(path, asdict(settings), overrides, CHANGEABLE_ON_RESUME) as folder:
            folder.logged = warnings
            folder.save(command=command)
            for name, digest in digests.items():
                folder.record_input(f"method {name}", digest)
            runner = CheckpointingRunner(cores, memory_gib, folder=folder)
            job = Job(settings, folder, methods, runner)
            job.record_files("learned")
            if (path / FILE_NAME).exists() and settings.learned is not None:
                # If it is the user's, the run is refused now and not after its readings.
                folder.output(FILE_NAME)
            outcome = experiment.run(job)
            job.save(outcome)
            figures = _draw(folder)
    except (IrslabError, KeyboardInterrupt) as error:
        # An experiment that saved an outcome before it refused, or was stopped, is still drawn.
        if folder and folder.has_outcome and outcome is None:
            figures = _draw(folder)
            error.add_note("\n".join([*_report(folder), *figures]))
        raise
    files = [*outcome.next_steps, *_report(folder), *(figures or [f"Run folder: {path}"])]
    return "\n".join([outcome.text, "", *files])


def _draw(folder: RunFolder) -> list[str]:
    """Draw from the saved files, so that `redraw` gives the same figures."""
    saved = load_outcome(folder.path, folder.manifest)
    with folder.stage("figures"):
        return [write_figure(saved, name, folder.output) for name in saved.figures]


def _report(folder: RunFolder) -> list[str]:
    saved = load_outcome(folder.path, folder.manifest)
    if lines := write_report(folder.path, folder.manifest, saved):
        folder.record_output(REPORT)
    return lines
