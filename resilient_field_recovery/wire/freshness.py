"""Telling a restarted robot from a replayed one."""

import logging
import time
from pathlib import Path

from ..errors import InputError
from ..files import prepare_folder, read_bytes, write_text
from .frame import Checker, Serial

_log = logging.getLogger(__name__)

_STRANGERS = 4096


class Freshness:
    """Accepts each robot's serials in rising order only.

    With a roster that is for good, and memory is bounded by the roster. Without one, anybody could
    shut a robot out with one huge serial, so a serial is forgotten after `patience` rounds.
    """

    def __init__(self, checker: Checker, patience: int) -> None:
        self._checker = checker
        self._patience = patience
        self._newest: dict[str, tuple[Serial, int]] = {}

    def is_new(self, name: str, serial: Serial, now: int) -> bool:
        newest = self._newest.get(name)
        return (
            newest is None
            or serial > newest[0]
            or (self._checker.roster is None and now - newest[1] > self._patience)
        )

    def accept(self, name: str, serial: Serial, now: int) -> bool:
        """Whether a serial is new. If so, it and all before it are now old."""
        newest = self._newest.get(name)
        if newest is None:
            if self._checker.roster is None and len(self._newest) >= _STRANGERS:
                del self._newest[next(iter(self._newest))]
        elif serial <= newest[0] and not self.is_new(name, serial, now):
            return False
        self._newest[name] = serial, now
        return True

    def just_overtaken(self, name: str, serial: Serial, rounds: int) -> bool:
        """Whether a serial is older than the newest, but by no more than so many rounds."""
        newest = self._newest.get(name, (serial, 0))[0]
        return serial.boot == newest.boot and 0 < newest.round - serial.round <= rounds

    def of_an_earlier_start(self, name: str, serial: Serial) -> bool:
        return serial.boot < self._newest.get(name, (serial, 0))[0].boot

    def forget(self, name: str) -> None:
        """Start afresh with a robot whose key has changed."""
        self._newest.pop(name, None)


def next_boot(path: Path) -> int:
    """A number above that of every earlier start: by the clock, or by `path` if the clock reset."""
    boot = time.time_ns()
    try:
        stored = read_bytes(path, 64).strip() if path.exists() else b""
        if stored.isdigit() and int(stored) < 2**63:
            boot = max(boot, int(stored) + 1)
        prepare_folder(path.parent)
        write_text(path, f"{boot}\n")
    except (InputError, OSError) as error:
        _log.warning("%s; if the clock is set back, neighbours will refuse this robot", error)
    return boot


class WallClock:
    """The time in nanoseconds. It starts at `boot`, and follows every step of the system's clock
    forward but none back."""

    def __init__(self, boot: int) -> None:
        self._ahead = boot - time.monotonic_ns()
        self.was_reset = boot > time.time_ns()  # so it repeats the times of an earlier start

    def now(self) -> int:
        steady = time.monotonic_ns()
        self._ahead = max(self._ahead, time.time_ns() - steady)
        return steady + self._ahead
