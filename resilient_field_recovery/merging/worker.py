"""Slow work on a thread of its own, within a share of a core."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable

from .pace import LONGEST_WAIT

_IDLE = 0.2  # seconds between looks for work
# Seconds for which it may keep Python's lock from the node's thread, which asks for it again after
# each of NumPy's calls. With Python's own 5 ms, a large patch took half as long again.
_SWITCH = 0.0002
_PARTING = 5.0  # seconds that a stop waits for the work in hand
# glibc learns to keep ever larger freed blocks, and on a 60 m floor they came to 90 MB. So it is
# told the bytes from which it gives back a block (M_MMAP_THRESHOLD), and the free end of its heap
# (M_TRIM_THRESHOLD). Left at 128 kB, the second doubles the CPU of a drawing.
_GIVE_BACK = {-3: 2**19, -1: 2**23}


class Worker:
    """Calls `work` again and again; it returns whether there was anything to do.

    Over time the thread takes `share` of a core at most, and it may save up `burst` seconds of CPU.
    Between two calls it rests for at least `pause` seconds, and never for more than a minute.
    """

    def __init__(
        self, work: Callable[[], bool], share: float, burst: float, *, pause: float = 0.0
    ) -> None:
        for option in _GIVE_BACK.items():
            getattr(ctypes.CDLL(None), "mallopt", lambda *_: 0)(*option)
        sys.setswitchinterval(_SWITCH)
        self._work, self._share, self._burst, self._pause = work, share, burst, pause
        self._stopped, self._up_to = threading.Event(), time.monotonic()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name=work.__name__, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        credit, then, rest = self._burst, time.monotonic(), 0.0
        try:
            while not self._stopped.wait(rest):
                before, began = time.thread_time(), time.monotonic()
                busy = self._work()
                now, self._up_to = time.monotonic(), began
                credit = min(credit + self._share * (now - then), self._burst)
                credit, then = credit - (time.thread_time() - before), now
                credit = max(credit, -self._share * LONGEST_WAIT)
                rest = max(-credit / self._share, self._pause, 0.0 if busy else _IDLE)
        except BaseException as error:
            self._error = error

    @property
    def behind(self) -> float:
        """The seconds since the last call that has ended began."""
        return time.monotonic() - self._up_to

    def check(self) -> None:
        """Raise if the thread has ended: a node that went on would publish a stale map."""
        if self._error:
            raise RuntimeError(f"a worker thread failed: {self._error!r}") from self._error

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(_PARTING)
