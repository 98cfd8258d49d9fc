"""A run folder's figures and report.html, made from what the folder holds."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from irslab.cli.runs import manifest as manifests
from irslab.cli.runs.store import blaming_the_files
from irslab.errors import InputError
from irslab.files import write_text
from irslab.report.figures import draw, save_figure
from irslab.report.page.render import SIGNATURE, render_page
from irslab.report.page.scene import Scene, scene_of
from irslab.results import Outcome

logger = logging.getLogger(__name__)


def write_figure(outcome: Outcome, name: str, output: Callable[[str], Path]) -> str:
    """Write a figure to the paths that `output` gives, and return the line that names it."""
    figure, png = draw(outcome, name), output(f"{name}.png")
    save_figure(figure, png, output(f"{name}.pdf"))
    return f"Figure: {png}"


def write_report(folder: Path, manifest: Mapping[str, Any], outcome: Outcome) -> list[str]:
    """Write report.html unless a file of the user's has that name. Return the line to print."""
    path = folder / manifests.REPORT
    if os.path.lexists(path) and not _is_a_report(path):
        logger.warning("%s is your file, so no report was written. Rename it, and redraw.", path)
        return []
    files = {name: folder / f"{name}.png" for name in outcome.figures}
    images = {name: file.read_bytes() for name, file in files.items() if file.is_file()}
    doubts = [f"{name}.png is missing from the folder." for name in files if name not in images]
    scene: Scene | None = None
    try:
        with blaming_the_files(folder):
            scene = scene_of(outcome)
    except InputError as error:
        doubts.append(f"The 3-D view is missing. {error}")
    warnings = [*_state_warnings(manifest), *outcome.warnings, *manifest["warnings"], *doubts]
    settings = manifests.flatten(manifest["settings"])
    page = render_page(outcome, warnings, images, scene, {**manifest, "settings": settings})
    # A file name that is not valid text cannot be encoded as it is.
    write_text(path, page.encode(errors="backslashreplace").decode())
    return [f"Report: {path}"]


def _is_a_report(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return SIGNATURE.encode() in file.read(500)
    return False


def _state_warnings(manifest: Mapping[str, Any]) -> Iterator[str]:
    """Yield the doubts that come from when and how the run ended, whatever it computed."""
    if manifest["status"] != "finished":
        yield "This run did not finish, so its results may be incomplete."
    if not manifests.is_current(manifest):
        yield (
            "Another release of irslab made this run, and some numbers differ between releases. "
            "Run it again in a new folder to be sure of them."
        )
