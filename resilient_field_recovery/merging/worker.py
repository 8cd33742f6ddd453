"""Slow work on a thread of its own, within a share of a core."""

import ctypes
import threading
import time
from collections.abc import Callable

_IDLE = 0.2  # seconds between looks for work
_PARTING = 5.0  # seconds that a stop waits for the work in hand
# glibc keeps what each thread has freed, and on a 60 m floor that grew to 150 MB.
_give_back = getattr(ctypes.CDLL(None), "malloc_trim", lambda _: 0)


class Worker:
    """Calls `work` again and again; it returns whether there was anything to do.

    Over time the thread takes `share` of a core at most. It may save up `burst` seconds of CPU,
    and `work` is told to be thrifty once it has spent `spare` of those. Between two calls it
    rests for at least `pause` seconds. It also gets what its `lender` cannot save up.
    """

    def __init__(
        self,
        work: Callable[[bool], bool],
        share: float,
        burst: float,
        spare: float = 0.0,
        *,
        pause: float = 0.0,
    ) -> None:
        self.lender: Worker | None = None
        self._unused = 0.0  # seconds of its share, in all
        self._reserve = burst - spare
        self._work, self._share, self._burst, self._pause = work, share, burst, pause
        self._stopped = threading.Event()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name=work.__name__, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        credit, then, rest, borrowed = self._burst, time.monotonic(), 0.0, 0.0
        try:
            while not self._stopped.wait(rest):
                before = time.thread_time()
                busy = self._work(credit < self._reserve)
                if busy:
                    _give_back(0)
                now = time.monotonic()
                credit += self._share * (now - then)
                self._unused += max(credit - self._burst, 0.0)
                lent = self.lender._unused if self.lender else 0.0
                credit, borrowed = min(credit + lent - borrowed, self._burst), lent
                credit, then = credit - (time.thread_time() - before), now
                rest = max(-credit / self._share, self._pause, 0.0 if busy else _IDLE)
        except BaseException as error:
            self._error = error

    def check(self) -> None:
        """Raise if the thread has ended: a node that went on would publish a stale map."""
        if self._error:
            raise RuntimeError(f"a worker thread failed: {self._error!r}") from self._error

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(_PARTING)
