"""The guides' example files, for someone who has installed irslab without its source."""

import os
from importlib import resources
from pathlib import Path

from irslab.files import atomic_path


def copy_examples(folder: Path) -> str:
    """Copy the examples into a folder, but over no file, and say what was done."""
    source = Path(str(resources.files("irslab.examples")))
    names = [
        file.relative_to(source)
        for file in sorted(source.rglob("*.*"))
        if file.is_file() and not file.name.startswith("_") and file.suffix != ".pyc"
    ]
    new = [name for name in names if not os.path.lexists(folder / name)]
    for name in new:
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes((source / name).read_bytes())
    kept = f" {len(names) - len(new)} were there already, and are unchanged." * (new != names)
    return f"Copied {len(new)} example files into {folder}.{kept}"
