"""What is left to do on a map: frontiers, floor that lacks witnesses, and doubts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from .roadmap import Roadmap
from .tracks import Tracks

SPACING = 0.6  # metres between the places whose witnesses are counted
_DOUBTS = 50  # that are considered
_REPORTED = 3.0  # metres between the places that are reported


class Witnessed(NamedTuple):
    """Of the floor that can be reached."""

    wanted: Array  # the nodes that lack witnesses, and that this robot has not read
    share: float  # that has enough


def witnessed(
    roadmap: Roadmap, reachable: Array, tracks: Tracks, own: str, witnesses: int, metres: float
) -> Witnessed:
    """A robot has read what it had in view within so many metres. One witness needs no count,
    since whatever is on the map has been read by somebody."""
    nodes = roadmap.sample(SPACING) if witnesses > 1 else np.zeros(0, int)
    if not (nodes := nodes[reachable[nodes]]).size:
        return Witnessed(nodes, 1.0)
    read = tracks.readers(roadmap, nodes, metres)
    lacking = np.sum(list(read.values()), axis=0) < witnesses
    return Witnessed(nodes[lacking & ~read[own]], float(1 - lacking.mean()))


def viewpoints(roadmap: Roadmap, reachable: Array, doubts: Sequence[complex]) -> Array:
    """For each doubt, the nearest node that the robot can reach and has room at."""
    nodes = np.flatnonzero(reachable & roadmap.room(0)) if doubts else np.zeros(0, int)
    points = roadmap.points[nodes]
    nearest = [np.abs(points - doubt).argmin() for doubt in doubts[:_DOUBTS] if nodes.size]
    return np.asarray(nodes[nearest])


def a_few(points: Array) -> list[complex]:
    """Some of these points, such that each of the others is near one."""
    kept = []
    while points.size:
        kept.append(complex(points[0]))
        points = points[np.abs(points - points[0]) > _REPORTED]
    return kept
