"""Driving a simulated team round a building, as people with joysticks and a floor plan would."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import cycle

import numpy as np
from scipy import spatial

from ..grid.cells import Array
from ..grid.pose import Pose
from ..grid.scans.mapper import Scan
from .wander import SPEED, steer_toward
from .ways import Ways

_SPACING = 3.5  # metres between goals, which gives a room about two
_MIDDLE = 4  # goals, or about two rooms
_AHEAD = 6  # places: how far along its way a robot aims
_ARRIVED = 0.8  # metres; a box or a team-mate may stand on the goal
_PATIENCE = 4.0  # times as long as the way takes at full speed


class Patrol:
    """One robot's round: legs of goals, over and over, and in each the nearest goal first."""

    def __init__(self, ways: Ways, legs: list[list[int]]) -> None:
        self._ways, self.legs = ways, legs
        self.legs_done = 0
        self._here = 0
        self._goals = self._in_order()
        self._metres, self._onward = np.zeros(0), np.zeros(0, int)
        self._deadline = -math.inf

    def steer(self, pose: Pose, scan: Scan, now: float) -> tuple[float, float]:
        """Speed and turn rate, for a pose in the plan's frame. A goal out of reach is given up."""
        self._here = aim = self._ways.nearest(pose.x, pose.y)
        if now > self._deadline or self._metres[aim] < _ARRIVED:
            self._metres, self._onward = self._ways.to(next(self._goals))
            self._deadline = now + _PATIENCE * (self._metres[aim] + 1) / SPEED
        for _ in range(_AHEAD):
            aim = aim if self._onward[aim] < 0 else self._onward[aim]
        x, y = pose.inverse().apply(*self._ways.points[aim])
        return steer_toward(scan, math.atan2(y, x))

    def _in_order(self) -> Iterator[int]:
        for leg in cycle(self.legs):
            left = list(leg)
            while left:
                yield left.pop(int(self._ways.to(self._here)[0][left].argmin()))
            self.legs_done += 1


def patrols(ways: Ways, starts: Mapping[str, Pose], liars: Collection[str]) -> dict[str, Patrol]:
    """All go to the middle of the building, since maps are placed by what they have in common.

    Then each takes the part that is nearest to its start. An honest robot takes a liar's part too.
    """
    goals = _goals(ways)
    from_middle = ways.to(ways.nearest(*ways.points.mean(axis=0)))[0][goals]
    middle, rest = np.split(goals[from_middle.argsort(kind="stable")], [_MIDDLE])
    metres = {name: ways.to(ways.nearest(x, y))[0][rest] for name, (x, y, _) in starts.items()}
    rounds = {}
    for name, own in metres.items():
        rivals = [far for other, far in metres.items() if other == name or other not in liars]
        rounds[name] = Patrol(ways, [middle.tolist(), rest[own <= np.min(rivals, axis=0)].tolist()])
    return rounds


def _goals(ways: Ways) -> Array:
    """The roomiest place first, and then each roomiest that is not close to an earlier one."""
    tree, taken, goals = spatial.cKDTree(ways.points), np.zeros(len(ways.points), bool), []
    for place in np.argsort(-ways.clearance, kind="stable"):
        if not taken[place]:
            goals.append(place)
            taken[tree.query_ball_point(ways.points[place], _SPACING)] = True
    return np.array(goals)
