"""Where each robot has been, and so which floor it has read.

This goes by positions and not by maps. A map that claims the whole building is no witness, and a
robot that claims to have been everywhere is only one.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..grid.cells import Array
from .roadmap import Roadmap

STRIDE = 0.5  # metres between the points of a track
_KEPT = 20_000  # points of each robot, which is 10 km
_ASKED = 4  # of a track's points, the nearest that may have seen a place
_IDLE = 20.0  # seconds for which a robot may stand, and still be taken to explore
_FASTEST, _LEAP = 2.0, 2.0  # metres a second, and metres more that a better placement may add


def rounded(point: complex) -> tuple[int, int]:
    return round(point.real / STRIDE), round(point.imag / STRIDE)


class _Motion(NamedTuple):
    point: complex
    seen: float  # when it got there
    leapt: float  # when it last moved faster than a robot can


class Tracks:
    def __init__(self) -> None:
        self._points: dict[str, dict[tuple[int, int], complex]] = {}
        self._lately = {}
        self._motions: dict[str, _Motion] = {}

    def note(self, now: float, positions: Mapping[str, complex]) -> None:
        for name, point in positions.items():
            points = self._points.setdefault(name, {})
            if len(points) < _KEPT:
                points.setdefault(rounded(point), point)
            last = self._motions.setdefault(name, _Motion(point, now, -math.inf))
            from collections import deque
            self._lately.setdefault(name, deque([point], 6))
            if (gap := abs(point - last.point)) > STRIDE:
                self._lately[name].append(point)
                leapt = gap > _LEAP + _FASTEST * (now - last.seen)
                self._motions[name] = _Motion(point, now, now if leapt else last.leapt)

    def is_busy(self, name: str, now: float) -> bool:
        """Whether it drives as a robot can. One that is paused, stuck or done leaves its share to
        the others, and so does one that claims to be now here and now there."""
        motion = self._motions[name]
        return now - motion.seen < _IDLE < now - motion.leapt

    def of(self, name: str) -> Array:
        return np.array(list(self._points[name].values()))

    @property
    def has_company(self) -> bool:
        return len(self._points) > 1

    def readers(self, roadmap: Roadmap, nodes: Array, metres: float) -> dict[str, Array]:
        """For each robot, which of these nodes it has had in view within so many metres."""
        places, found = roadmap.points[nodes], {}
        for name in self._points:
            track, read = self.of(name), np.zeros(nodes.size, bool)
            tree = KDTree(track[:, None].view(float))
            _, nearest = tree.query(places[:, None].view(float), _ASKED, 0, 2, metres)
            for index in nearest.T:
                ask = ~read & (index < track.size)
                read[ask] = roadmap.in_view(places[ask], track[index[ask]])
            found[name] = read
        return found
