"""Comparing maps on all cores. Threads gain nothing here, since the arrays are small."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from ..errors import InputError
from ..registration.walls import Walls

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
_inherited: dict[int, Walls] = {}  # in a worker, by their ids in the parent


class Pool:
    """Forked processes, which have the maps' walls without a copy."""

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None

    @contextmanager
    def running(self, walls: Iterable[Walls]) -> Iterator[None]:
        """Meanwhile these may be compared, and no others."""
        shared = {id(one): one for one in walls}
        if (workers := min(_cores(), len(shared) - 1)) > 1:
            fork = multiprocessing.get_context("fork")
            with suppress(OSError, NotImplementedError):  # some containers have no semaphores
                self._executor = ProcessPoolExecutor(workers, fork, _begin, (shared,))
        try:
            yield
        except BrokenExecutor:
            raise InputError(
                "a worker was killed, perhaps as it ran out of memory; `taskset -c 0` uses none"
            ) from None
        finally:
            if self._executor:
                self._executor.shutdown(cancel_futures=True)
            self._executor = None

    def map(self, comparisons: Mapping[_Key, partial[_Result]]) -> Iterator[tuple[_Key, _Result]]:
        """The result of each in turn. A comparison's first two arguments are two maps' walls."""
        waits: dict[_Key, Callable[[], _Result]] = dict(comparisons)
        for key, work in comparisons.items():
            if self._executor:
                ids, rest = (id(work.args[0]), id(work.args[1])), work.args[2:]
                future = self._executor.submit(_compare, work.func, ids, *rest, **work.keywords)
                waits[key] = future.result
        return ((key, wait()) for key, wait in waits.items())


def _cores() -> int:
    """A process with other threads cannot fork safely, and a daemon may not."""
    alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" and alone else 1


def _begin(shared: dict[int, Walls]) -> None:
    _inherited.update(shared)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _compare(function: Callable[..., Any], ids: tuple[int, int], *rest: Any, **options: Any) -> Any:
    return function(_inherited[ids[0]], _inherited[ids[1]], *rest, **options)
