"""The one measure of how two maps differ: the walls that either has on the other's clear floor.

It works on *outlines*, which are maps in cells as wide as the tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from ..grid.cells import NOTHING, WALL, Array, Box, Grid, middles
from ..grid.masks import count, dilated
from .pieces import pieces_of, sides_of
from .reading import Dates
from .tolerance import FURTHER

WHOLE = 2.0  # metres; a shorter piece is a door, furniture or a passer-by
_DESKS = 5.0  # metres; a hollow piece up to this length may be a lidar's outline of desks
_GLASS = 5.0  # metres of wall that honest maps may differ by, however little they share


class Outline(NamedTuple):
    """All that one robot says, and when it read it: its newest run, and under it any `earlier`."""

    levels: Grid
    dates: Dates
    newest: Grid = NOTHING  # the levels of that run alone, if there are earlier ones
    earlier: "Outline | None" = None

    def under(self, levels: Grid, dates: Dates) -> "Outline":
        """With a newer run on top."""
        box = Box.enclosing([self.levels.box, levels.box])
        top, below = levels.on(box).cells, self.levels.on(box).cells
        return Outline(Grid(box, np.where(top < 0, below, top)), dates, levels, self)

    def read_at(self, places: Array, wall: Array | bool, cell: float) -> Array:
        times = self.dates.read_at(places, wall)
        if not self.earlier:
            return times
        unread = self.newest.under(places / cell) < 0
        return np.where(unread, self.earlier.read_at(places, wall, cell), times)


class Contradiction(NamedTuple):
    """Masks of the cells that two outlines have in common."""

    box: Box
    shared: Array  # both have read these
    extra: Array  # the first has a wall, and the second clear floor
    lacking: Array  # the other way round

    @classmethod
    def of(cls, one: Grid, other: Grid) -> "Contradiction":
        """A wall does not count if the other map has it too, a little further off."""
        box = one.box.overlap(other.box)
        around = box.dilated(FURTHER + 1)
        levels = np.stack([one.on(around).cells, other.on(around).cells])
        walls = levels >= WALL
        strays = walls & ~dilated(walls, 1)[::-1]
        denied = strays & (levels == 0)[::-1] & ~dilated(strays, FURTHER)[::-1]
        inside = box.within(around)
        shared = (levels[0] >= 0) & (levels[1] >= 0)
        return cls(box, shared[inside], denied[0][inside], denied[1][inside])

    def reversed(self) -> "Contradiction":
        return self._replace(extra=self.lacking, lacking=self.extra)

    def lead(self, one: Outline, other: Outline, cell: float) -> Array:
        """On each contradicted cell, the seconds by which the first map's reading is the newer."""
        lead, cells = np.zeros(self.box.shape), self.extra | self.lacking
        places, wall = middles(self.box, cell)[cells], self.extra[cells]
        mine, theirs = one.read_at(places, wall, cell), other.read_at(places, ~wall, cell)
        lead[cells] = np.subtract(mine, theirs, out=np.zeros(mine.shape), where=mine != theirs)
        return lead


def metres_of(walls: Array, cell: float, *, but_desks: bool = False) -> float:
    """The length of the whole walls in a mask: half their perimeter, however thick they are."""
    whole, (length, width) = np.pad(walls, 1), sides_of(walls, cell)
    pieces = pieces_of(walls)
    hollow = 2 * np.bincount(pieces) * cell**2 < length * width
    whole[whole] = (length > np.where(but_desks & hollow, _DESKS, WHOLE))[pieces]
    return sum(count(np.diff(whole, axis=axis)) for axis in (0, 1)) * cell / 2


def most_for(shared: Array, cell: float) -> float:
    """The metres by which honest maps may differ, through glass, another sensor or rebuilding: a
    little more than one wall right across the area that they share."""
    return _GLASS + math.sqrt(count(shared)) * cell
