"""Tasks spread over processes that use one core each."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from itertools import islice
from queue import Empty
from typing import Any, TypeVar

from irslab.errors import UnavailableError
from irslab.threads import ONE_THREAD, one_thread

Task = TypeVar("Task")
Result = TypeVar("Result")

_function: Callable[[Any], Any]


def map_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[tuple[Task, Result], None, None]:
    """Yield each task with its result, in any order. `function` is sent once to each worker."""
    workers = min(workers, len(tasks))
    if workers <= 1:
        with one_thread():
            yield from ((task, function(task)) for task in tasks)
        return

    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, initializer=_start, initargs=(function, os.getpid()), env=ONE_THREAD
    )
    waiting = iter(tasks)
    running: dict[Future[Result], Task] = {}
    finished = False
    try:
        while not finished:
            # A short queue keeps memory flat however many tasks there are.
            for task in islice(waiting, 3 * workers - len(running)):
                running[pool.submit(_call, task)] = task
            finished = not running
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    except BrokenProcessPool as error:
        raise UnavailableError(
            "A worker process died, most likely for lack of memory. Lower workers and run the "
            "same command with the same run folder to continue."
        ) from error
    finally:
        _withdraw_queued_tasks(pool)
        pool.shutdown(kill_workers=not finished)


def _withdraw_queued_tasks(pool: Any) -> None:
    """Empty loky's queue of tasks that no worker has been offered.

    When loky kills its workers it forgets their tasks but not this queue, and its thread then
    dies with a traceback on the first one that is left.
    """
    with suppress(Empty):
        while True:
            pool._work_ids.get_nowait()


def _start(function: Callable[[Any], Any], parent: int) -> None:
    from joblib.externals.loky import process_executor

    global _function
    _function = function
    # loky takes a growth of 300 MB, such as importing TensorFlow, for a leak, and restarts.
    process_executor._MAX_MEMORY_LEAK_SIZE = 2**62
    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Leave no worker behind when the parent is killed outright."""
    while os.getppid() == parent or os.name == "nt":
        time.sleep(0.5)
    os._exit(1)


def _call(task: Any) -> Any:
    return _function(task)
