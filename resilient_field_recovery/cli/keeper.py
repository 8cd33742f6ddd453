"""Run a command, and see that no process it started outlives it or the launch. For Linux.

`gz sim` puts its server and its window in process groups of their own, which no signal from the
launch reaches. This runs as a script, `python keeper.py COMMAND...`, and imports nothing of ours.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1  # `gz sim` is sent a signal if this process is killed, and passes it on
_PR_SET_CHILD_SUBREAPER = 36  # orphans become this process's children, so they can be found
_POLL = 0.1  # seconds
# Seconds allowed after each signal. The launch kills this process ten seconds after its own first.
_STAGES = (signal.SIGINT, 5.0), (signal.SIGTERM, 2.0), (signal.SIGKILL, 1.0), (signal.SIGKILL, 1.0)


def keep(command: list[str]) -> int:
    """Returns the command's exit status, or 0 if it was told to stop."""
    launch, told = os.getppid(), []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: told.append(True))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    child = subprocess.Popen(command, preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM))
    while child.poll() is None and not told and os.getppid() == launch:
        time.sleep(_POLL)
    status = 0 if told else child.returncode or 0
    for number, seconds in _STAGES:
        for process in _descendants() or ([] if child.poll() is not None else [child.pid]):
            with suppress(OSError):
                os.kill(process, number)
        if _all_end_within(seconds):
            break
    return status if status >= 0 else 128 - status


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, int(value), 0, 0, 0)


def _descendants() -> list[int]:
    children: dict[int, list[int]] = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # it has ended meanwhile
            parent = int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(folder.name))
    found = [os.getpid()]
    for process in found:
        found += children.pop(process, [])
    return found[1:]


def _all_end_within(seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    try:
        while time.monotonic() < deadline:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(_POLL)
    except ChildProcessError:
        return True
    return False


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1:]))
