"""The ages of a robot's readings: by where its map changes, and by what it has in view."""

import math
from typing import NamedTuple

import numpy as np

from ..grid.ages import IN_VIEW, UNDATED, Ages, block_side, blocks_over, pooled
from ..grid.cells import NOTHING, WALL, Array, Box, Grid
from ..grid.masks import dilated, without_specks
from ..grid.visibility import in_view
from .pieces import large_pieces
from .tolerance import TOLERANCE, in_cells


class Changes(NamedTuple):
    """Dates each block when the map first has it, and when a wall comes or goes in it.

    SLAM draws its map afresh each time, so a wall that has moved within the tolerance is no change.
    """

    resolution: float
    patch: Grid = NOTHING
    known: Grid = NOTHING  # each block's highest level
    ages: Ages = UNDATED
    gone: Ages = UNDATED  # when a wall last went
    grown: Ages = UNDATED  # when a wall last came, or grew by more than a cell
    alterations: int = 0  # the times that more than a speck of wall has come or gone

    @classmethod
    def of(cls, patch: Grid, resolution: float, ages: Ages) -> "Changes":
        """Begin with a patch whose ages are these."""
        return cls(resolution, patch, pooled(patch, block_side(resolution), np.maximum), ages)

    def read(self, patch: Grid, now: float, *, redrawn: bool = False) -> "Changes":
        """In a map that is `redrawn`, as after a loop closure, walls have moved unseen."""
        side, tolerance = block_side(self.resolution), in_cells(TOLERANCE, self.resolution)
        known = pooled(patch, side, np.maximum)

        def dated(cells: Array, box: Box, ages: Ages) -> Ages:
            blocks = pooled(Grid(box, cells), side, np.maximum).on(known.box)
            return Ages.of(blocks, now, side * self.resolution).newest(ages)

        first = Grid(known.box, (known.cells >= 0) & (self.known.on(known.box).cells < 0))
        ages = Ages.of(first, now, side * self.resolution).newest(self.ages)
        new = self._replace(patch=patch, known=known, ages=ages)
        if redrawn:
            return new._replace(gone=UNDATED)
        box = patch.cropped(self.patch.box).differing(self.patch.cropped(patch.box))
        if not box.size:
            return new
        box = box.dilated(max(tolerance, 1))
        both = np.stack([patch.on(box).cells, self.patch.on(box).cells])
        walls = both >= WALL
        if (added := walls[0] & ~dilated(walls[1], 1)).any():
            new = new._replace(grown=dated(added, box, self.grown))
        clear = (both >= 0) & ~dilated(walls, tolerance)
        if not (flipped := without_specks(walls[0] & clear[1] | walls[1] & clear[0])).any():
            return new
        return new._replace(
            ages=dated(flipped, box, ages),
            gone=dated(flipped & walls[1], box, self.gone),
            alterations=self.alterations + bool(large_pieces(flipped, tolerance + 1).any()),
        )

    def with_views(self, views: Ages) -> Ages:
        """The ages of the blocks that the patch knows."""
        box, times = self.ages.newest(views).times
        known = self.known.on(box).cells >= 0
        return Ages(Grid(box, np.where(known, times, np.nan)), self.ages.block)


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
