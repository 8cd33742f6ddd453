"""The places that a robot might go to next, and how far its work has come."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..grid.cells import Array
from .errand import Errand, Purpose
from .roadmap import Roadmap
from .targets import SPACING, Witnessed
from .tries import MOST, SAME, Tries

_PURPOSES: Sequence[Purpose] = "frontier", "witness", "doubt"
_BEHIND = 3.0  # metres of floor that are guessed to lie behind a frontier
_REPORTED = 3.0  # metres between the places that are reported
_LISTED = 50  # of those
_ENOUGH = 0.95  # of the floor with its witnesses; slivers are not driven to
_NOWHERE = np.zeros(0, complex)


class Progress(NamedTuple):
    share: float = 0.0  # of the work that is done; an estimate
    witnessed: float = 1.0  # the share of the floor that has its witnesses
    frontiers: Array = _NOWHERE
    unread: Array = _NOWHERE  # floor that needs this robot as a witness
    given_up: Array = _NOWHERE  # either of those, after all its tries
    cut_off: Array = _NOWHERE  # frontiers to which the map has no way

    @property
    def lacks_witnesses(self) -> bool:
        return self.witnessed < _ENOUGH

    def unreached(self) -> dict[str, list[complex]]:
        """A few of the places that the robot has not reached, by the reason."""
        found = {
            f"given up after {MOST} tries": _a_few(self.given_up),
            "no way that is wide enough": _a_few(self.cut_off),
        }
        return {why: places for why, places in found.items() if places}


class Agenda:
    """An item is an index into `nodes`, `tries` and `waiting`. A doubt has one try, and any other
    place has three."""

    def __init__(
        self,
        roadmap: Roadmap,
        reachable: Array,
        read: Witnessed,
        doubts: Array,
        tries: Tries,
        now: float,
    ) -> None:
        frontier, points = roadmap.frontier, roadmap.points
        lists = frontier[reachable[frontier]], read.unread, doubts
        nodes = np.concatenate(lists)
        purposes = np.repeat(_PURPOSES, [one.size for one in lists])
        counts, waiting = tries.on(roadmap, nodes, now)
        left = np.where(purposes == "doubt", counts == 0, counts.round(2) < MOST)
        self.nodes, self.tries, self.waiting = nodes[left], counts[left], waiting[left]
        self.purposes, self._points = purposes[left], points[nodes[left]]

        floor, edge = np.count_nonzero(reachable), self.places("frontier")
        self.progress = Progress(
            read.share * floor / (floor + edge.size * _BEHIND / roadmap.block),
            read.share,
            edge,
            self.places("witness"),
            points[nodes[~left & (purposes != "doubt")]],
            points[frontier[~reachable[frontier]]],
        )

    def places(self, purpose: Purpose) -> Array:
        return np.asarray(self._points[self.purposes == purpose])

    def wants(self, errand: Errand) -> bool:
        """Whether an errand still has its reason."""
        near = SAME if errand.purpose == "frontier" else SPACING
        return bool((np.abs(self.places(errand.purpose) - errand.point) < near).any())


def _a_few(points: Array) -> list[complex]:
    """Some of these points, such that each of the others is near one."""
    kept: list[complex] = []
    while points.size and len(kept) < _LISTED:
        kept.append(complex(points[0]))
        points = points[np.abs(points - points[0]) > _REPORTED]
    return kept
