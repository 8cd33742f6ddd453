"""Telling a change from a lie: a change is denied only by older readings."""

import numpy as np

from ...grid.ages import NO_AGE
from ...grid.cells import UNKNOWN, WALL, Array, Grid
from ...grid.masks import count, dilated, marked_cells
from ...voting.pieces import shaped_like_walls
from ...voting.tolerance import SAME_MOMENT
from .tally import Ballot, total
from .tolerance import Tolerance

# Metres of wall that may have been built or taken down, besides furniture. An 8 m partition that
# is moved makes 16.
_REBUILT = 20.0
_SOLID = 1.8  # metres along a filled square, which is no furniture: a lidar sees only outlines


class _Hearing:
    """How the others in the vote read the marked cells of one patch: a row for each of them."""

    def __init__(self, ballot: Ballot, index: int, cells: Array) -> None:
        assert ballot.seen
        box, levels = ballot.parts[index]
        self._cells, (rows, cols) = cells, marked_cells(cells)
        wall, rows, cols = levels[rows, cols] >= WALL, rows + box.row, cols + box.col
        others = ballot.beside(index) if wall.size else []
        read = np.full((len(others), wall.size), UNKNOWN, np.int8)
        near, self.times = np.zeros(read.shape, bool), np.full(read.shape, NO_AGE)
        for row, other in enumerate(others):
            view = ballot.view(other)
            ys, xs = rows - view.box.row, cols - view.box.col
            has = (ys >= 0) & (ys < view.box.height) & (xs >= 0) & (xs < view.box.width)
            read[row, has], near[row, has] = (a[ys[has], xs[has]] for a in (view.levels, view.near))
            has = (read[row] >= 0) | near[row]
            self.times[row, has] = ballot.seen(other, rows[has], cols[has], near[row, has])
        clear, mine = (read >= 0) & ~near, ballot.seen(index, rows, cols, wall)
        self.opposite = (read >= 0) & ((read >= WALL) != wall)  # at the very cell
        self.denies = np.where(wall, clear, near)
        self.newer, self.older = self.times > mine + SAME_MOMENT, mine > self.times + SAME_MOMENT

    def where(self, kept: Array) -> Array:
        """The marked cells, but only those that are `kept`."""
        cells = self._cells.copy()
        cells[self._cells] = kept
        return cells


def _contested(ballot: Ballot, index: int) -> Array:
    """Its walls that another has clear space on, and its clear space that another has a wall on."""
    view, where = ballot.view(index), ballot.places[index][1]
    built = (view.levels >= WALL) & (ballot.clear_of_walls()[where] > 0)
    return np.asarray(built | (view.levels >= 0) & ~view.near & (ballot.tally().walls[where] > 0))


def standing(ballot: Ballot, own: int) -> Array:
    """The cells of a patch that the majority is against, but without two that are not older."""
    mine, median = ballot.parts[own].cells, ballot.tally().median[ballot.places[own][1]]
    if not ballot.seen:
        return np.zeros(mine.shape, bool)
    heard = _Hearing(ballot, own, (mine >= 0) & ((mine >= WALL) != (median >= WALL)))
    stands = heard.where((total(heard.opposite) >= 2) & (total(heard.opposite & ~heard.older) < 2))
    # The ends of a door that has opened lie in the shade of its posts.
    gone = heard.where(total(heard.denies & heard.newer) >= 2)
    return np.asarray(stands & ~dilated(gone, ballot.reach + 1))


def excused(ballot: Ballot, index: int, tolerance: Tolerance) -> Grid | None:
    """A patch without the cells on which it is ahead of the others, or behind them.

    There is none if that is more than a building changes.
    """
    heard = _Hearing(ballot, index, _contested(ballot, index))
    ahead, behind = (
        (heard.denies & other).any(axis=0) & (total(heard.denies & ~other) < 2)
        for other in (heard.older, heard.newer)
    )
    changed = heard.where(ahead | behind)
    if not changed.any() or not plausible(ballot.parts[index], changed, tolerance):
        return None
    return without(ballot.parts[index], changed)


def plausible(patch: Grid, changed: Array, tolerance: Tolerance) -> bool:
    """Whether a building may have changed on all these cells of a patch."""
    reach, metres = max(1, tolerance.reach), tolerance.resolution
    half, open_ = round(_SOLID / 2 / metres), np.pad(patch.cells < WALL, 1, constant_values=True)
    if (dilated(~dilated(open_, half), half)[1:-1, 1:-1] & changed).any():
        return False
    strips = dilated(shaped_like_walls(changed, metres), reach)
    return count(strips) * metres / (2 * reach + 2) <= _REBUILT


def without(patch: Grid, cells: Array) -> Grid:
    return Grid(patch.box, np.where(cells, np.int8(UNKNOWN), patch.cells))
