"""sweep.json: the arguments of each job that a sweep set out to run."""

import json
from pathlib import Path

from irslab.errors import InputError
from irslab.files import write_text

FORMAT_VERSION = 1
NAME = "sweep.json"


def write_plan(folder: Path, jobs: list[list[str]]) -> None:
    """Write a sweep folder's plan."""
    write_text(
        folder / NAME, json.dumps({"format_version": FORMAT_VERSION, "jobs": jobs}, indent=1)
    )


def read_plan(folder: Path) -> list[list[str]]:
    """Return each job's arguments; none if the folder has no plan."""
    path = folder / NAME
    if not path.is_file():
        return []
    try:
        plan = json.loads(path.read_bytes())
        if plan["format_version"] == FORMAT_VERSION:
            return plan["jobs"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged. Delete it, or run the sweep again.") from error
    raise InputError(f"{path} is from a later irslab; upgrade to read it.")
