"""Comparisons in other processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from resilient_field_recovery.errors import InputError
from resilient_field_recovery.merging.merger import Merger
from resilient_field_recovery.merging.pool import Pool
from resilient_field_recovery.merging.saved import finish

from support.buildings import FRAMES, office, seen

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
THINGS = [[0], [1], [2]]
HOLD = """
import os, time
from functools import partial
from resilient_field_recovery.merging.pool import Pool
os.sched_getaffinity = lambda _: {0, 1}
def pid(*_): return os.getpid()
things, pool = [[0], [1], [2]], Pool()
with pool.running(things):
    print(next(pool.map({0: partial(pid, *things[:2])}))[1], flush=True)
    time.sleep(60)
"""


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(threading, "active_count", lambda: 1)  # other tests leave theirs


def where(*given, **options):
    return os.getpid(), given, options


def done(pool, work):
    return dict(pool.map({"pair": work}))["pair"]


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def test_work_is_done_elsewhere_only_while_the_pool_runs():
    pool, work = Pool(), partial(where, THINGS[2], THINGS[0], 5, rigid=True)
    with pool.running(THINGS):
        pid, *given = done(pool, work)
    assert pid != os.getpid() and given == [([2], [0], 5), {"rigid": True}]
    assert done(pool, work)[0] == os.getpid()


def refuse(*_):
    raise OSError("Function not implemented")


@pytest.mark.parametrize(
    "obstacle",
    [
        (threading, "active_count", lambda: 2),
        (multiprocessing.current_process(), "daemon", True),
        (multiprocessing.get_context("fork"), "Lock", refuse),
    ],
    ids=["threads", "a daemon", "no semaphores"],
)
def test_a_process_that_cannot_fork_does_the_work_itself(obstacle, monkeypatch):
    monkeypatch.setattr(*obstacle)
    with (pool := Pool()).running(THINGS):
        assert done(pool, partial(where, *THINGS[:2]))[0] == os.getpid()


def test_the_result_is_that_of_one_core():
    spans = (-1, 13), (5, 19), (11, 99)
    rasters = {str(i): seen(office(), *span, FRAMES[i]) for i, span in enumerate(spans)}
    one, many = (finish(Merger({}), rasters, all_cores=how) for how in (False, True))
    assert len(one.poses) == 3 and one.poses == many.poses
    assert np.array_equal(one.raster.levels, many.raster.levels)


def test_a_worker_that_is_killed_is_a_clear_error():
    pool = Pool()
    with pytest.raises(InputError, match="out of memory"), pool.running(THINGS):
        done(pool, partial(die, *THINGS[:2]))


def test_no_worker_outlives_a_command_that_is_killed():
    with subprocess.Popen([sys.executable, "-c", HOLD], stdout=subprocess.PIPE) as command:
        status = Path(f"/proc/{int(command.stdout.readline())}/status")
        command.kill()
    deadline = time.monotonic() + 20
    while status.exists() and "zombie" not in status.read_text():
        assert time.monotonic() < deadline
        time.sleep(0.05)
