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
# Gazebo's window sometimes hangs as it closes, and `gz sim` then kills it after about six.
_STAGES = (signal.SIGINT, 8.0), (signal.SIGTERM, 0.5), (signal.SIGKILL, 1.0)


def keep(command: list[str]) -> int:
    """Returns the command's exit status, or 0 if it was told to stop."""
    launch, told = os.getppid(), []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: told.append(True))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    child = subprocess.Popen(
        command,
        start_new_session=True,  # so that a terminal's Ctrl-C reaches it only through this process
        preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )
    while child.poll() is None and not told and os.getppid() == launch:
        time.sleep(_POLL)
    status = 0 if told else child.returncode or 0
    for number, seconds in _STAGES:
        if _all_end_on(number, seconds, child):
            break
    return status if status >= 0 else 128 - status


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, int(value), 0, 0, 0)


def _descendants(*, children_only: bool) -> list[int]:
    children: dict[int, list[int]] = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # it has ended meanwhile
            parent = int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(folder.name))
    found = children.pop(os.getpid(), [])
    for process in [] if children_only else found:
        found += children.pop(process, [])
    return found


def _all_end_on(number: int, seconds: float, child: "subprocess.Popen[bytes]") -> bool:
    """Send each process a signal once, and wait for all of them to end.

    SIGINT goes only to the command and to orphans. `gz sim` passes it on to its window and then
    to its server, and ends in a traceback if it gets a second signal meanwhile.
    """
    deadline, told = time.monotonic() + seconds, set[int]()
    try:
        while time.monotonic() < deadline:
            found = _descendants(children_only=number == signal.SIGINT)
            for process in set(found or ([child.pid] if child.poll() is None else [])) - told:
                told.add(process)
                with suppress(OSError):
                    os.kill(process, number)
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(_POLL)
    except ChildProcessError:
        return True
    return False


if __name__ == "__main__":
    sys.exit(keep(sys.argv[1:]))
