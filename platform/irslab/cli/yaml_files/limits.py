"""The largest YAML file that is read. Aliases and references let a small one grow without end."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from irslab.errors import InputError

MAX_BYTES = 2**20
MAX_VALUES = 20_000
MAX_NESTING = 20

_REFERENCE = re.compile(r"\$\{\s*(?:oc\.[\w.]+:\s*)?(\.*)([\w.\[\]-]*)")


class Allowance:
    """Counts a file's values as they are visited, and refuses the first that is past a limit."""

    def __init__(self, path: Path) -> None:
        self._path, self._values, self._characters = path, 0, 0

    def spend(self, depth: int, text: str = "") -> None:
        """Count a value that lies inside `depth` others."""
        self._values += 1
        self._characters += len(text)
        for used, limit, things in (
            (depth, MAX_NESTING, "levels of nesting"),
            (self._values, MAX_VALUES, "keys and values"),
            (self._characters, MAX_BYTES, "characters"),
        ):
            if used > limit:
                raise InputError(
                    f"{self._path} has more than {limit:,} {things}, counting what each *alias "
                    "and ${reference} repeats. Keep only settings in it, and let none hold itself."
                )


def check_text(path: Path, text: str) -> None:
    """Refuse text that is past the limits as it stands, before the parser recurses into it."""
    allowance, depth = Allowance(path), 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.NodeEvent):
            allowance.spend(depth)
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)


def check_references(path: Path, name: tuple[str, ...], values: Mapping[Any, Any]) -> None:
    """Refuse values, to be placed under `name`, whose references to each other grow too large."""
    allowance = Allowance(path)
    named = dict(_everything_in(name, values))

    def visit(name: tuple[str, ...], value: Any, depth: int) -> None:
        text = value if isinstance(value, str) else ""
        allowance.spend(depth, text)
        for key, inner in _children(value).items():
            visit((*name, key), inner, depth + 1)
        opened = 0
        for bracket in re.findall(r"[\[\]{}]", text) if "${" in text else ():
            opened += 1 if bracket in "[{" else -1
            allowance.spend(opened)
        for dots, rest in _REFERENCE.findall(text):
            target = (*(name[: -len(dots)] if dots else ()), *re.findall(r"[\w-]+", rest))
            if target and target in named:
                visit(target, named[target], depth + 1)

    visit(name, values, 0)


def _everything_in(name: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    yield name, value
    for key, inner in _children(value).items():
        yield from _everything_in((*name, key), inner)


def _children(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return {str(key): inner for key, inner in value.items()}
    return {str(k): inner for k, inner in enumerate(value)} if isinstance(value, list) else {}
