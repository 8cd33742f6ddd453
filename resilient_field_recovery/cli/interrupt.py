"""Ctrl-C ends a command with status 130 and no traceback, whenever it comes.

A KeyboardInterrupt lets work in hand clear up. But an extension module that is being imported may
turn it into an ImportError or crash on it, and a finaliser swallows it. There the process ends.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

STATUS = 130


def guarded(command: Callable[[], int]) -> int:
    """Run the command that this process was started for, and return its exit status."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return command()  # as in a shell's background job, which ignores Ctrl-C
    pressed = False

    def on_interrupt(_: int, frame: FrameType | None) -> None:
        nonlocal pressed
        if pressed or _importing(frame):
            os._exit(STATUS)
        pressed = True
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, on_interrupt)
    sys.unraisablehook = lambda lost: os._exit(STATUS) if pressed else sys.__unraisablehook__(lost)
    try:
        try:
            return command()
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the process is about to end anyway
    except BaseException:
        if pressed:  # whatever a library has made of the KeyboardInterrupt
            return STATUS
        raise


@contextmanager
def deferred() -> Iterator[None]:
    """Ctrl-C, `kill` and a closed terminal wait until this short work is done."""
    came: list[int] = []
    try:
        numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
        before = {n: signal.signal(n, lambda number, _: came.append(number)) for n in numbers}
    except ValueError:  # only the main thread is sent signals
        before = {}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for first in came[:1]:
            signal.raise_signal(first)


def _importing(frame: FrameType | None) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return frame is not None
