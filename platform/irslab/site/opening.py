"""Opening users' maps, scenes and elevation files: unpacking and XML within limits, and errors."""

import bz2
import gzip
import shutil
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from irslab.errors import InputError, IrslabError
from irslab.text import first_bytes, open_text

MAX_BYTES = 2**32
MAX_XML_DEPTH = 64
# Real maps shrink some 10 to 40 times. Small files are exempt, since they cost nothing.
MAX_PACKING_RATIO = 200
_ALWAYS_UNPACKED_BYTES = 2**25
_CHUNK = 2**16
_MAX_TAG_CHARACTERS = 2**20
# Text pasted from a browser often starts with a blank line, which XML forbids.
_PADDING = "\ufeff\x1e \t\n"
# What the libraries raise for a damaged file, and Python for one with the wrong structure.
_DAMAGE = (
    *(OSError, EOFError, RuntimeError, ParseError, sqlite3.Error, zipfile.BadZipFile, zlib.error),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError),
)


class FileError(Exception):
    """A cause and its remedy. `reading` adds the name of the file."""


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    """Yield an empty scratch folder, and report what goes wrong meanwhile as a fault of `path`."""
    first_bytes(path, 0, MAX_BYTES)
    with TemporaryDirectory(prefix="irslab-", ignore_cleanup_errors=True) as scratch:
        try:
            yield Path(scratch)
        except IrslabError:
            raise
        except FileError as error:
            raise InputError(f"{path} cannot be read: {'. '.join(error.args)}") from error
        except _DAMAGE as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise InputError(
                f"{path} cannot be read: {cause.replace(scratch, '')[:240].rstrip('.')}. "
                "Export or download it again."
            ) from error


def link_or_copy(source: Path, target: Path) -> None:
    """Give a file a second name; Windows may not allow a link."""
    try:
        target.symlink_to(source.resolve())
    except OSError:
        shutil.copyfile(source, target)


def unpacked(path: Path, scratch: Path, max_bytes: int = MAX_BYTES) -> Path:
    """Return a file itself, or its plain copy if it is packed with gzip or bzip2."""
    packers: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip, b"BZh": bz2}
    if not (packer := packers.get(first_bytes(path, 3, MAX_BYTES))):
        return path
    with packer.open(path) as stream:
        return unpack(stream, path, scratch / "unpacked", max_bytes)


def unpack(stream: IO[bytes], source: Path, copy: Path, max_bytes: int = MAX_BYTES) -> Path:
    """Write a stream out of the packed file `source` to `copy`, unless it is implausibly long."""
    most = min(max(_ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * source.stat().st_size), max_bytes)
    with copy.open("wb") as file:
        while chunk := stream.read(_CHUNK):
            file.write(chunk)
            if file.tell() > most:
                raise InputError(
                    f"{source} unpacks to over {most >> 20:,} MiB, which is too large for such a "
                    "file. If you trust it, unpack it first."
                )
    return copy


def text_start(path: Path) -> str:
    """Return how a file starts, read as text."""
    with open_text(path, max_bytes=MAX_BYTES) as file:
        return file.read(_CHUNK).lstrip(_PADDING)


def xml_elements(path: Path) -> Iterator[Element]:
    """Yield the root of an XML file without its children, and then each of those, whole."""
    parser: Any = XMLPullParser(["start", "end"])
    root, depth, unfinished = None, 0, 0
    with open_text(path) as file:
        chunk = file.read(_CHUNK).lstrip(_PADDING)
        if "<!ENTITY" in chunk or "<!ATTLIST" in chunk:
            raise ValueError("its DOCTYPE declares an entity or a default, which can fill memory")
        while chunk:
            parser.feed(chunk)
            unfinished += len(chunk)
            for event, element in parser.read_events():
                unfinished = 0
                depth += 1 if event == "start" else -1
                if root is None:
                    root = element
                    yield Element(root.tag, root.attrib)
                elif depth == 1 and event == "end":
                    yield element
                elif depth > MAX_XML_DEPTH:
                    raise ValueError(f"it is nested more than {MAX_XML_DEPTH} deep")
            # A DOCTYPE comes before the root, so none can hide beyond the first chunk.
            if root is None:
                raise ValueError("it does not start with an XML element")
            if unfinished > _MAX_TAG_CHARACTERS:
                raise ValueError("it has a tag or a text of over a million characters")
            del root[:]
            # In small pieces, the elements are gone before the garbage collector has to visit them.
            chunk = file.read(2**12)
    parser.close()


def read_xml(path: Path) -> Element:
    """Return the whole tree of an XML file."""
    root, *children = xml_elements(path)
    root.extend(children)
    return root
