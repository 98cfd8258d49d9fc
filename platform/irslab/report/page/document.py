"""A run folder written as one HTML file."""

import base64
import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import TypeAlias

import jinja2

from irslab.cli.runs import manifest as manifests
from irslab.cli.runs.folder import RunFolder
from irslab.errors import InputError
from irslab.files import write_text
from irslab.report.page import provenance
from irslab.report.page.captions import CAPTIONS
from irslab.report.page.content import Content, StoredRun, printed_content

logger = logging.getLogger(__name__)

# The template has this near its start. A report.html without it is the user's own.
_SIGNATURE = b'<meta name="generator" content="irslab">'


Describe: TypeAlias = Callable[[StoredRun], Content] | None
# What reading a table raises if it was cut short or edited by hand. InputError is a ValueError.
DAMAGE = (ValueError, LookupError, AttributeError, TypeError)


def publish(folder: RunFolder, figures: Iterable[str], describe: Describe) -> list[str]:
    """Write the report of a run that has just ended, and return the line that names it, if any.

    The manifest keeps the answer and its doubts, for the report of a sweep.
    """
    content = describe_run(folder.path, describe)
    folder.save(answer=content.answer, doubts=content.warnings)
    if lines := write_report(folder.path, figures, content):
        folder.record_output(manifests.REPORT)
    return lines


def describe_run(folder: Path, describe: Describe) -> Content:
    """Return what an experiment's `PAGE` reads from a folder; without one, what the run printed."""
    try:
        return (describe or printed_content)(_stored(folder))
    except DAMAGE as error:
        cause = damage_message(folder, error)
        logger.warning("The report lacks its answer. %s", cause)
        return Content("This run's answer could not be read from its folder.", [cause])


def damage_message(folder: Path, error: Exception) -> str:
    """Return what to tell of one of the errors in `DAMAGE`."""
    if isinstance(error, InputError):
        return str(error)
    return f"A file in {folder} is not as irslab wrote it ({error!r}). Run its job again."


def write_report(folder: Path, figures: Iterable[str], content: Content) -> list[str]:
    """Write report.html from saved figures, unless a file of the user's has that name."""
    path = folder / manifests.REPORT
    if os.path.lexists(path) and not _is_a_report(path):
        logger.warning("%s is your file, so no report was written. Rename it, and redraw.", path)
        return []
    run = _stored(folder)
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
    return [f"Report: {path}"]


def _stored(folder: Path) -> StoredRun:
    return StoredRun(folder, manifests.read_manifest(folder) or {})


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
