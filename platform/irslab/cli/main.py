"""The `irslab` command. Each branch imports what it needs, so that --help answers at once."""

import os
import sys
from importlib import resources
from pathlib import Path

import irslab
from irslab.cli.catalogue import help_text, methods_text
from irslab.cli.command_line import for_hydra
from irslab.errors import IrslabError
from irslab.files import atomic_path


def main() -> None:
    """Do what the command line asks; a user's mistake ends without a traceback."""
    words = sys.argv[1:]
    if not words or {"-h", "--help"} & set(words):
        print(help_text())
        sys.exit(0 if words else 2)
    elif "--version" in words:
        print(f"irslab {irslab.__version__}")
    elif "--methods" in words:
        print(methods_text())
    elif "--examples" in words:
        try:
            _copy_examples(Path("examples"))
        except (IrslabError, OSError) as error:
            sys.exit(f"Error: {error}")
    else:
        try:
            _run_hydra(words)
        except KeyboardInterrupt as stop:
            print("Interrupted.", *getattr(stop, "__notes__", ()), sep="\n", file=sys.stderr)
            sys.exit(130)


def _run_hydra(words: list[str]) -> None:
    from irslab.machine import ONE_THREAD

    # Set before NumPy loads. Parallel work is done by processes, which `workers` counts.
    os.environ.update(ONE_THREAD)
    # Hydra then hands errors over instead of printing its own tracebacks.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    sys.argv[1:] = for_hydra(words)

    import hydra

    from irslab.cli.composition import prepare_hydra
    from irslab.cli.messages import exit_with
    from irslab.cli.method_files import register_methods
    from irslab.cli.task import run_task

    prepare_hydra()
    register_methods()
    try:
        hydra.main("pkg://irslab.conf", "config", version_base="1.3")(run_task)()
    except Exception as error:
        exit_with(error)


def _copy_examples(folder: Path) -> None:
    """Copy the guides' files for someone who has no checkout, but over no file."""
    source = Path(str(resources.files("irslab.examples")))
    names = [
        file.relative_to(source)
        for file in sorted(source.rglob("[!_]*.*"))
        if file.is_file() and file.suffix != ".pyc"
    ]
    new = [name for name in names if not os.path.lexists(folder / name)]
    for name in new:
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes((source / name).read_bytes())
    print(f"Copied {len(new)} example files into {folder}.")
    if new != names:
        print(f"{len(names) - len(new)} were there already, and are unchanged.")
