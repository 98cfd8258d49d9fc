"""Errors that are the user's to fix, as a line or two."""

import errno
import os
import re
import shutil
import sys
import traceback
from contextlib import suppress
from typing import NoReturn

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import (
    ConfigAttributeError,
    ConfigKeyError,
    InterpolationResolutionError,
    OmegaConfBaseException,
)

from irslab.cli.arguments import is_sweep
from irslab.cli.schema import unknown_setting
from irslab.errors import IrslabError

_CONTINUE = "then run the same command with the same run folder to continue."
_WANTED = {
    "to Float": "a decimal number, without a unit",
    "to Integer": "a whole number",
    "valid bool": "true or false",
    "not a subclass": "that group's keys, indented below its name",
}


def exit_with(error: Exception) -> NoReturn:
    """End the program with the error's message, or its traceback if $IRSLAB_DEBUG is set."""
    message = explain(error)
    if message is None or os.environ.get("IRSLAB_DEBUG"):
        raise error
    sys.exit(f"Error: {message}")


def explain(error: BaseException) -> str | None:
    """Return the message for a user's mistake, or None for a fault that needs its traceback."""
    if isinstance(error, IrslabError):
        return "\n".join([str(error), *getattr(error, "__notes__", ())])
    if isinstance(error, MemoryError):
        return f"Memory ran out. Lower workers, {_CONTINUE}"
    if isinstance(error, HydraException | OmegaConfBaseException):
        return _explain_config(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk is full ({error.strerror}). Free some space, {_CONTINUE}"
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    # Hydra and submitit raise these two as built-in classes, so where they arose identifies them.
    if _raised_in(error, "submitit.slurm.slurm") and not shutil.which("srun"):
        return "Slurm's commands are not on this machine. Use hydra/launcher=joblib instead."
    if isinstance(error, ValueError) and _raised_in(error, "hydra._internal."):
        return f"{_reason(error)}."
    if isinstance(error, RecursionError) and "hydra._internal.defaults_list" in _modules(error):
        return "A YAML file includes itself through its list of defaults. Delete that entry."
    return None


def _explain_config(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"There is no {group} '{name}'. Choose from {', '.join(error.options)}."
    if isinstance(error, OverrideParseException):
        return f"Cannot read '{error.override}'. Write settings as name=value or name=[a,b]."
    if isinstance(error, InterpolationResolutionError) and error.full_key:
        return f"{error.full_key} has a ${{reference}} that fails: {_reason(error)}."
    cause = error.__cause__ or error.__context__
    if isinstance(cause, OmegaConfBaseException):
        # Hydra gives the file only in the words of its error.
        file = re.match(r"In '(.*?)(\.yaml)?': ", str(error))
        return f"In {file[1]}.yaml: {_misfit(cause, True)}" if file else _misfit(cause, False)
    if not is_sweep(sys.argv) and any(each.is_sweep_override() for each in _typed_overrides()):
        remedy = "Add -m to sweep over the values, or put them in [brackets] for a list."
        return f"{_reason(error)}. {remedy}"
    return " ".join(str(error).partition("    full_key")[0].split())[:400]


def _misfit(error: OmegaConfBaseException, is_in_file: bool) -> str:
    """Explain a name or a value that the settings do not take."""
    name = str(error.full_key or "a value")[:80]
    if not isinstance(error, ConfigAttributeError | ConfigKeyError):
        wanted = next((words for kind, words in _WANTED.items() if kind in str(error)), None)
        remedy = f"Give {wanted}." if wanted else "docs/settings.md says what it takes."
        return f"Cannot set {name}: {_reason(error)}. {remedy}"
    if not is_in_file:
        # OmegaConf gives the name only up to its first unknown part.
        typed = (each.key_or_group for each in _typed_overrides())
        return unknown_setting(next((key for key in typed if key.startswith(f"{name}.")), name))
    if "." in str(error.key):
        return f"'{error.key}' has a dot. Nest keys instead, as in 'irs: {{height_m: 5}}'."
    return (
        f"{unknown_setting(name)}\nA file's keys lie under its folder's name, unless its first "
        "line is '# @package _global_'."
    )


def _reason(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200].rstrip(".")


def _typed_overrides() -> list[Override]:
    """Return the settings on the command line, without Hydra's flags and their values."""
    parser, overrides = OverridesParser.create(), []
    for argument in sys.argv[1:]:
        with suppress(HydraException):
            overrides += parser.parse_overrides([argument])
    return overrides


def _raised_in(error: BaseException, module: str) -> bool:
    """Return whether an error was raised by the code of a module or a package."""
    return "".join(_modules(error)[-1:]).startswith(module)


def _modules(error: BaseException) -> list[str]:
    """Return the module of each call that an error came through, the innermost last."""
    calls = traceback.walk_tb(error.__traceback__)
    return [frame.f_globals.get("__name__", "") for frame, _ in calls]
