"""What a reader needs to repeat a run, and whom to credit for it."""

import json
import re
import shlex
from pathlib import PurePath

from irslab.cli.runs.manifest import flatten
from irslab.report.page.content import Content, StoredRun

_OSM = "© OpenStreetMap contributors"
_PAPER = (
    "irslab builds on Yan, Zhu, Sun and Zhang, “Wideband Coverage Enhancement for IRS-Aided "
    "Wireless Networks Based on Power Measurement”, arXiv:2506.23750. It is not the authors' code."
)


def command(run: StoredRun) -> str:
    """Return the command line. Older manifests have only Hydra's quoted overrides."""
    words = run.manifest.get("command") or ["irslab", *run.manifest["overrides"]]
    return without_passwords(" ".join(map(_for_the_shell, words)))


def settings(run: StoredRun) -> dict[str, str]:
    """Return every setting under its dotted name, with its value as YAML takes it."""
    return {
        name: without_passwords(json.dumps(value, ensure_ascii=False))
        for name, value in flatten(run.settings).items()
    }


def without_passwords(text: str) -> str:
    """Return text without the user and password of any address in it, since a page is sent on."""
    return re.sub(r"(?<=://)[^/\s]*@", "…@", text)


def credits_of(run: StoredRun, content: Content) -> list[str]:
    """Return the credits for the method, and for the data and the tools that this run used."""
    lines, experiment = [_PAPER], run.settings["experiment"]
    if "map" in run.manifest["inputs"] or content.map_credit:
        lines.append(_map_credit(run, content))
        if experiment != "fetch_map":
            lines.append("The paths were traced with Sionna RT, by NVIDIA.")
    if experiment == "collect":
        lines.append("Each job's own report.html has its command, and credits its map.")
    if run.settings.get("irs", {}).get("preset") == "opensourceris":
        lines.append("The board's states are from github.com/mheinri/OpenSourceRIS (MIT licence).")
    if content.view:
        lines.append("The 3-D view is drawn by Plotly, under the MIT licence.")
    return lines


def _for_the_shell(word: str) -> str:
    """Quote a setting's value as people would, and only where a shell needs it."""
    name, sign, value = word.partition("=")
    if "'" in value and not set(value) & set('"$`\\!'):
        return f'{shlex.quote(name)}="{value}"'
    return shlex.quote(name) + sign + (value and shlex.quote(value))


def _map_credit(run: StoredRun, content: Content) -> str:
    name = run.settings["scene"]["map"]
    if name and name.startswith("irslab:demo"):
        return "The town is invented."
    # Without a name, the map was fetched or its paths ship with irslab. Sionna's towns are OSM's.
    is_osm = not name or re.search(r"\.(osm|pbf)\b|^sionna:(munich|etoile|florence|san_)", name)
    if credit := content.map_credit or (_OSM if is_osm else ""):
        return f"Map data {credit}, under the Open Database License (openstreetmap.org/copyright)."
    return f"The map is {PurePath(name).name}. If it derives from OpenStreetMap: {_OSM}."
