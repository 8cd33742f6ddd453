"""The ages of a robot's own readings: by where its map changes, and by what it has in view."""

import math
from typing import NamedTuple

import numpy as np

from ..grid.ages import IN_VIEW, UNDATED, Ages, block_side, blocks_over, pooled
from ..grid.cells import NOTHING, WALL, Box, Grid
from ..grid.masks import dilated, without_specks
from ..grid.visibility import in_view
from .pieces import large_pieces
from .tolerance import Tolerance


class Changes(NamedTuple):
    """Dates each block when the map first has it, and when a wall comes or goes in it.

    SLAM draws its map afresh each time, so a wall that has moved within reach is no change.
    """

    resolution: float
    patch: Grid = NOTHING
    known: Grid = NOTHING  # each block's highest level
    ages: Ages = UNDATED

    @classmethod
    def of(cls, patch: Grid, resolution: float, ages: Ages) -> "Changes":
        """Begin with a patch whose ages are these."""
        return cls(resolution, patch, pooled(patch, block_side(resolution), np.maximum), ages)

    def read(self, patch: Grid, now: float, *, redrawn: bool = False) -> "Changes":
        """In a map that is `redrawn`, as after a loop closure, walls have moved unseen."""
        side, reach = block_side(self.resolution), Tolerance(self.resolution).reach
        known = pooled(patch, side, np.maximum)
        dated = Grid(known.box, (known.cells >= 0) & (self.known.on(known.box).cells < 0))
        if not redrawn and (flipped := _flipped(self.patch, patch, reach)).cells.any():
            dated.cells[:] |= pooled(flipped, side, np.maximum).on(known.box).cells
        ages = Ages.of(dated, now, side * self.resolution).newest(self.ages)
        return Changes(self.resolution, patch, known, ages)

    def with_views(self, views: Ages) -> Ages:
        """The ages of the blocks that the patch knows."""
        box, times = self.ages.newest(views).times
        known = self.known.on(box).cells >= 0
        return Ages(Grid(box, np.where(known, times, np.nan)), self.ages.block)


def is_altered(last: Grid, patch: Grid, resolution: float) -> bool:
    """Whether more than a speck of wall has come or gone."""
    reach = Tolerance(resolution).reach
    flipped = _flipped(last, patch, reach).cells
    return bool(flipped.any() and large_pieces(flipped, reach + 1).any())


def _flipped(last: Grid, patch: Grid, reach: int) -> Grid:
    """The walls that either has in the other's clear space."""
    now, before = patch.cropped(last.box), last.cropped(patch.box)
    differ = ((now.cells >= WALL) != (before.cells >= WALL)) & ((now.cells | before.cells) >= 0)
    box = Grid(now.box, differ).marked()
    if not box.size:
        return Grid.blank(box, bool)
    box = box.dilated(reach)
    both = np.stack([patch.on(box).cells, last.on(box).cells])
    clear = (both >= 0) & ~dilated(both >= WALL, reach)
    return Grid(box, without_specks((both[0] >= WALL) & clear[1] | (both[1] >= WALL) & clear[0]))


class Views:
    """Dates each block when the robot last had it in view."""

    def __init__(self, metres: float, ages: Ages = UNDATED) -> None:
        self.ages, self._metres = ages, metres
        self._seen = ages  # at once, whether or not the map has had time to show it
        self._awaited = UNDATED  # since when each block has been waiting for that
        self._from: tuple[complex | None, Grid] = None, NOTHING
        self._looked = -math.inf

    def look(
        self, patch: Grid, resolution: float, position: complex | None, now: float, shown: float
    ) -> None:
        """The patch shows what the robot saw up to the time `shown`. Later views wait for it."""
        side = block_side(resolution)
        box, block = blocks_over(patch.box, side), side * resolution
        seen, awaited = self._seen.on(box, block), self._awaited.on(box, block).times.cells
        if position != self._from[0] or patch is not self._from[1]:
            view = Grid.blank(Box(0, 0, 0, 0), bool)
            if position is not None:
                view = in_view(patch, resolution, position, self._metres)
            entered = view.on(box).cells & (seen.times.cells != IN_VIEW)
            awaited = np.fmin(awaited, np.where(entered, now, np.nan))
            seen = seen.until(self._looked).newest(Ages.of(view, IN_VIEW, block))
        waiting = awaited > shown
        before = self.ages.until(self._looked).on(box, block).times.cells
        ages = Ages(Grid(box, np.where(waiting, before, seen.times.cells)), block)
        self.ages = self.ages if ages.same(self.ages) else ages
        self._seen, self._awaited = seen, Ages(Grid(box, np.where(waiting, awaited, np.nan)), block)
        self._from, self._looked = (position, patch), now
