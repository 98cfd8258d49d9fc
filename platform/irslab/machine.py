"""The cores, the threads and the memory that this process may use."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import psutil

# The environment for a process that has not loaded NumPy yet.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def one_thread() -> AbstractContextManager[Any]:
    """Hold the numerical libraries to one thread within a `with` block.

    BLAS rounds differently with more threads, so this keeps the numbers the same on any number of
    cores.
    """
    # Only libraries that are loaded can be limited, and SciPy brings a BLAS of its own.
    import scipy.linalg  # noqa: F401

    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Find the loaded libraries. That is slow, and is repeated only when `modules` changes."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def usable_cores() -> int:
    """Return the cores allowed by the affinity mask, a container's quota and Slurm."""
    limits = [
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    ]
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(-(-int(quota) // int(period)))
    return max(1, min(limits + _slurm_cpus()))


def usable_memory_bytes() -> int:
    """Return the free memory, or a container's or Slurm's limit if that is lower."""
    limits = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    # Slurm counts in MiB. A task's memory goes with its CPUs, whether or not it uses them all.
    shares = {"NODE": 1, "CPU": min(_slurm_cpus(), default=1), "GPU": _slurm("GPUS_ON_NODE") or 1}
    limits += [2**20 * _slurm(f"MEM_PER_{unit}") * count for unit, count in shares.items()]
    return min(filter(None, limits), default=0)


def _slurm_cpus() -> list[int]:
    return [count for name in ("CPUS_PER_TASK", "CPUS_ON_NODE") if (count := _slurm(name))]


def _slurm(name: str) -> int:
    """Return the number in one of Slurm's variables, or 0, which to Slurm too is no limit."""
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdecimal() else 0
