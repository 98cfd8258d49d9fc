"""A script that prints the arrays of a MATLAB file as .npz, for `load_matlab`."""

import io
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.io import loadmat

# A damaged size in the file must not take the machine's memory.
_SPARE_BYTES = 2**30


def plain_arrays(name: str, value: Any, levels: int) -> Iterator[tuple[str, Any]]:
    """Yield the arrays in a variable: a structure by its fields, and cells stacked as `name{:}`."""
    if not isinstance(value, np.ndarray) or not value.size:
        return
    if levels < 0:
        raise RecursionError(name)
    if value.dtype.names:
        for field in value.dtype.names:
            yield from plain_arrays(f"{name}.{field}", value[field], levels - 1)
    elif value.dtype.kind != "O":
        yield name, value
    elif value.size == 1:
        yield from plain_arrays(name, value.item(), levels)
    elif value.size in value.shape:
        # Cells of different sizes are no patterns.
        with suppress(ValueError):
            stacked = np.stack([np.squeeze(cell) for cell in value.flat])
            if not stacked.dtype.hasobject:
                yield f"{name}{{:}}", stacked


def as_patterns(array: Any) -> Any:
    """Drop the axes of length 1, and turn reflection coefficients exp(jφ) into their phases."""
    array = array.squeeze()
    phasors = np.iscomplexobj(array) and np.allclose(np.abs(array), 1, atol=1e-3)
    return np.angle(array, deg=True) if phasors else array


def main() -> None:
    """Read the file within a bounded memory, where the system can bound it."""
    levels, size, as_saved = map(int, sys.argv[2:])
    with suppress(ImportError, ValueError, OSError):
        import resource

        import psutil

        most = psutil.Process().memory_info().vms + max(_SPARE_BYTES, 4 * size)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    variables = loadmat(sys.argv[1], appendmat=False)
    arrays = {
        inner: array if as_saved else as_patterns(array)
        for name, value in variables.items()
        if not name.startswith("__") and name != "None"
        for inner, array in plain_arrays(name, value, levels)
    }
    packed = io.BytesIO()
    np.savez(packed, *arrays.values(), names=np.array(list(arrays), dtype=str))
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main()
