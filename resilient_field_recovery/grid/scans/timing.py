"""Finding when a scan's beams were measured, where the driver does not keep to the rule.

By the rule, the stamp is the time of the first beam and the others follow it. In the TurtleBot 4
bag they precede it, so that keeping to the rule would double the smear of a turn.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..cells import Array
from ..pose import Pose
from .beams import Scan
from .track import Fix, Track

# The times of the first and the last beam, in sweeps after the stamp: by the rule; stamped at the
# sweep's end; each of those in reverse order; and already corrected for the motion.
_HABITS = (0, 1), (-1, 0), (1, 0), (0, -1), (0, 0)

_TELLING = 0.02  # radians by which two sweeps must differ in their turn: 8 cm at 4 m
_RECENT = 2.0  # seconds after which a scan is too old to compare with
_MATCH = 0.05  # metres between two returns from the same surface
_RETURNS = 360  # of a scan, at most, are compared
# A habit's lead grows by the share of returns that it matches beyond those that the rule does. One
# scan adds at most _STEP, so that a jump in the pose cannot decide.
_STEP, _CONVINCING, _FADING = 0.15, 0.5, 0.98
# A comparison costs as much as mapping the scan, so after this many only one in _RECENT is made.
_EAGER = 25


class _Sweep(NamedTuple):
    stamp: float
    turn: float
    scan: Scan
    paths: list[list[Pose]]  # by habit


class Timing:
    """Keeps to the rule until another habit makes scans agree clearly better with earlier ones."""

    def __init__(self) -> None:
        self._track, self._leads = Track(), np.zeros(len(_HABITS))
        self._habit = self._compared = 0
        self._earlier: _Sweep | None = None

    def path(self, scan: Scan, stamps: Sequence[float], poses: Sequence[Pose]) -> list[Pose]:
        """The lidar's poses from the first beam to the last, given those that the rule implies."""
        if len(poses) < 2 or stamps[-1] <= stamps[0]:  # a driver that counts down has thought of it
            return list(poses)
        for stamp, pose in zip(stamps, poses, strict=True):
            self._track.add(Fix(stamp, pose))
        start, span, last = stamps[0], stamps[-1] - stamps[0], len(poses) - 1
        before = [self._track.at(start - span * step / last) for step in range(last, 0, -1)]
        around = [pose for pose in (*before, *poses) if pose]
        if len(around) <= 2 * last:  # the sweep before this one is not known
            return list(poses)
        paths = [
            [around[last * (1 + first) + step * (final - first)] for step in range(last + 1)]
            for first, final in _HABITS
        ]
        turn = math.remainder(around[-1].yaw - around[0].yaw, math.tau) / 2
        self._learn(_Sweep(start, turn, scan, paths))
        return paths[self._habit]

    def _learn(self, sweep: _Sweep) -> None:
        earlier = self._earlier
        if earlier is None or not 0 < sweep.stamp - earlier.stamp < _RECENT:
            self._earlier, self._compared = sweep, min(self._compared, _EAGER - 1)
        # In a steady turn, all habits look alike.
        elif self._compared < _EAGER and abs(sweep.turn - earlier.turn) > _TELLING:
            self._compared += 1
            shares = np.array([
                _matched(_points(earlier.scan, one), _points(sweep.scan, other))
                for one, other in zip(earlier.paths, sweep.paths, strict=True)
            ])  # fmt: skip
            self._leads = _FADING * self._leads + (shares - shares[0]).clip(-_STEP, _STEP)
            best = int(self._leads.argmax())
            if self._leads[best] > (self._leads[self._habit] if self._habit else _CONVINCING):
                self._habit = best


def _points(scan: Scan, path: Sequence[Pose]) -> Array:
    beams = np.flatnonzero(scan.returns())
    beams = beams[:: max(1, math.ceil(beams.size / _RETURNS))]
    x, y, heading = scan.rays(path, beams)
    far = scan.ranges[beams]
    return np.column_stack([x + far * np.cos(heading), y + far * np.sin(heading)])


def _matched(earlier: Array, later: Array) -> float:
    if not (earlier.size and later.size):
        return 0.0
    return float(np.isfinite(cKDTree(earlier).query(later, distance_upper_bound=_MATCH)[0]).mean())
