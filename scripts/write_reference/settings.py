"""docs/settings.md, from the dataclasses of the settings and the files of the experiments."""

import re
from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import yaml
from scripts.write_reference.docstrings import NOTICE, attributes, markdown

from irslab.cli.catalogue import group_files, summary
from irslab.cli.runs.manifest import flatten
from irslab.cli.settings.schema import CHANGEABLE_ON_RESUME, Settings
from irslab.cli.settings.sites import builtin_scene

_INTRODUCTION = """\
# Settings

Give a setting on the command line as `name=value`. To see the values that a command would use, add
`--cfg job`:

```sh
irslab --cfg job +experiment=fig4 irs.bits=1 'budgets=[100,300]'
```

A list is written `'name=[a,b]'`, and a list of one may be a bare value. A name ends in its unit, if
it has one: `_m`, `_deg`, `_hz`, `_s`, `_db`, `_dbm` or `_gib`. The defaults below are those of
`fig4` on the paper's site. A stopped run may be continued with other values of those marked †."""
# Each section's heading, with the groups of settings in it and a pointer to their guide.
_SECTIONS = {
    "Run": ([""], "`hydra.run.dir=FOLDER` names the [run folder](files.md)."),
    "Scene": (
        ["scene"],
        "`scene=` is `clementi`, `demo`, `munich`, `custom` or [your own](your-site.md).",
    ),
    "Surface": (["irs"], "See [your hardware](hardware.md)."),
    "Physics": (
        ["radio", "channel", "antenna", "tracer"],
        "See [the model](model.md), and [your hardware](hardware.md) for antennas.",
    ),
    "Sectors and drive tests": (["network", "predict"], "See [predicting levels](levels.md)."),
    "Placement": (["place", "site"], "See [what to mount, and where](placement.md)."),
    "Methods": (
        ["design", "walra", "angular", "auto", "neural", "adaptive", "acsm", "greedy"],
        "See [choosing a method](methods.md).",
    ),
    "Studies": (
        ["fig3", "efficiency", "ageing"],
        "See [the paper](paper.md) and [choosing a method](methods.md).",
    ),
    "Field logs": (
        ["plan", "survey", "columns", "log_format", "coding"],
        "A column or a sheet is given by its name, or by its number from 1. With `null` it is "
        "found by [its usual names](logs.md).",
    ),
    "Live benches": (
        ["live"],
        "[`live`](live.md) also uses `coding.*`, `strings`, `survey.direct_path` and "
        "`survey.noise_floor_db`.",
    ),
    "Downloads": (["fetch"], "See [downloading a map](maps.md)."),
}


def settings_page() -> str:
    """Return the page. A setting without a description is a KeyError."""
    settings = replace(Settings(), experiment="fig4", scene=builtin_scene("clementi"))
    rows = list(_rows(settings, ""))
    parts = [NOTICE, _INTRODUCTION, "## Experiments", _experiments()]
    for heading, (groups, pointer) in _SECTIONS.items():
        table = [row for group in groups for own, row in rows if own == group]
        parts += [f"## {heading}", pointer, _table(["Setting", "Default", "Meaning"], table)]
    return "\n\n".join(parts) + "\n"


def _experiments() -> str:
    rows = []
    for name, file in group_files("experiment").items():
        own = yaml.safe_load(file.read_text(encoding="utf-8"))
        del own["experiment"]
        for choice in own.pop("defaults", []):
            own |= {group.rpartition("/")[2]: value for group, value in choice.items()}
        changes = [f"`{k}={_as_typed(value)}`" for k, value in flatten(own).items()]
        rows.append([f"**{name}**", markdown(summary(file)), " ".join(changes)])
    return _table(["`+experiment=`", "What it does", "Its own defaults"], rows)


def _rows(settings: Any, prefix: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each setting's group and its row."""
    meanings = attributes(type(settings))
    for field in sorted(fields(settings), key=lambda each: each.kw_only is True):
        name, value = prefix + field.name, getattr(settings, field.name)
        # A group that its owner describes is a copy of another, such as auto's own W-ALRA.
        if is_dataclass(value) and field.name not in meanings:
            yield from _rows(value, f"{name}.")
            continue
        cells = [f"`{name}`", f"`{_as_typed(value)}`"]
        cells = [f"`{name}.*`", f"as `{field.name}.*`"] if is_dataclass(value) else cells
        meaning = re.sub(r'"([\w:]+)"', r"`\1`", meanings[field.name].replace("None", "`null`"))
        mark = "† " * (name in CHANGEABLE_ON_RESUME)
        yield prefix.partition(".")[0], [*cells, mark + markdown(meaning)]


def _as_typed(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_as_typed, value))}]"
    if isinstance(value, float) and float(f"{value:g}") == value:
        return f"{value:g}".replace("e+0", "e").replace("e+", "e")
    return (
        "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    )


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(cell.replace('|', '&#124;') for cell in r)} |" for r in lines)
