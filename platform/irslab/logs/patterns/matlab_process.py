"""A script that prints the arrays of a MATLAB file as .npz, given its path and deepest nesting."""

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
        yield name, value.squeeze()
    elif value.size == 1:
        yield from plain_arrays(name, value.item(), levels)
    elif value.size in value.shape:
        # Cells of different sizes are no patterns.
        with suppress(ValueError):
            stacked = np.stack([np.squeeze(cell) for cell in value.flat])
            if not stacked.dtype.hasobject:
                yield f"{name}{{:}}", stacked


def in_degrees(array: Any) -> Any:
    """Return reflection coefficients exp(jφ) as their phases, and any other array as it is."""
    phasors = np.iscomplexobj(array) and np.allclose(np.abs(array), 1, atol=1e-3)
    return np.angle(array, deg=True) if phasors else array


def main() -> None:
    """Read the file within a bounded memory, where the system can bound it."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        import psutil

        most = psutil.Process().memory_info().vms + _SPARE_BYTES
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
    variables = loadmat(sys.argv[1], appendmat=False)
    arrays = {
        inner: in_degrees(array)
        for name, value in variables.items()
        if not name.startswith("__") and name != "None"
        for inner, array in plain_arrays(name, value, int(sys.argv[2]))
    }
    packed = io.BytesIO()
    np.savez(packed, *arrays.values(), names=np.array(list(arrays), dtype=str))
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main()
