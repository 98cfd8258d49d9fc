"""Errors that are the user's to fix, as a line or two."""

import errno
import os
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
    ValidationError,
)

from irslab.cli.arguments import is_sweep
from irslab.cli.config_source import explain_misfit
from irslab.cli.schema import unknown_setting
from irslab.errors import IrslabError

_CONTINUE = "then run the same command with the same run folder to continue."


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
        return explain_misfit(error) or _explain_config(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk is full ({error.strerror}). Free some space, {_CONTINUE}"
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    # Hydra and submitit raise these two as built-in classes, so where they arose identifies them.
    if _raised_in(error, "submitit.slurm.slurm") and not shutil.which("srun"):
        return "Slurm's commands are not on this machine. Use hydra/launcher=joblib instead."
    if isinstance(error, ValueError) and _raised_in(error, "hydra._internal.utils"):
        return f"{error}."
    if isinstance(error, RecursionError) and "hydra._internal.defaults_list" in _modules(error):
        return "A YAML file includes itself through its list of defaults. Delete that entry."
    return None


def _explain_config(error: Exception) -> str:
    first = str(error).strip().partition("\n")[0]
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"There is no {group} '{name}'. Choose from {', '.join(error.options)}."
    if isinstance(error, OverrideParseException):
        return f"Cannot read '{error.override}'. Write settings as name=value or name=[a,b]."
    if isinstance(error.__cause__, ConfigAttributeError | ConfigKeyError):
        # OmegaConf gives the name only up to its first unknown part.
        known_start = f"{error.__cause__.full_key}."
        for override in _typed_overrides():
            if f"{override.key_or_group}.".startswith(known_start):
                return unknown_setting(override.key_or_group)
    if isinstance(error, InterpolationResolutionError) and error.full_key:
        return f"{error.full_key} has a ${{reference}} that fails: {first}. Correct that name."
    cause = error.__cause__ or error.__context__
    if isinstance(cause, ValidationError):
        first = first.replace("Error merging override", "Cannot set")
        return f"{first.rstrip('.')}: {' '.join(str(cause).partition('    full_key')[0].split())}"
    if not is_sweep(sys.argv) and any(each.is_sweep_override() for each in _typed_overrides()):
        remedy = "Add -m to sweep over the values, or put them in [brackets] for a list."
        return f"{first.rstrip('.')}. {remedy}"
    return " ".join(str(error).partition("    full_key")[0].split())[:400]


def _typed_overrides() -> list[Override]:
    """Return the settings on the command line, without Hydra's flags and their values."""
    parser, overrides = OverridesParser.create(), []
    for argument in sys.argv[1:]:
        with suppress(HydraException):
            overrides += parser.parse_overrides([argument])
    return overrides


def _raised_in(error: BaseException, module: str) -> bool:
    """Return whether an error was raised by the code of a module."""
    return _modules(error)[-1:] == [module]


def _modules(error: BaseException) -> list[str | None]:
    """Return the module of each call that an error came through, the innermost last."""
    return [frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)]
