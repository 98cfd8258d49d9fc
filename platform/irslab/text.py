"""Users' text: how bytes become it, how its names are compared, and how messages list it."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from charset_normalizer import from_bytes

from irslab.errors import InputError

MAX_FILE_BYTES = 2**30

# The codecs on offer, the likeliest first. A table has too few words for the library's own ranking,
# which takes one UTF-8 log in twenty for another. Other code pages must be named.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_SAMPLE_BYTES = 2**23
_SIGNS = str.maketrans(dict.fromkeys("−‐‑‒–—―﹣", "-") | dict.fromkeys("\u200b\u200e\u200f\ufeff"))
# Three zeros after the mark may be thousands, so 1.000 is not taken for 1.
_WHOLE = re.compile(r"\+?(\d+)(?:[.,](?!000$)0+)?")
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+0*\d")


def encoding_of(data: bytes) -> str:
    """Return the codec of some bytes: UTF-8, that of their byte-order mark, or else Western."""
    # The sample must not end inside a character.
    end = next((k for k in range(_SAMPLE_BYTES, 0, -4) if data[k : k + 1] < b"\x80"), None)
    matches = from_bytes(
        data[:end], cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False
    )
    return min((name for m in matches for name in m.could_be_from_charset), key=_ENCODINGS.index)


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return bytes as text, without a byte-order mark. Broken bytes become U+FFFD."""
    return data.decode(encoding or encoding_of(data), "replace").removeprefix("\ufeff")


def read_text(path: Path, encoding: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return all of a file's text, with "\\n" for each line end."""
    with open_text(path, encoding, max_bytes) as file:
        return file.read().removeprefix("\ufeff")


def open_text(path: Path, encoding: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> TextIO:
    """Open a long file, to be read line by line. `tidy` removes a line's byte-order mark."""
    head = first_bytes(path, _SAMPLE_BYTES + 1, max_bytes)
    return path.open(encoding=encoding or encoding_of(head), errors="replace")


def first_bytes(path: Path, count: int = 4096, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Return the start of a file, after refusing one that is missing or too large."""
    try:
        if not path.is_file():
            state = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {state}. Check the path.")
        check_limit(path, path.stat().st_size, max_bytes, "bytes")
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error


def check_limit(
    path: Path, count: int, limit: int, things: str, remedy: str = "Split it or thin it out."
) -> None:
    """Refuse a file that holds more than `limit` of something."""
    if count > limit:
        raise InputError(f"{path} is past the limit of {limit:,} {things}. {remedy}")


def tidy(text: str) -> str:
    """Return text without padding, typographic signs or a spreadsheet's text guards."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    text = " ".join(text.split())
    return text.removeprefix("=").strip("'\"") if text.startswith(("'", '="')) else text


def words(name: str) -> list[str]:
    """Return the lower-case words of a name: `RxLevel2 (dBm)` gives rx, level, 2, dbm."""
    name = re.sub(
        r"dB(?=[mWFμu]|\b)\w*|(?<![a-z])[munpμ]W\b", lambda u: f" {u[0].lower()}", tidy(name)
    )
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return what is left of a name when case, spacing and punctuation are ignored."""
    return "".join(words(name))


def label_key(label: str) -> str:
    """Return what is left of a label when case and blanks are ignored; 007 and 7.0 give 7."""
    key = tidy(label).casefold().replace(" ", "")
    if _SCIENTIFIC.fullmatch(key) and (number := float(key.replace(",", "."))).is_integer():
        return str(int(number))
    return (whole[1].lstrip("0") or "0") if (whole := _WHOLE.fullmatch(key)) else key


def listing(items: Sequence[str], total: int = 0) -> str:
    """Return "a, b and c", ending in "and 5 more" if the items are the first of `total`."""
    if total > len(items):
        items = [*items, f"{total - len(items):,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_listing(names: Sequence[str]) -> str:
    """Return the `listing` of the first eight names, each in quotes."""
    return listing([f"'{name}'" for name in names[:8]], len(names))
