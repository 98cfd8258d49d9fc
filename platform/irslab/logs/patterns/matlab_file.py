"""The variables in a MATLAB file."""

import io
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from irslab.errors import InputError
from irslab.logs import limits
from irslab.text import check_limit

_HEADER_BYTES = 128
_COMPRESSED = 15
_TIMEOUT_S = 120
_SAVE_AGAIN = "Save the patterns alone, as in save('book.mat', 'patterns', '-v7')."


def is_matlab(head: bytes) -> bool:
    """Return whether a file that begins with `head` is one of MATLAB's binary formats."""
    return head.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"))


def load_matlab(
    path: Path,
    head: bytes,
    remedy: str = _SAVE_AGAIN,
    most_bytes: int | None = None,
    as_saved: bool = False,
) -> dict[str, Any]:
    """Return a file's arrays of numbers or text by name; `book.states` is a structure's field.

    SciPy's reader can crash on a damaged file, so it runs in a process of its own. Unless the
    arrays are wanted `as_saved`, they lose their axes of length 1, and phasors become degrees.
    """
    if head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a MATLAB v7.3 file, which is not read. {remedy}")
    most_bytes = most_bytes or limits.MAX_MATLAB_BYTES
    script = Path(__file__).with_name("matlab_process.py")
    try:
        size = _unpacked_size(path, "<" if head[126:128] == b"IM" else ">", most_bytes, remedy)
        options = map(str, (limits.MAX_NESTING, size, int(as_saved)))
        command = [sys.executable, "-P", str(script), str(path.absolute()), *options]
        child = subprocess.run(command, capture_output=True, check=True, timeout=_TIMEOUT_S)
    except (zlib.error, struct.error, subprocess.SubprocessError) as error:
        raise InputError(
            f"{path} is a damaged MATLAB file, or needs too much memory, or has over "
            f"{limits.MAX_NESTING} levels of structures. {remedy}"
        ) from error
    with np.load(io.BytesIO(child.stdout), allow_pickle=False) as arrays:
        return {name: arrays[f"arr_{k}"] for k, name in enumerate(arrays["names"].tolist())}


def _unpacked_size(path: Path, byte_order: str, most_bytes: int, remedy: str) -> int:
    """Unpack each variable without keeping it, so that a decompression bomb is refused."""
    total = path.stat().st_size
    check_limit(path, total, most_bytes, "bytes", remedy)
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        variables = 0
        while tag := file.read(8):
            variables += 1
            check_limit(path, variables, limits.MAX_MATLAB_VARIABLES, "variables", remedy)
            kind, size = struct.unpack(f"{byte_order}II", tag)
            packed, unpacker = file.read(min(size, total)), zlib.decompressobj()
            for start in range(0, len(packed), 2**14) if kind == _COMPRESSED else ():
                if not unpacker.eof:
                    total += len(unpacker.decompress(packed[start : start + 2**14]))
                check_limit(path, total, most_bytes, "bytes unpacked", remedy)
    return total
