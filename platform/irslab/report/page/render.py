"""An outcome as one HTML file, with what a reader needs to repeat the run and whom to credit."""

import base64
import json
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib import resources
from pathlib import PurePath
from typing import Any

import jinja2

from irslab.report.figures import FIGURES
from irslab.report.page.scene import scene_of
from irslab.report.site.view import OSM_CREDIT, SiteView
from irslab.results import Outcome

# A report.html without this near its start is the user's own.
SIGNATURE = '<meta name="generator" content="irslab">'


def render_page(
    outcome: Outcome,
    warnings: Sequence[str],
    images: Mapping[str, bytes],
    run: Mapping[str, Any],
) -> str:
    """Return report.html.

    Args:
        outcome: Gives the answer, the notes, the tables and the 3-D view.
        warnings: The outcome's own, with those of its run.
        images: The figures as PNG, by name.
        run: The manifest, with the settings under their dotted names.
    """
    return _template().render(
        outcome=outcome,
        warnings=list(dict.fromkeys(warnings)),
        figures=[
            (name, FIGURES[name].caption, base64.b64encode(image).decode())
            for name, image in images.items()
        ],
        scene=scene_of(outcome),
        run=run,
        command=shlex.join(run["command"]),
        settings={k: json.dumps(each, ensure_ascii=False) for k, each in run["settings"].items()},
        credits=list(_credits(outcome, run)),
    )


@cache
def _template() -> jinja2.Template:
    source = (resources.files(__package__) / "template.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["public"] = _without_passwords
    return environment.from_string(source)


def _without_passwords(text: str) -> str:
    """Return text without the user and password of any address in it, since a page is sent on."""
    return re.sub(r"(?<=://)[^/\s]*@", "…@", text)


def _credits(outcome: Outcome, run: Mapping[str, Any]) -> Iterator[str]:
    """Yield the credits for the data and the tools that this run used."""
    settings = run["settings"]
    credit = SiteView.of(outcome).credit if "site.json" in outcome.documents else ""
    if "map" in run["inputs"] or credit:
        yield _map_credit(settings["scene.map"], credit)
        if settings["experiment"] != "fetch_map":
            yield "The paths were traced with Sionna RT, by NVIDIA."
    if settings["experiment"] == "collect":
        yield "Each job's own report.html has its command, and credits its map."
    if settings.get("irs.preset") == "opensourceris":
        yield "The board's states are from github.com/mheinri/OpenSourceRIS (MIT licence)."


def _map_credit(name: str | None, credit: str) -> str:
    if name and name.startswith("irslab:demo"):
        return "The town is invented."
    # Without a name, the map was fetched or its paths ship with irslab. Sionna's towns are OSM's.
    is_osm = not name or re.search(r"\.(osm|pbf)\b|^sionna:(munich|etoile|florence|san_)", name)
    if credit or is_osm:
        licence = "the Open Database License (openstreetmap.org/copyright)"
        return f"Map data {credit or OSM_CREDIT}, under {licence}."
    return f"The map is {PurePath(str(name)).name}. If it derives from OpenStreetMap: {OSM_CREDIT}."
