"""A robot's recent poses, to tell where it was at a given time."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ..pose import Pose

_KEPT = 2000  # poses: ten seconds at 200 Hz
_REACH = 0.5  # seconds for which a motion is taken to go on; a TurtleBot 4's odometry lags by 0.32
_GAP = 1.0  # seconds between two stamps that arrive together, beyond which their clocks differ
_STALE = 5.0  # seconds after its arrival at which even a standing robot's pose is no longer used
_STANDING = 0.01  # metres, and radians, a second


class Fix(NamedTuple):
    stamp: float
    pose: Pose
    arrived: float = 0.0  # on the receiver's steady clock

    def through(self, other: "Fix", stamp: float) -> Pose:
        """The pose at `stamp` of a steady motion through this fix and another."""
        span = other.stamp - self.stamp
        return self.pose.toward(other.pose, (stamp - self.stamp) / span) if span else other.pose


def apart(one: Pose, other: Pose) -> tuple[float, float]:
    """The metres and the radians between two poses."""
    return math.dist(one[:2], other[:2]), abs(math.remainder(other.yaw - one.yaw, math.tau))


class Track:
    """Interpolates, since a turning robot's newest pose would smear its walls."""

    def __init__(self) -> None:
        self.fixes: deque[Fix] = deque(maxlen=_KEPT)

    def add(self, fix: Fix) -> None:
        while self.fixes and fix.stamp <= self.fixes[-1].stamp:  # a repeat, or a clock set back
            self.fixes.pop()
        self.fixes.append(fix)

    def path(self, stamps: Sequence[float], arrived: float, *, late: bool) -> list[Pose] | None:
        """The poses at the times of a message, or None if they are not known.

        Until the message is `late`, they are known only once a fix is as new as the last of them.
        """
        fixes = self.fixes
        if not fixes or arrived - fixes[-1].arrived > _STALE:
            return None
        if not (stamps[0] and fixes[-1].stamp):  # a driver that does not stamp
            return [fixes[-1].pose]
        if not fixes[0].stamp <= min(stamps) <= max(stamps) <= fixes[-1].stamp:
            if not late:
                return None
            # On another clock, the sweep is taken to end at the fix that came just before it.
            newest = fixes[max(0, bisect_right(fixes, arrived, key=lambda fix: fix.arrived) - 1)]
            if 0 <= arrived - newest.arrived < _REACH and abs(stamps[0] - newest.stamp) > _GAP:
                stamps = [stamp - max(stamps) + newest.stamp for stamp in stamps]
        poses = [pose for stamp in stamps if (pose := self.at(stamp))]
        return poses if len(poses) == len(stamps) else None

    def at(self, stamp: float) -> Pose | None:
        """The pose at a time, unless that is too far from every fix. There must be one fix."""
        fixes = self.fixes
        if len(fixes) == 1:
            return fixes[0].pose
        index = min(max(1, bisect_left(fixes, stamp, key=lambda fix: fix.stamp)), len(fixes) - 1)
        before, after = fixes[index - 1], fixes[index]
        if before.stamp - _REACH <= stamp <= after.stamp + _REACH:
            return before.through(after, stamp)
        standing = max(apart(before.pose, after.pose)) < _STANDING * (after.stamp - before.stamp)
        return (after if stamp > after.stamp else before).pose if standing else None
