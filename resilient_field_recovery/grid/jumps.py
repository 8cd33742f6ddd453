"""Telling a jump in a robot's localisation from its driving."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from .pose import Pose
from .scans import Fit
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
# The share of a scan by which it must prefer another pose. A late stamp looks like an error in
# heading, so that takes more; in the TurtleBot 4 bag no scan prefers another by even 0.01.
_MARGIN, _TURN_MARGIN = 0.05, 0.15
_LOST = 0.3  # of a scan: so much contradiction is too much, whatever the robot did


class Jumps:
    """The pose raises the suspicion, and the scan decides."""

    def __init__(self) -> None:
        self._past: deque[Fix] = deque(maxlen=64)
        self._stamp = self._unsettled = 0.0

    def void(self, fix: Fix, fit: Callable[[Pose], Fit]) -> bool:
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
            self._unsettled = _SPREAD
            past.clear()
        past.append(fix)
        while len(past) > 2 and fix.stamp - past[1].stamp > _SPREAD:
            past.popleft()
        return void

    def _jumped(self, fix: Fix, fit: Callable[[Pose], Fit]) -> bool:
        past, last = self._past, self._past[-1]
        seconds = fix.stamp - last.stamp
        # Where the robot would be had it gone on as in its last step, or as a moment ago.
        steps = {(past[max(0, len(past) - 2)], last), (past[0], past[min(1, len(past) - 1)])}
        expected = [(one.through(two, fix.stamp), fix.stamp - two.stamp) for one, two in steps]
        if seconds > _SPREAD:  # after a gap, it may as well have stood still
            expected.append((last.pose, 0.0))
        suspects = [
            (pose, _MARGIN if shifted else _TURN_MARGIN)
            for pose, ahead in expected
            for shifted, turned in [_USUAL.exceeded(pose, fix.pose, ahead)]
            if shifted or turned
        ]
        if not suspects:
            return False
        given = fit(fix.pose)
        if given.contradicted > _LOST > given.confirmed:
            return True

        def drivable(pose: Pose) -> bool:
            return not any(_POSSIBLE.exceeded(last.pose, pose, seconds))

        for pose, margin in suspects:
            # After a step that no robot drives, a scan that fits either pose does not clear it.
            abrupt = drivable(pose) and not drivable(fix.pose)
            if abrupt or given.contradicted > margin:
                other = fit(pose)
                cleaner = given.contradicted - other.contradicted
                closer = other.confirmed - given.confirmed
                if cleaner + closer > -_MARGIN if abrupt else min(cleaner, closer) > margin:
                    return True
        return False
