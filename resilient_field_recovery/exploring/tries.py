"""The goals that came to nothing, so that no place is tried for ever."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..grid.cells import Array
from .roadmap import Roadmap

MOST = 3  # tries at one place
SAME = 0.3  # metres within which two goals are one
_KEPT = 2000  # dropped goals


class Try(NamedTuple):
    point: complex
    metres: float  # of the floor in view that it counts for
    weight: float
    until: float  # when the place may be tried again


class Tries:
    def __init__(self) -> None:
        self.all: list[Try] = []
        self._dropped: deque[complex] = deque(maxlen=_KEPT)

    def on(self, roadmap: Roadmap, nodes: Array, now: float) -> tuple[Array, Array]:
        """For each of these nodes, how often it has been tried, and whether it must wait."""
        fields = np.array(self.all, complex).reshape(-1, 4).T
        (metres, weights, until), places = fields[1:].real, roadmap.points[nodes]
        trees = (KDTree(points[:, None].copy().view(float)) for points in (places, fields[0]))
        pairs = KDTree.sparse_distance_matrix(*trees, metres.max(initial=0), output_type="ndarray")
        pairs = pairs[pairs["v"] <= metres[pairs["j"]]]
        near, tries = pairs["i"], pairs["j"]
        seen = roadmap.in_view(places[near], fields[0][tries])
        counts = np.bincount(near, weights[tries] * seen, nodes.size)
        return counts, np.bincount(near, seen & (now < until[tries]), nodes.size) > 0

    def drop(self, point: complex) -> None:
        """Note a goal whose reason went away before the robot got there."""
        self._dropped.append(point)

    def was_dropped(self, point: complex) -> bool:
        return any(abs(point - other) < SAME for other in self._dropped)
