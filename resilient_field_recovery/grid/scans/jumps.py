"""Telling a jump in a robot's localisation from its driving."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..pose import Pose
from .mapper import Agreement
from .track import Fix, apart


class _Allowance(NamedTuple):
    """A distance and an angle, each of which grows with time."""

    metres: float
    speed: float
    radians: float
    spin: float

    def exceeded(self, one: Pose, other: Pose, seconds: float) -> tuple[bool, bool]:
        shift, turn = apart(one, other)
        return shift > self.metres + self.speed * seconds, turn > self.radians + self.spin * seconds


# A pose this near to where the robot was heading is a small correction, or a change of speed. With
# 0.25 m and 0.5 m/s, most jumps of 0.3 m went unnoticed.
_USUAL = _Allowance(0.15, 0.1, 0.04, 0.1)
_POSSIBLE = _Allowance(0.25, 3.0, 0.1, 5.0)  # a step beyond this is unlikely to have been driven
_SPREAD = 0.6  # seconds over which interpolation may spread a jump: poses at 2 Hz, and a scan
_MARGIN, _TURN_MARGIN = 0.05, 0.15  # the share of a scan by which it must prefer another pose
# A mistimed scan also prefers another heading as a turn begins or ends: by 0.12 rad in the
# TurtleBot 4 bag, taken on trust. So a turn under _MISTIMED radians is a jump only if the
# robot's spin then goes back to within _SAME_SPIN rad/s of what it was.
_MISTIMED, _SAME_SPIN = 0.25, 0.1
_LOST = 0.3  # of a scan: so much contradiction is too much, whatever the robot did
_NONE = -math.inf, 0.0


class Jumps:
    """The pose raises the suspicion, and the scan decides."""

    def __init__(self) -> None:
        self._past: deque[Fix] = deque(maxlen=64)
        self._stamp = self._unsettled = 0.0
        self._pending = _NONE  # when a small turn looked like a jump, and the spin before

    def void(self, fix: Fix, fit: Callable[[Pose], Agreement]) -> bool:
        """Whether what was mapped before a scan is now misplaced.

        `fit` compares the map with the scan, as if it had been made from a given pose. After a
        jump the answer stays yes for a moment, since the next scans may be halfway through it.
        """
        past = self._past
        step = fix.stamp - self._stamp
        if past and not step > 0:  # no stamps, or a clock set back
            step = fix.arrived - past[-1].arrived
        self._stamp = fix.stamp
        fix = fix._replace(stamp=past[-1].stamp + step if past else 0.0)
        if past and self._unsettled > 0:
            self._unsettled -= step
            past.clear()
            void = True
        elif void := bool(past) and self._jumped(fix, fit):
            self._unsettled, self._pending = _SPREAD, _NONE
            past.clear()
        past.append(fix)
        while len(past) > 2 and fix.stamp - past[1].stamp > _SPREAD:
            past.popleft()
        return void

    def _jumped(self, fix: Fix, fit: Callable[[Pose], Agreement]) -> bool:
        past, last = self._past, self._past[-1]
        seconds = fix.stamp - last.stamp
        since, spin = self._pending
        if fix.stamp - since <= _SPREAD and abs(_spin(last, fix) - spin) < _SAME_SPIN:
            return True

        # Where the robot would be had it gone on as in its last step, or as a moment ago.
        steps = [(past[max(0, len(past) - 2)], last), (past[0], past[min(1, len(past) - 1)])]
        if seconds > _SPREAD:  # after a gap, it may as well have stood still
            steps.append((last._replace(stamp=fix.stamp),) * 2)
        suspects = [
            (pose, shifted, _spin(one, two))
            for one, two in dict.fromkeys(steps)
            for pose in [one.through(two, fix.stamp)]
            for shifted, turned in [_USUAL.exceeded(pose, fix.pose, fix.stamp - two.stamp)]
            if shifted or turned
        ]
        if not suspects:
            return False
        given = fit(fix.pose)
        if given.contradicted > _LOST > given.confirmed:
            return True

        def drivable(pose: Pose) -> bool:
            return not any(_POSSIBLE.exceeded(last.pose, pose, seconds))

        for pose, shifted, spin in suspects:
            if drivable(pose) and not drivable(fix.pose):
                # After a step that no robot drives, a scan that fits either pose does not clear it.
                if sum(_gains(given, fit(pose))) > -_MARGIN:
                    return True
                continue
            margin = _MARGIN if shifted else _TURN_MARGIN
            if given.contradicted > margin and min(_gains(given, fit(pose))) > margin:
                if shifted or apart(pose, fix.pose)[1] > _MISTIMED:
                    return True
                if fix.stamp - self._pending[0] > _SPREAD:
                    self._pending = fix.stamp, spin
        return False


def _gains(given: Agreement, other: Agreement) -> tuple[float, float]:
    return given.contradicted - other.contradicted, other.confirmed - given.confirmed


def _spin(one: Fix, two: Fix) -> float:
    seconds = two.stamp - one.stamp
    return math.remainder(two.pose.yaw - one.pose.yaw, math.tau) / seconds if seconds else 0.0
