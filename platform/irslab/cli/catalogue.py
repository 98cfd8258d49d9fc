"""The YAML files of the config groups, and the help text made from their first lines."""

from collections.abc import Sequence
from importlib import resources
from pathlib import Path

_USAGE = """\
irslab: coverage with an intelligent reflecting surface, from a map or from measured power.

Usage: irslab +experiment=NAME [setting=value ...]
       irslab -m +experiment=NAME setting=a,b,c [hydra/launcher=joblib]    (a sweep)
       irslab --methods     (list the methods, for methods=[NAME,...] or method=NAME)
       irslab --examples    (copy the guides' files into ./examples)
       irslab --version
"""
_FOOTER = """\
Common settings: irs.rows irs.cols irs.bits budgets=[...] grids=[...] trials seed workers
  scene.map scene.lat scene.lon hydra.run.dir
Add --cfg job to print every setting, and see docs/settings.md for their meaning.
Add --config-dir FOLDER for your own scenes and methods; --hydra-help lists Hydra's flags."""
_HEADINGS = {
    "experiment": "Experiments (+experiment=NAME)",
    "scene": "Scenes (scene=NAME)",
    "irs": "Boards (irs=NAME)",
}


def group_files(group: str, user_folders: Sequence[Path] = ()) -> dict[str, Path]:
    """Return a group's files by name. As in Hydra, irslab's own come before a user's."""
    own = Path(str(resources.files("irslab.conf")))
    files: dict[str, Path] = {}
    for folder in (own, *user_folders):
        for file in sorted((folder / group).glob("*.yaml")):
            files.setdefault(file.stem, file)
    return files


def help_text() -> str:
    """Return the text of `irslab --help`."""
    sections = [_USAGE]
    for group, heading in _HEADINGS.items():
        lines = [f"  {name:<11} {summary(file)}\n" for name, file in group_files(group).items()]
        sections.append(f"{heading}:\n{''.join(lines)}")
    return "\n".join([*sections, _FOOTER])


def methods_text() -> str:
    """Return the text of `irslab --methods`, which has to load the methods."""
    from irslab.design.methods.catalogue import BUILT_IN

    return "\n".join(f"{name:<11} {method.summary}" for name, method in BUILT_IN.items())


def summary(file: Path) -> str:
    """Return the comment with which a group's file describes itself."""
    lines = file.read_text(encoding="utf-8").splitlines()
    return next(line[2:] for line in lines if line.startswith("# ") and "@package" not in line)
