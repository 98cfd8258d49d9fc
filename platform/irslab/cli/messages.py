"""Errors that are the user's to fix, as a line or two."""

import errno
import os
import re
import shutil
import sys
import traceback
from typing import NoReturn

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from irslab.cli.composition import unknown_setting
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
        return _explain_config(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"The disk is full ({error.strerror}). Free some space, {_CONTINUE}"
    if isinstance(error, OSError) and error.filename:
        return f"Cannot use {error.filename}: {error.strerror}."
    # Hydra and submitit also raise built-in classes, so where those arose identifies them.
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    modules = ["", *(frame.f_globals.get("__name__", "") for frame in frames)]
    if modules[-1] == "submitit.slurm.slurm" and not shutil.which("srun"):
        return "Slurm's commands are not on this machine. Use hydra/launcher=joblib instead."
    if isinstance(error, ValueError) and modules[-1].startswith("hydra._internal."):
        return f"{_reason(error)}."
    if isinstance(error, RecursionError) and "hydra._internal.defaults_list" in modules:
        return "A YAML file includes itself through its list of defaults. Delete that entry."
    return None


def _explain_config(error: Exception) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"There is no {group} '{name}'. Choose from {', '.join(error.options)}."
    if isinstance(error, OverrideParseException):
        return f"Cannot read '{error.override}'. Write +experiment=NAME, name=value or name=[a,b]."
    if found := re.match("Ambiguous value for argument (.*)", str(error)):
        return f"{found[1]} has a comma. Write 1.5 for a number, [1,5] for a list, or -m to sweep."
    chain = (error, error.__cause__, error.__context__)
    cause = next((each for each in chain if isinstance(each, OmegaConfBaseException)), None)
    if cause is None:
        return f"{_reason(error)}."
    name = str(cause.full_key or "a group of settings")[:80]
    if isinstance(cause, ConfigAttributeError | ConfigKeyError):
        # OmegaConf gives the name only up to its first unknown part.
        typed = (word.partition("=")[0] for word in sys.argv if word.startswith(f"{name}."))
        message = unknown_setting(next(typed, name))
    else:
        message = f"Cannot set {name}: {_reason(cause)}. docs/settings.md says what it takes."
    # Hydra gives the file only in the words of its error.
    if file := re.match(r"In '(.*?)(\.yaml)?': ", str(error)):
        return (
            f"In {file[1]}.yaml: {message}\nA file's keys are nested, without dots. They lie under "
            "its folder's name, unless its first line is '# @package _global_'."
        )
    return message


def _reason(error: Exception) -> str:
    """Return a library's own words on one line, without OmegaConf's list of internals."""
    return " ".join(str(error).partition("    full_key")[0].split())[:400].rstrip(".")
