"""A run's figures and report made again, in place, from what its folder holds."""

import logging
from pathlib import Path

from irslab.cli.runs import manifest as manifests
from irslab.cli.runs.migration import open_stored
from irslab.cli.runs.publishing import write_figure, write_report
from irslab.cli.runs.store import blaming_the_files
from irslab.cli.settings.schema import Settings
from irslab.errors import InputError, SettingError

logger = logging.getLogger(__name__)


def redraw(settings: Settings) -> str:
    """Redraw each figure whose files are there, then report.html. No other file changes."""
    if settings.run is None:
        raise SettingError("Give the run's folder as run=FOLDER.")
    folder = Path(settings.run).expanduser()
    if (manifest := manifests.read_manifest(folder)) is None:
        raise InputError(f"{folder} has no {manifests.NAME}. Give the folder of a single run.")
    manifest, outcome = open_stored(folder, manifest)
    if not outcome.answer:
        raise InputError(f"The run in {folder} has no results yet. Run its command again.")
    drawn, failures = [], []
    for name in outcome.figures:
        try:
            with blaming_the_files(folder):
                drawn.append(write_figure(outcome, name, folder.joinpath))
        except InputError as error:
            failures.append(f"{name} was not redrawn. {error}")
    if failures and not drawn:
        raise InputError(failures[0])
    for failure in failures:
        logger.warning("%s", failure)
    with blaming_the_files(folder):
        return "\n".join([*write_report(folder, manifest, outcome), *drawn])
