"""Passing a signed roster from robot to robot, on a Trickle timer (RFC 6206)."""

from collections import deque

from ..wire.roster import Roster
from .links.link import Broadcast

ROSTERS = "rosters"  # their topic
_MAX_BYTES = 2**16
_READ = 8  # rosters in a step
_LONGEST = 32  # steps between offers


class RosterRelay:
    """A robot offers its roster at ever longer intervals. They begin again at one step when the
    roster changes, or when a team-mate offers an older one."""

    def __init__(self, link: Broadcast) -> None:
        self._link, self._offered = link, b""
        self._interval = self._left = 0
        self._waiting: deque[bytes] = deque(maxlen=_READ)
        link.hear_all(ROSTERS, lambda data: self._waiting.append(data[:_MAX_BYTES]), _READ)

    def step(self, roster: Roster) -> Roster | None:
        """Call it once a second, with the roster in force. Returns one that is to replace it."""
        heard, newest = [self._waiting.pop() for _ in range(len(self._waiting))], roster
        if not roster.seal:
            return None
        outdated = any(0 < roster.serial_of(packed) < roster.serial for packed in heard)
        if outdated or roster.seal != self._offered:
            self._offered, self._interval, self._left = roster.seal, 1, 0
        if not self._left:
            self._link.tell_all(ROSTERS, roster.packed())
            self._left, self._interval = self._interval, min(2 * self._interval, _LONGEST)
        self._left -= 1
        for packed in heard:
            newest = newest.successor(packed) or newest
        return None if newest is roster else newest
