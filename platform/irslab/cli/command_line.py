"""The command line as people type it, turned into what Hydra's grammar takes."""

import re
from collections.abc import Sequence
from itertools import pairwise

# The files and folders that must exist before a run starts.
FILE_SETTINGS = (
    *("log", "patterns", "learned", "sweep", "run"),
    *("scene.paths", "antenna.file", "place.mounts", "live.driver"),
    *("network.sectors", "network.drive_test", "predict.points"),
)
_OTHER_TEXT = re.compile(
    r"fetch\.url|(network\.)?columns\.\w+|scene\.(map|terrain|layer|height_field)|"
    r"live\.(port|visa|query|setup|command|reply|readback|readback_reply)|"
    r"log_format\.(separator|\w*sheet)|ageing\.route|hydra\.(run|sweep)\.dir"
)


def stays_text(name: str, value: str) -> bool:
    """Return whether a value names a file or a column, though it may look like 1.10 or no."""
    is_text = name in FILE_SETTINGS or _OTHER_TEXT.fullmatch(name) is not None
    return is_text and not re.fullmatch(r"[1-9]\d{0,99}", value)


def for_hydra(arguments: Sequence[str]) -> list[str]:
    """Put the flags first, since Hydra takes the settings only as one unbroken run.

    File and column names are quoted, so that `columns.power="RSRP (dBm)"` needs no second quotes.
    """
    result, settings = _flags_and_settings(arguments)
    sweeping = "--multirun" in result
    for argument in settings:
        name, _, value = argument.partition("=")
        if name == "experiment":
            argument = f"+{argument}"
        elif stays_text(name, value) and not re.fullmatch(r"""null|['"\[].*|""", value):
            interpolates = name.startswith("hydra.")
            parts = value.split(",") if sweeping and not interpolates else [value]
            argument = f"{name}={','.join(_quoted(part, interpolates) for part in parts)}"
        result.append(argument)
    return result


def _flags_and_settings(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return Hydra's flags, each as one word with its full name, and the other words."""
    from hydra._internal.utils import get_args_parser

    # The value of --info is optional, so it would take a setting for one.
    words = [
        "--info=all" if word in ("-i", "--info") and re.search("[=~]", after) else word
        for word, after in pairwise([*arguments, ""])
    ]
    flags = vars(get_args_parser().parse_intermixed_args(words))
    settings = flags.pop("overrides")
    # Print the values that a run would use, not the references that lead to them.
    flags["resolve"] |= flags["cfg"] == "job"
    return [
        f"--{name.replace('_', '-')}{'' if value is True else f'={value}'}"
        for name, value in flags.items()
        if value
    ], settings


def _quoted(text: str, interpolates: bool) -> str:
    if not interpolates:
        text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    escaped = re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + ("\\'" if m[2] else ""), text)
    return f"'{escaped}'"


def as_typed(overrides: Sequence[str]) -> list[str]:
    """Return Hydra's overrides without the quotes that `for_hydra` would add again."""
    bare = [re.sub(r"='([^']*)'$", r"=\1", each) for each in overrides]
    return [
        plain if for_hydra([plain]) == [quoted] else quoted
        for plain, quoted in zip(bare, overrides, strict=True)
    ]
