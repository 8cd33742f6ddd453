"""Where a robot goes to be out of the way."""

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap

_FARTHEST = 5.0  # metres of driving
_CLEAR = 2.5  # metres from whatever is in the way
ROOMS = 0.0, 0.4, 0.8  # metres of floor round a robot; with the last, any team-mate can pass


def aside(
    roadmap: Roadmap, metres: Array, obstacle: complex, rng: np.random.Generator
) -> int | None:
    """A node with room round it, away from an obstacle and on this side of it.

    It is drawn from the best, so that a robot which is still in the way next tries another.
    """
    gaps = np.abs(roadmap.points - obstacle)
    nodes = np.flatnonzero((metres < _FARTHEST) & (metres < gaps * 1.1))
    if not nodes.size:
        return None
    room = np.sum([roadmap.room(one)[nodes] for one in ROOMS], axis=0)
    scores = np.minimum(gaps[nodes], _CLEAR) + 0.5 * room + rng.uniform(0, 0.5, nodes.size)
    return int(nodes[scores.argmax()])


def parking(roadmap: Roadmap, metres: Array) -> int | None:
    """The nearest node at which a robot blocks no door; None if it is at one, or none is near."""
    ways = np.where(roadmap.room(ROOMS[1]), metres, np.inf)
    return int(ways.argmin()) if ROOMS[1] < ways.min() < _FARTHEST else None
