"""What a stage of a search returned, in one .npz file, so that a run need not repeat the stage.

A stage returns arrays, DataFrames and plain values, perhaps in lists and dataclasses. The arrays
are the file's members, and one more member, `tree`, says in JSON how they nest. Nothing is
pickled: the classes are taken from the stage's annotation, never from the file.
"""

import json
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from irslab.files import atomic_path

Answer = TypeVar("Answer")


def save_stage(path: Path, answer: object) -> None:
    """Write a stage's answer atomically."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if is_dataclass(value):
            return {each.name: getattr(value, each.name) for each in fields(value)}
        if isinstance(value, pd.DataFrame):
            columns = {name: each.to_numpy() for name, each in value.items()}
            return {"$columns": columns, "$index": value.index.to_numpy()}
        if isinstance(value, np.generic) or value.dtype == object:
            return value.tolist()
        arrays[name := str(len(arrays))] = value
        return {"$array": name}

    tree = json.dumps(answer, default=encode).encode()
    with atomic_path(path) as scratch:
        np.savez(scratch, tree=np.frombuffer(tree, np.uint8), **arrays)


def load_stage(path: Path, stage: Callable[..., Answer]) -> Answer | None:
    """Return the answer that was saved for a stage, or None if the file is missing or damaged."""

    def decode(node: dict[str, Any]) -> Any:
        if "$columns" in node:
            return pd.DataFrame(node["$columns"], node["$index"])
        return arrays[node["$array"]] if "$array" in node else node

    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            tree = json.loads(arrays["tree"].tobytes(), object_hook=decode)
        return _rebuilt(get_type_hints(stage)["return"], tree)
    except (FileNotFoundError, EOFError, BadZipFile, ValueError, KeyError):
        return None


def _rebuilt(kind: Any, node: Any) -> Any:
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{each.name: _rebuilt(each.type, node[each.name]) for each in fields(kind)})
    if get_origin(kind) is list:
        return [_rebuilt(get_args(kind)[0], each) for each in node]
    return node
