"""The lists and mappings in a JSON file of patterns."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from irslab.errors import InputError
from irslab.logs import limits
from irslab.text import check_limit, decode, read_text

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.S)
_BLANKS = re.compile(r"\s*")
# A text file with a list or a grid on each line begins with a bracket too.
_ONLY_JSON = re.compile(r'\{\s*"|\[\s*[{"]|\[ *\r?\n|\[\s*\[(?!.*\]\s*\n\s*\[)[^\]]*,', re.S)


def is_json(path: Path, head: bytes) -> bool:
    """Return whether a file that begins with `head` is JSON, or JSON Lines."""
    text = decode(head).lstrip()
    named = path.suffix.lower() in (".json", ".jsonl")
    return bool(_ONLY_JSON.match(text)) or (named and ("[" in text or "{" in text))


def load_json(path: Path, encoding: str | None) -> Any:
    """Return a file's value, or the list of its values if it has one on each line."""
    remedy = "Save the patterns as CSV."
    check_limit(path, path.stat().st_size, limits.MAX_JSON_BYTES, "bytes of JSON", remedy)
    text = read_text(path, encoding)
    # Brackets are counted before parsing. Setting bit 5 turns "[" into "{" and "]" into "}".
    brackets = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), dtype=np.uint8) | 32
    opens = (brackets == ord("{"))[(brackets == ord("{")) | (brackets == ord("}"))]
    check_limit(path, int(opens.sum()), limits.MAX_JSON_LISTS, "lists and objects", remedy)
    depth = np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32).max(initial=0)
    check_limit(path, int(depth), limits.MAX_NESTING, "levels of nesting", remedy)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        for key, value in pairs if len(found) < len(pairs) else ():
            if found[key] != value:
                raise InputError(f"{path} has the key '{key[:40]}' twice. Rename or delete one.")
        return found

    decoder = json.JSONDecoder(object_pairs_hook=mapping)
    values, end = [], 0
    try:
        while (start := _BLANKS.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
            check_limit(path, len(values), limits.MAX_PATTERNS, "patterns")
    except InputError:
        raise
    except ValueError as error:
        cause = str(error) if isinstance(error, json.JSONDecodeError) else "a number is too long"
        raise InputError(f"{path} is not valid JSON ({cause}). Repair it.") from None
    return values[0] if len(values) == 1 else values
