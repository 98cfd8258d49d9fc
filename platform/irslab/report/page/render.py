"""An outcome as one HTML file, with what a reader needs to repeat the run and whom to credit."""

import base64
import json
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import resources
from pathlib import PurePath
from typing import Any

import jinja2

from irslab.errors import InputError
from irslab.report.figures import FIGURES
from irslab.report.page.scene import Scene
from irslab.report.site.view import OSM_CREDIT, SiteView
from irslab.results import Outcome

# A report.html without this near its start is the user's own.
SIGNATURE = '<meta name="generator" content="irslab">'


def render_page(
    outcome: Outcome,
    warnings: Sequence[str],
    images: Mapping[str, bytes],
    scene: Scene | None,
    run: Mapping[str, Any],
) -> str:
    """Return report.html.

    Args:
        outcome: Gives the answer, the notes and the tables.
        warnings: The outcome's own, with those of its run.
        images: The figures as PNG, by name.
        scene: The 3-D view, if there is one.
        run: The manifest, with the settings under their dotted names.
    """
    source = (resources.files(__package__) / "template.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["public"] = _without_passwords
    return environment.from_string(source).render(
        outcome=outcome,
        warnings=list(dict.fromkeys(warnings)),
        figures=[
            (name, FIGURES[name].caption, base64.b64encode(image).decode())
            for name, image in images.items()
        ],
        scene=scene,
        run=run,
        command=command_line(run["command"]),
        settings={k: json.dumps(each, ensure_ascii=False) for k, each in run["settings"].items()},
        credits=list(_credits(outcome, run)),
    )


def command_line(words: Sequence[str]) -> str:
    """Return a command as it is typed into a shell."""
    return " ".join(map(_for_the_shell, words))


def _without_passwords(text: str) -> str:
    """Return text without the user and password of any address in it, since a page is sent on."""
    return re.sub(r"(?<=://)[^/\s]*@", "…@", text)


def _for_the_shell(word: str) -> str:
    """Quote a setting's value as people would, and only where a shell needs it."""
    name, sign, value = word.partition("=")
    if "'" in value and not set(value) & set('"$`\\!'):
        return f'{shlex.quote(name)}="{value}"'
    return shlex.quote(name) + sign + (value and shlex.quote(value))


def _credits(outcome: Outcome, run: Mapping[str, Any]) -> Iterator[str]:
    """Yield the credits for the data and the tools that this run used."""
    settings, credit = run["settings"], ""
    # A missing or damaged view has a warning of its own.
    with suppress(InputError):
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
