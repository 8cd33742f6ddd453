"""Starting ROS, spinning nodes, and stopping cleanly on Ctrl-C."""

import atexit
import ctypes
import gc
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ...errors import InputError

try:  # seven times faster with hundreds of nodes; in Jazzy since rclpy 7.1.5
    from rclpy.experimental import EventsExecutor
except ImportError:
    EventsExecutor = SingleThreadedExecutor

_Node = TypeVar("_Node")
_SIGNALS = signal.SIGINT, signal.SIGTERM
# Seconds for which nodes take their leave after Ctrl-C. DDS announces the whole process anew as
# each subscription goes, so 400 robots would need 6.5 s of CPU.
_FAREWELL = 1.0
_ARENA_MAX = -8  # M_ARENA_MAX, in malloc.h
_OWN_SEGMENT = re.compile(r"(/dev/shm/fast(?:rtps|dds)_[0-9a-f]+)_el")  # its owner holds this lock


class Process:
    """The ROS side of one process, as a context manager. `crowd` is for hundreds of nodes."""

    def __init__(self, ros_args: Sequence[str] = (), *, crowd: bool = False) -> None:
        self.interrupted = False
        self._ros_args = list(ros_args)
        self._crowd = crowd
        self._nodes: list[Any] = []

    def __enter__(self) -> "Process":
        if not self._crowd:
            _share_one_heap()
        try:
            rclpy.init(args=self._ros_args, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise InputError(f"ROS refused its arguments: {_first_line(error)}") from None
        self._handlers = [signal.signal(number, self._interrupt) for number in _SIGNALS]
        self.executor = EventsExecutor() if self._crowd else SingleThreadedExecutor()
        return self

    def _interrupt(self, *_: object) -> None:
        self.interrupted = True

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For long work between spins: a signal raises KeyboardInterrupt at once."""
        for number in _SIGNALS:
            signal.signal(number, signal.default_int_handler)
        try:
            yield
        finally:
            for number in _SIGNALS:
                signal.signal(number, self._interrupt)

    def add(self, node: _Node) -> _Node:
        self._nodes.append(node)
        return node

    def spin(self, until: Callable[[], object] = lambda: False) -> None:
        """Run the nodes until `until()` is true, or a signal comes."""
        for node in self._nodes:
            if node.executor is None:
                self.executor.add_node(node)
        over = Future()

        def poll() -> None:
            if not over.done() and (self.interrupted or until()):
                over.set_result(None)

        # A timer, since the events executor overlooks a time-out for as long as it has work.
        self._nodes[0].chores.add(0.2, poll)
        gc.freeze()  # or each full collection walks every node's objects again
        if self._crowd:  # a round's frames would set off collections that take 3% of it
            gc.set_threshold(50_000)
        while not over.done():
            if isinstance(self.executor, SingleThreadedExecutor):
                self.executor.spin_once()  # waiting on a future adds it a callback for each event
            else:  # with no time-out, the wheels' events executor never runs anything
                self.executor.spin_until_future_complete(over, timeout_sec=3600.0)
        self._nodes[0].chores.remove(poll)

    def __exit__(self, error: object, *_: object) -> None:
        deadline = time.monotonic() + _FAREWELL
        self.executor.shutdown()
        for node in reversed(self._nodes):  # a mesh's first node alone has 400 publishers
            if self._crowd and self.interrupted and not error and time.monotonic() > deadline:
                atexit.register(_abandon, self._nodes)
                break
            node.destroy_node()
        else:
            rclpy.try_shutdown()  # which on Kilted would destroy the rest
        for number, handler in zip(_SIGNALS, self._handlers, strict=True):
            signal.signal(number, handler)


def _share_one_heap() -> None:
    """glibc gives each thread a heap of its own, and does not give back the free end of those."""
    getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)(_ARENA_MAX, 1)


def _abandon(nodes: list[Any]) -> None:
    """End the process before Python destroys these nodes. Others forget them within DDS's lease."""
    for descriptor in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if found := _OWN_SEGMENT.fullmatch(os.readlink(descriptor)):
                os.unlink(found[1])
                os.unlink(found[0])
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(0)


def _first_line(error: Exception) -> str:
    return " ".join(str(error).split()).split(", at ")[0]
