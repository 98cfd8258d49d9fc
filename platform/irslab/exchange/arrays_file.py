"""Named arrays in a .npz or a .mat file."""

import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from irslab.errors import InputError, SettingError
from irslab.files import atomic_path
from irslab.logs.patterns.matlab_file import is_matlab, load_matlab
from irslab.text import check_limit

MAX_BYTES = 2**31
_SAVE_AGAIN = (
    "Save the arrays alone, with numpy.savez(FILE, taps=taps), or in MATLAB with "
    "save(FILE, 'taps', '-v7')."
)
_DAMAGE = zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, MemoryError, RuntimeError


def read_arrays(path: Path) -> dict[str, Any]:
    """Return a file's arrays by name. A field of a MATLAB structure is `structure.field`."""
    try:
        with path.open("rb") as file:
            head = file.read(128)
        if is_matlab(head):
            return load_matlab(path, head, _SAVE_AGAIN, MAX_BYTES, as_saved=True)
        with zipfile.ZipFile(path) as archive:
            size = sum(each.file_size for each in archive.infolist())
        check_limit(path, size, MAX_BYTES, "bytes unpacked", "Keep fewer locations or taps.")
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (ValueError, *_DAMAGE) as error:
        raise InputError(
            f"{path} is not a .npz or .mat file of plain numbers, or is damaged. {_SAVE_AGAIN}"
        ) from error


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write a .npz or a .mat file, by its suffix."""
    if path.suffix not in (".npz", ".mat"):
        raise SettingError(f"Cannot write {path}: its name must end in .npz or .mat.")
    with atomic_path(path) as scratch:
        if path.suffix == ".npz":
            np.savez_compressed(scratch, **arrays)
        else:
            scipy.io.savemat(
                scratch, arrays, do_compression=True, long_field_names=True, oned_as="column"
            )
