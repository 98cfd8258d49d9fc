"""Holding the numerical libraries to one thread.

BLAS rounds differently with more threads, so this also keeps the numbers the same on any number
of cores.
"""

from contextlib import AbstractContextManager
from typing import Any

# The environment for a process that has not loaded NumPy yet.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def one_thread() -> AbstractContextManager[Any]:
    """Hold this process to one thread within a `with` block."""
    # Only libraries that are loaded can be limited, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)
