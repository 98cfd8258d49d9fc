"""A run folder written as one HTML file."""

import base64
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import resources
from pathlib import Path

import jinja2

from irslab.errors import InputError
from irslab.files import write_text
from irslab.report.page import provenance
from irslab.report.page.captions import CAPTIONS
from irslab.report.page.content import Content, StoredRun, printed_content
from irslab.runs import manifest as manifests

logger = logging.getLogger(__name__)

# The template has this near its start. A report.html without it is the user's own.
_SIGNATURE = b'<meta name="generator" content="irslab">'


def write_report(
    folder: Path, figures: Iterable[str], describe: Callable[[StoredRun], Content] | None
) -> Path | None:
    """Write a run's report.html and return its path, unless a file of the user's has that name.

    Args:
        folder: The run folder.
        figures: The names of its figures, which are already saved.
        describe: Reads the answer and the tables. With None, the answer is what the run printed.
    """
    path = folder / manifests.REPORT
    if os.path.lexists(path) and not _is_a_report(path):
        logger.warning("%s is your file, so no report was written. Rename it, and redraw.", path)
        return None
    run = StoredRun(folder, manifests.read_manifest(folder) or {})
    try:
        content = (describe or printed_content)(run)
    except InputError as error:
        logger.warning("The report lacks its answer. %s", error)
        content = Content("This run's answer could not be read from its folder.", [str(error)])
    images = {name: _image(folder / f"{name}.png") for name in figures}
    missing = [f"{name}.png is missing from the folder." for name in images if not images[name]]
    warnings = [*_state_warnings(run), *content.warnings, *run.manifest.get("warnings", ())]
    page = _template().render(
        manifest=run.manifest,
        content=content,
        notes=[*content.notes, *run.manifest.get("notes", ())],
        warnings=[provenance.without_passwords(each) for each in [*warnings, *missing]],
        figures=[(name, CAPTIONS[name], image) for name, image in images.items() if image],
        command=provenance.command(run),
        settings=provenance.settings(run),
        credits=provenance.credits_of(run, content),
    )
    # A file name that is not valid text cannot be encoded as it is.
    write_text(path, page.encode(errors="backslashreplace").decode())
    return path


def _is_a_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return _SIGNATURE in file.read(500)
    return False


def _image(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode() if path.is_file() else ""


def _state_warnings(run: StoredRun) -> list[str]:
    """Return the doubts that come from when and how the run ended, whatever it computed."""
    manifest, found = run.manifest, []
    if manifest["status"] != "finished":
        found.append("This run did not finish, so its results may be incomplete.")
    if manifests.results_revision(manifest) < manifests.RESULTS_REVISION:
        found.append(
            "This run began before corrections to irslab that change some numbers. Run it again "
            "in a new folder to be sure of them."
        )
    if "warnings" not in manifest:
        found.append("The irslab that made this run did not store the warnings that it printed.")
    return found


def _template() -> jinja2.Template:
    source = (resources.files(__package__) / "template.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source)
