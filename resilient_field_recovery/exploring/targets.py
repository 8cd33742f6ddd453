"""What is left to do on a map: frontiers, floor that lacks witnesses, and doubts."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..grid.cells import Array
from ..merging.merged import DOUBTS
from .roadmap import Roadmap
from .tracks import Visits

SPACING = 0.6  # metres between the places whose witnesses are counted
_SLIVER = 2  # of those places side by side, which are not worth a drive


class Witnessed(NamedTuple):
    """Of the floor that can be reached."""

    unread: Array  # the nodes that lack witnesses, and that this robot has not read
    share: float  # that has enough


class Quorum(NamedTuple):
    """How many robots must have had each place in view, and within how many metres."""

    witnesses: int
    metres: float


def count_near(these: Array, places: Array, metres: float) -> Array:
    """For each place, how many of these points are within so many metres. Rows are x and y."""
    return np.asarray(KDTree(these).query_ball_point(places, metres, return_length=True))


def witnessed(
    roadmap: Roadmap, reachable: Array, tracks: Mapping[str, Visits], own: str, wanted: Quorum
) -> Witnessed:
    """One witness needs no count, since whatever is on the map has been read by somebody."""
    nodes = roadmap.sample(SPACING) if wanted.witnesses > 1 else np.zeros(0, int)
    if not (nodes := nodes[reachable[nodes]]).size:
        return Witnessed(nodes, 1.0)
    places = roadmap.points[nodes]
    mine = tracks[own].has_read(roadmap, places, wanted.metres)
    counts = mine.astype(int)
    for name in tracks.keys() - {own}:
        short = counts < wanted.witnesses
        counts[short] += tracks[name].has_read(roadmap, places[short], wanted.metres)
    unread = nodes[(counts < wanted.witnesses) & ~mine]
    places = roadmap.points[unread, None].view(float)
    crowd = count_near(places, places, 1.5 * SPACING)
    return Witnessed(unread[crowd > _SLIVER], float((counts >= wanted.witnesses).mean()))


def viewpoints(roadmap: Roadmap, reachable: Array, doubts: Sequence[complex]) -> Array:
    """For each doubt, the nearest node that the robot can reach and has room at."""
    nodes = np.flatnonzero(reachable & roadmap.room(0)) if doubts else np.zeros(0, int)
    points = roadmap.points[nodes]
    nearest = [np.abs(points - doubt).argmin() for doubt in doubts[:DOUBTS] if nodes.size]
    return np.asarray(nodes[nearest])
