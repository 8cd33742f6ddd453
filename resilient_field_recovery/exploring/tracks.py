"""Where each robot has been, and so which floor it has read.

This goes by positions and not by maps. A map that claims the whole building is no witness, and a
robot that claims to have been everywhere is only one.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from ..grid.cells import Array
from .roadmap import Roadmap

_STRIDE = 0.5  # metres between the points of a track
_KEPT = 20_000  # points of each robot, which is 10 km
_LATELY = 6  # points, from which a team-mate's map may not have come yet
_ASKED = 4  # of a track's points, the nearest that may have seen a place
_IDLE = 20.0  # seconds for which a robot may stand, and still be taken to explore
_FASTEST, _LEAP = 2.0, 2.0  # metres a second, and metres more that a better placement may add


def rounded(point: complex) -> tuple[int, int]:
    return round(point.real / _STRIDE), round(point.imag / _STRIDE)


class Visits:
    """One robot's track, as the spots that it has been at."""

    def __init__(self, now: float, point: complex) -> None:
        self._points = {rounded(point): point}
        self._last = deque([point], _LATELY)
        self._moved, self._leapt = now, -math.inf

    def add(self, now: float, point: complex) -> None:
        if len(self._points) < _KEPT:
            self._points.setdefault(rounded(point), point)
        if (gap := abs(point - self._last[-1])) > _STRIDE:
            if gap > _LEAP + _FASTEST * (now - self._moved):
                self._leapt = now
            self._last.append(point)
            self._moved = now

    @property
    def points(self) -> Array:
        return np.array(list(self._points.values()))

    def at_work(self, now: float) -> Array:
        """Its last few metres, if it drives as a robot can. One that is paused, stuck or done has
        none, and nor has one that claims to be now here and now there."""
        return np.array(
            self._last if now - self._moved < _IDLE < now - self._leapt else [], complex
        )

    def has_read(self, roadmap: Roadmap, places: Array, metres: float) -> Array:
        """Which of these places it has had in view within so many metres."""
        track, read = self.points, np.zeros(places.size, bool)
        tree = KDTree(track[:, None].view(float))
        _, nearest = tree.query(places[:, None].view(float), _ASKED, distance_upper_bound=metres)
        for index in nearest.T:
            ask = ~read & (index < track.size)
            read[ask] = roadmap.in_view(places[ask], track[index[ask]])
        return read


class Tracks(dict[str, Visits]):
    def note(self, now: float, positions: Mapping[str, complex]) -> None:
        for name, point in positions.items():
            if name not in self:
                self[name] = Visits(now, point)
            self[name].add(now, point)
