"""The goals that came to nothing, so that no place is tried for ever."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap

MOST = 3  # tries at one place
_SAME = 0.3  # metres
_KEPT = 2000  # dropped goals


class _Try(NamedTuple):
    point: complex
    metres: float  # of the floor in view that it counts for
    weight: float
    until: float  # the place is left alone


class Tries:
    def __init__(self) -> None:
        self._tries: list[_Try] = []
        self._dropped: deque[complex] = deque(maxlen=_KEPT)

    def add(self, point: complex, metres: float, weight: float, until: float) -> None:
        self._tries.append(_Try(point, metres, weight, until))

    def on(self, roadmap: Roadmap, now: float) -> tuple[Array, Array]:
        """For each node, how often it has been tried, and whether it must wait for the next."""
        counts, waiting = np.zeros(roadmap.points.size), np.zeros(roadmap.points.size, bool)
        for point, metres, weight, until in self._tries:
            nodes = roadmap.around(point, metres)
            counts[nodes] += weight
            waiting[nodes] |= now < until
        return counts, waiting

    def drop(self, point: complex) -> None:
        """Note a goal whose reason went away before the robot got there."""
        self._dropped.append(point)

    def was_dropped(self, point: complex) -> bool:
        return any(abs(point - other) < _SAME for other in self._dropped)
