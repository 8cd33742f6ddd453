"""Where a robot goes to be out of the way."""

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap

_FARTHEST = 5.0  # metres of driving
_CLEAR = 2.5  # metres from whatever is in the way
_ROOMS = 0.0, 0.4, 0.8  # metres of floor round a robot; with the last, any team-mate can pass


def aside(
    roadmap: Roadmap, metres: Array, obstacle: complex, rng: np.random.Generator
) -> int | None:
    """A node with room round it, away from an obstacle and on this side of it.

    It is drawn from the best, so that a robot which is still in the way next tries another.
    """
    gaps = np.abs(roadmap.points - obstacle)
    nodes = np.flatnonzero(metres < np.minimum(roadmap.metres_from_point(obstacle), _FARTHEST))
    if not nodes.size:
        return None
    scores = np.minimum(gaps[nodes], _CLEAR) + 0.5 * _room(roadmap)[nodes]
    return int(nodes[np.argmax(scores + rng.uniform(0, 0.5, nodes.size))])


def parking(roadmap: Roadmap, metres: Array) -> int | None:
    """The nearest of the nearby nodes with the most room; None if the robot is at one."""
    room = np.where(metres < _FARTHEST, _room(roadmap), -1)
    node = np.where(room == room.max(), metres, np.inf).argmin()
    return int(node) if metres[node] else None


def _room(roadmap: Roadmap) -> Array:
    return np.asarray(np.sum([roadmap.room(metres) for metres in _ROOMS], axis=0))
