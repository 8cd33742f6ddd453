"""A simulated robot that maps a few rooms of one generated building, and then waits for goals."""

import math
import zlib
from collections import deque
from contextlib import suppress

import numpy as np

from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.scans.mapper import Scan
from .survey import scans_along, slam_map, tour
from .terrain import floor_plan

STEP = 0.25  # metres
_RESOLUTION = 0.05
_BETWEEN_SCANS = 0.75  # metres
_HALL = (1, 1), (2, 1)  # the rooms that all robots see, as (column, row) of four by three
_ROOMS = [(col, row) for col in range(4) for row in range(3) if (col, row) not in _HALL]


class Rover:
    """All have the same building. A robot's name decides where it starts, and where it drives."""

    def __init__(self, name: str) -> None:
        self.plan = floor_plan(_RESOLUTION, np.random.default_rng(0))
        self._rng = rng = np.random.default_rng(zlib.crc32(name.encode()))
        height, width = np.multiply(self.plan.shape, _RESOLUTION)
        rooms = [*_HALL, *rng.permutation(_ROOMS)[:3]]
        goals = [  # each room is seen from both sides of its crate
            ((col + along) * width / 4, (row + along) * height / 3)
            for col, row in rooms
            for along in np.add((0.3, 0.7), rng.uniform(-0.1, 0.1))
        ]
        self._way = deque(tour(self.plan, _RESOLUTION, goals, STEP))
        self._at = self._way[0]
        self.frame = self._at._replace(yaw=rng.uniform(-math.pi, math.pi))  # its SLAM's
        self._scans: dict[tuple[int, int], tuple[Pose, Scan]] = {}  # one for each spot
        self._map: Raster | None = None
        self.step()

    @property
    def pose(self) -> Pose:
        """In its own frame."""
        return self.frame.inverse().compose(self._at).wrapped()

    def go_to(self, goal: Pose) -> None:
        """The goal is in its own frame."""
        self._way.clear()
        with suppress(ValueError):  # it is within a step or two already
            ends = [self._at[:2], self.frame.compose(goal)[:2]]
            self._way.extend(tour(self.plan, _RESOLUTION, ends, STEP))

    def step(self) -> None:
        self._at = self._way.popleft() if self._way else self._at
        spot = int(self._at.x / _BETWEEN_SCANS), int(self._at.y / _BETWEEN_SCANS)
        if spot not in self._scans:
            self._scans[spot] = scans_along(self.plan, _RESOLUTION, [self._at], self._rng)[0]
            self._map = None

    def map(self) -> Raster:
        self._map = self._map or slam_map(list(self._scans.values()), self.frame, _RESOLUTION)
        return self._map
