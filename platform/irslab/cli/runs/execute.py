"""One job, from its checked settings to a finished run folder."""

import importlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from irslab.cli.runs.checkpoints import CheckpointingRunner
from irslab.cli.runs.folder import RunFolder, open_run
from irslab.cli.runs.job import Job
from irslab.cli.runs.publishing import write_figure, write_report
from irslab.cli.runs.store import NAME, load_outcome
from irslab.cli.schema import default_settings
from irslab.cli.settings.schema import CHANGEABLE_ON_RESUME, Settings
from irslab.design.methods.interface import Method
from irslab.errors import IrslabError
from irslab.report.page.document import publish
from irslab.report.style import save_figures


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
    defaults, folder, outcome = default_settings(), None, None
    try:
        with open_run(path, asdict(settings), defaults, overrides, CHANGEABLE_ON_RESUME) as folder:
            folder.record_warnings(warnings)
            folder.save(command=command)
            for name, digest in digests.items():
                folder.record_input(f"method {name}", digest)
            runner = CheckpointingRunner(cores, memory_gib, folder=folder)
            job = Job(settings, folder, methods, runner)
            outcome = experiment.run(job)
            if isinstance(outcome, str):
                drawers = getattr(experiment, "FIGURES", {})
                drawn = [f"Figure: {each}" for each in save_figures(drawers, path, folder.output)]
                folder.save(printed=outcome)
            else:
                job.save(outcome)
                drawn = _draw(folder)
    except IrslabError as error:
        # A site that is refused is still drawn.
        if folder and outcome is None and NAME in folder.written:
            drawn = _draw(folder)
            error.add_note("\n".join([*_report(folder), *drawn]))
        raise
    ends = drawn or [f"Run folder: {path}"]
    if isinstance(outcome, str):
        page = publish(folder, drawers, getattr(experiment, "PAGE", None))
        return "\n".join(filter(None, [outcome, *page, *ends]))
    return "\n".join([outcome.text, "", *outcome.next_steps, *_report(folder), *ends])


def _draw(folder: RunFolder) -> list[str]:
    """Draw from the saved files, so that `redraw` gives the same figures."""
    saved = load_outcome(folder.path, folder.manifest)
    with folder.stage("figures"):
        return [write_figure(saved, name, folder.output) for name in saved.figures]


def _report(folder: RunFolder) -> list[str]:
    saved = load_outcome(folder.path, folder.manifest)
    if lines := write_report(folder.path, folder.manifest, saved):
        folder.record_output("report.html")
    return lines
