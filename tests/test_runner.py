import os
import signal
from types import SimpleNamespace

import psutil
import pytest

from irslab import Runner, UnavailableError
from irslab import runner as runners
from irslab.machine import usable_memory_bytes
from irslab.workers import map_tasks

GIB = 2**30


def process_ids(memory_gib, task_gib):
    tasks = [(number,) for number in range(3)]
    records = Runner(2, memory_gib).run(
        "ids", lambda _: {"id": os.getpid()}, tasks, 0, task_gib * GIB
    )
    return {record["id"] for record in records}


def test_memory_decides_between_workers_this_process_and_a_refusal(monkeypatch):
    monkeypatch.setattr(runners, "usable_cores", lambda: 2)
    assert os.getpid() not in process_ids(memory_gib=8, task_gib=3)
    assert process_ids(memory_gib=8, task_gib=5) == {os.getpid()}
    with pytest.raises(UnavailableError, match=r"about 9\.2 GiB of memory, and 8\.0 GiB"):
        process_ids(memory_gib=8, task_gib=9)


@pytest.mark.parametrize(
    ("variables", "mib"),
    [
        ({"MEM_PER_CPU": 10}, 10),
        ({"MEM_PER_CPU": 2, "CPUS_PER_TASK": 48, "CPUS_ON_NODE": 96}, 96),
        ({"MEM_PER_CPU": 10, "CPUS_ON_NODE": 3}, 30),
        ({"MEM_PER_GPU": 20, "GPUS_ON_NODE": 2, "CPUS_ON_NODE": 8}, 40),
        ({"MEM_PER_NODE": 50, "CPUS_ON_NODE": 8}, 50),
        ({"MEM_PER_NODE": 0, "MEM_PER_CPU": "many"}, 100),
    ],
)
def test_slurms_memory_is_a_limit_however_it_was_asked_for(monkeypatch, variables, mib):
    monkeypatch.setattr(os, "environ", {f"SLURM_{k}": str(v) for k, v in variables.items()})
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=100 * 2**20))
    assert usable_memory_bytes() == mib * 2**20


def test_workers_use_one_thread_each_and_are_gone_afterwards(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    found = dict(map_tasks(lambda _: (os.getpid(), os.environ["OPENBLAS_NUM_THREADS"]), "abc", 2))
    assert {task: threads for task, (_, threads) in found.items()} == dict.fromkeys("abc", "1")
    assert not any(psutil.pid_exists(pid) for pid, _ in found.values())


def test_a_worker_that_is_killed_is_reported_with_the_setting_to_lower():
    with pytest.raises(UnavailableError, match="workers"):
        list(map_tasks(lambda _: os.kill(os.getpid(), signal.SIGKILL), "ab", 2))
