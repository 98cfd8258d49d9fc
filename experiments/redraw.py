"""A finished run's figures drawn again, in place, from its tables alone."""

import importlib
import logging
from pathlib import Path

from irslab.errors import InputError, SettingError
from irslab.report.style import save_figures
from irslab.runs.manifest import read_settings
from irslab.settings.schema import Settings

logger = logging.getLogger(__name__)


def redraw(settings: Settings) -> str:
    """Redraw each figure whose tables are there. The run's manifest is left as it is."""
    if settings.run is None:
        raise SettingError("Give the run's folder as run=FOLDER.")
    folder = Path(settings.run).expanduser()
    name = str(read_settings(folder)["experiment"])
    known = name.isidentifier() and (Path(__file__).parent / f"{name}.py").is_file()
    figures = (
        getattr(importlib.import_module(f"{__package__}.{name}"), "FIGURES", {}) if known else {}
    )
    drawn, failures = [], []
    for stem, draw in figures.items():
        try:
            drawn += save_figures({stem: draw}, folder, folder.joinpath)
        except InputError as error:
            failures.append(f"{stem} was not redrawn. {error}")
    if not drawn:
        raise InputError(failures[0] if failures else f"The experiment {name} has no figures.")
    for failure in failures:
        logger.warning("%s", failure)
    return "\n".join(f"Figure: {path}" for path in drawn)
