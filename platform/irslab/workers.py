"""Tasks spread by joblib over processes that use one core each."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import Any, TypeVar

from irslab.errors import UnavailableError
from irslab.machine import one_thread

Input = TypeVar("Input")
Output = TypeVar("Output")

_function: Callable[[Any], Any]


def map_tasks(
    function: Callable[[Input], Output], tasks: Sequence[Input], workers: int
) -> Generator[tuple[Input, Output], None, None]:
    """Yield each task with its result, in any order. `function` is sent once to each worker."""
    if (workers := min(workers, len(tasks))) <= 1:
        with one_thread():
            yield from ((task, function(task)) for task in tasks)
        return

    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import get_reusable_executor

    start = partial(_start, function, os.getpid())
    with parallel_config("loky", inner_max_num_threads=1, initializer=start):
        # A batch of tasks would be saved only as a whole.
        parallel = Parallel(workers, return_as="generator_unordered", batch_size=1)
    try:
        with warnings.catch_warnings():
            # After Ctrl-C, joblib would advise on the tasks that it cancelled.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            yield from parallel(map(delayed(_call), tasks))
    except BrokenExecutor as error:
        raise UnavailableError(
            "A worker process died, most likely for lack of memory. Lower workers and run the "
            "same command with the same run folder to continue."
        ) from error
    finally:
        # Idle workers would hold their copies of the data for five more minutes.
        get_reusable_executor(reuse=True).shutdown()


def _start(function: Callable[[Any], Any], parent: int) -> None:
    global _function
    _function = function
    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Leave no worker behind when the parent is killed outright."""
    while os.getppid() == parent or os.name == "nt":
        time.sleep(0.5)
    os._exit(1)


def _call(task: Any) -> tuple[Any, Any]:
    return task, _function(task)
