"""A run folder's figures and report.html, made from what the folder holds."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from irslab.cli.runs import manifest as manifests
from irslab.files import atomic_path
from irslab.report.figures import draw
from irslab.report.page.render import SIGNATURE, render_page
from irslab.results import Outcome

logger = logging.getLogger(__name__)


def write_figure(outcome: Outcome, name: str, output: Callable[[str], Path]) -> str:
    """Write a figure to the paths that `output` gives, and return the line that names it."""
    figure = draw(outcome, name)
    # The first save settles the layout, so the PNG goes first to equal `irslab.plot`'s. Without its
    # date, the same figure gives the same PDF.
    png, pdf = output(f"{name}.png"), output(f"{name}.pdf")
    for path, metadata in ((png, None), (pdf, {"CreationDate": None})):
        with atomic_path(path) as scratch:
            figure.savefig(scratch, metadata=metadata)
    return f"Figure: {png}"


def write_report(folder: Path, manifest: Mapping[str, Any], outcome: Outcome) -> list[str]:
    """Write report.html unless a file of the user's has that name. Return the line to print."""
    path = folder / manifests.REPORT
    if os.path.lexists(path) and not _is_a_report(path):
        logger.warning("%s is your file, so no report was written. Rename it, and redraw.", path)
        return []
    files = {name: folder / f"{name}.png" for name in outcome.figures}
    images = {name: file.read_bytes() for name, file in files.items() if file.is_file()}
    warnings = [*_state_warnings(manifest), *outcome.warnings, *manifest["warnings"]]
    settings = manifests.flatten(manifest["settings"])
    page = render_page(outcome, warnings, images, {**manifest, "settings": settings})
    with atomic_path(path) as scratch:
        # A file name that is not valid text cannot be encoded as it is.
        scratch.write_bytes(page.encode(errors="backslashreplace"))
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
