"""A streaming XML parser that refuses entities, deep nesting and huge tags."""

from collections.abc import Callable
from pathlib import Path
from typing import IO
from xml.parsers import expat

from irslab.errors import InputError

MAX_DEPTH = 64
MAX_TAG_BYTES = 16 * 2**20
_CHUNK_CHARACTERS = 2**20


def scan_xml(
    text: IO[str],
    path: Path,
    on_element: Callable[[str, dict[str, str], int], None],
    on_finish: Callable[[], None] = lambda: None,
) -> None:
    """Call `on_element(name, attributes, depth)` for each element; the root has depth 0.

    A KeyError or ValueError from a callback is reported as a fault of that line of `path`.
    """
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth >= MAX_DEPTH:
            raise InputError(
                f"{path} is nested more than {MAX_DEPTH} deep, which no map or scene is. "
                "Export it again."
            )
        on_element(name, attributes, depth)
        depth += 1

    def end(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_declaration: object) -> None:
        raise InputError(
            f"{path} declares an XML entity, and entity expansion can exhaust memory. "
            "Remove its DOCTYPE block, or export it again."
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = refuse_entity
    # Default attributes from a DOCTYPE would multiply as entities do.
    parser.specified_attributes = True
    try:
        # Text pasted from a browser often starts with a blank line, which XML forbids.
        chunk, fed = text.read(_CHUNK_CHARACTERS).lstrip(), 0
        while chunk:
            parser.Parse(chunk, False)
            fed += len(chunk.encode())
            if fed - parser.CurrentByteIndex > MAX_TAG_BYTES:
                raise ValueError(f"a tag of over {MAX_TAG_BYTES >> 20} MiB")
            chunk = text.read(_CHUNK_CHARACTERS)
        parser.Parse("", True)
        on_finish()
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError, OverflowError) as error:
        cause = f"no attribute {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path} is corrupt or cut short at line {parser.CurrentLineNumber} "
            f"({cause.split(': line ')[0][:100]}). Export it again, as UTF-8."
        ) from error
