"""The `irslab` command."""

import os
import sys
from pathlib import Path

import irslab
from irslab.cli.arguments import for_hydra
from irslab.cli.catalogue import help_text
from irslab.cli.examples import copy_examples
from irslab.errors import IrslabError


def main() -> None:
    """Run the experiment that the command line names; a user's mistake ends without a traceback."""
    if not sys.argv[1:] or {"-h", "--help"} & set(sys.argv):
        print(help_text())
        sys.exit(0 if sys.argv[1:] else 2)

    if "--version" in sys.argv:
        print(f"irslab {irslab.__version__}")
        return

    if "--examples" in sys.argv:
        try:
            print(copy_examples(Path("examples")))
        except (IrslabError, OSError) as error:
            sys.exit(f"Error: {error}")
        return

    from irslab.machine import ONE_THREAD

    # Set before NumPy loads. Parallel work is done by processes, which `workers` counts.
    os.environ.update(ONE_THREAD)
    # Hydra then hands errors over instead of printing its own tracebacks.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    sys.argv[1:] = for_hydra(sys.argv[1:])

    import hydra

    from irslab.cli.config_source import register_source
    from irslab.cli.messages import exit_with
    from irslab.cli.moved_scenes import register_scenes
    from irslab.cli.schema import register_schema
    from irslab.cli.task import run_task

    register_schema()
    register_source()
    register_scenes()
    try:
        hydra.main("pkg://irslab.conf", "config", version_base="1.3")(run_task)()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    except Exception as error:
        exit_with(error)
