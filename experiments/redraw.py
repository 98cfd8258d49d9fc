"""A finished run's figures and report made again, in place, from its tables alone."""

import importlib
import logging
from pathlib import Path

from irslab.cli.runs import publishing
from irslab.cli.runs.manifest import read_manifest, read_settings
from irslab.cli.runs.store import NAME, load_outcome
from irslab.cli.settings.schema import Settings
from irslab.errors import InputError, SettingError
from irslab.report.page.document import DAMAGE, damage_message, describe_run, write_report
from irslab.report.style import save_figures

logger = logging.getLogger(__name__)


def redraw(settings: Settings) -> str:
    """Redraw each figure whose tables are there, then report.html. The manifest stays as it is."""
    if settings.run is None:
        raise SettingError("Give the run's folder as run=FOLDER.")
    folder = Path(settings.run).expanduser()
    name = str(read_settings(folder)["experiment"])
    if not (name.isidentifier() and (Path(__file__).parent / f"{name}.py").is_file()):
        raise InputError(f"This irslab has no experiment {name}, so it has no figures for it.")
    if (folder / NAME).is_file():
        return _redraw(folder)
    experiment = importlib.import_module(f"{__package__}.{name}")
    figures, drawn, failures = getattr(experiment, "FIGURES", {}), [], []
    for stem, draw in figures.items():
        try:
            drawn += save_figures({stem: draw}, folder, folder.joinpath)
        except DAMAGE as error:
            failures.append(f"{stem} was not redrawn. {damage_message(folder, error)}")
    if failures and not drawn:
        raise InputError(failures[0])
    for failure in failures:
        logger.warning("%s", failure)
    content = describe_run(folder, getattr(experiment, "PAGE", None))
    lines = write_report(folder, figures, content)
    return "\n".join([*lines, *(f"Figure: {path}" for path in drawn)])


def _redraw(folder: Path) -> str:
    manifest = read_manifest(folder) or {}
    outcome = load_outcome(folder, manifest)
    with publishing.blaming_the_files(folder):
        drawn = [publishing.write_figure(outcome, k, folder.joinpath) for k in outcome.figures]
    return "\n".join([*publishing.write_report(folder, manifest, outcome), *drawn])
