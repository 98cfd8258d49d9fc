import os

import pytest

from irslab import Runner, UnavailableError
from irslab.parallel import runner as runners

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
