"""From a file's bytes to numbered lines of text."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from irslab.errors import InputError
from irslab.tabular import limits

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "a legacy .xls or a password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"\xfd7zXZ": "compressed with xz",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\x93NUMPY": "a NumPy array",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"MATLAB 7.3 MAT": "a MATLAB file",
    b"PAR1": "a Parquet file",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1255, 1256, 932, 949, 950)]
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


@dataclass(frozen=True)
class TextFile:
    """A text file whose encoding is settled.

    Attributes:
        path: The file.
        encoding: The codec that reads it.
        line_ends: How many it has, which bounds the work of reading it.
        guessed: Nothing in the file or the settings named the codec.
    """

    path: Path
    encoding: str
    line_ends: int
    guessed: bool = False

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield each line with its number and its line end. Broken bytes become U+FFFD."""
        with self.path.open(encoding=self.encoding, errors="replace") as file:
            for number, line in enumerate(file, 1):
                if "\x1b" in line:
                    line = _TERMINAL_COLOUR.sub("", line)
                # Files that were joined keep their byte-order marks in the middle.
                yield number, line.lstrip("\ufeff\0\x1a")


def first_bytes(path: Path) -> bytes:
    """Return the start of a file, after refusing one that is missing, empty or too large."""
    try:
        if not path.is_file():
            state = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {state}. Check the path.")
        limits.check_limit(path, path.stat().st_size, limits.MAX_FILE_BYTES, "bytes")
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error
    if not head:
        raise InputError(f"{path} is empty. Check that it was saved or copied completely.")
    return head


def open_text(path: Path, encoding: str | None = None) -> TextFile:
    """Check a file against the limits and settle its encoding; a byte-order mark always wins."""
    head = first_bytes(path)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked is None:
        for magic, kind in _FOREIGN_FORMATS.items():
            if head.startswith(magic):
                raise InputError(f"{path} is {kind}. Save it as plain CSV or .xlsx.")
        marked = _unmarked_utf16(head)
    if marked is None and len(_CONTROL.findall(head)) > 4 + len(head) // 20:
        raise InputError(f"{path} is not text. Save it as plain CSV or .xlsx.")
    line_ends, unusual = _scan(path)
    if known := marked or encoding:
        return TextFile(path, known, line_ends)
    # A cut can break one character of good UTF-8, whereas a code page breaks nearly all.
    decoded = unusual.decode("utf-8", errors="replace")
    broken = decoded.count("\ufffd")
    if 3 * broken <= sum(not character.isascii() for character in decoded):
        return TextFile(path, "utf-8", line_ends)
    return TextFile(path, _code_page(unusual), line_ends, guessed=True)


def _unmarked_utf16(head: bytes) -> str | None:
    """Recognise UTF-16 by its ASCII characters, whose every other byte is zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _scan(path: Path) -> tuple[int, bytes]:
    """Enforce the limits on lines; return their number and some that are not ASCII."""
    feeds = returns = unended = 0
    unusual: list[bytes] = []
    with path.open("rb") as file:
        while block := file.read(limits.MAX_LINE_BYTES):
            # Only a line that spans blocks can be too long. Loggers pad files with zero bytes.
            text = block.replace(b"\r", b"\n")
            unended += len(text.partition(b"\n")[0].strip(b"\0"))
            remedy = "Check that each row is on a line of its own."
            limits.check_limit(path, unended, limits.MAX_LINE_BYTES, "bytes in a line", remedy)
            if b"\n" in text:
                unended = len(text.rpartition(b"\n")[2].strip(b"\0"))
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            limits.check_limit(path, max(feeds, returns) - 1, limits.MAX_ROWS, "rows")
            if len(unusual) < 200 and not block.isascii():
                unusual += [line[:2000] for line in block.splitlines() if not line.isascii()][:200]
    return feeds or returns, b"\n".join(unusual)


def _code_page(sample: bytes) -> str:
    # Statistics cannot tell the Latin code pages apart by a few accents, so take the commonest.
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "gb18030", "cp850"]).best()
        return best.encoding if best else "latin-1"
    return "cp1252"
