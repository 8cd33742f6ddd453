"""Telling a change from a lie: a change is denied only by older readings."""

from typing import NamedTuple

import numpy as np

from ..grid.ages import NO_AGE
from ..grid.cells import UNKNOWN, WALL, Array, Grid
from ..grid.masks import count, dilated, marked_cells
from .pieces import lengths_of, pieces_of, shaped_like_walls
from .tally import Ballot, total
from .tolerance import FURTHER, Tolerance

SLACK = 5.0  # seconds within which readings are of one moment: slam_toolbox's time between maps
# Metres of wall that may have been built or taken down, besides furniture. An 8 m partition that
# is moved makes 16.
_REBUILT = 20.0
_SOLID = 1.8  # metres along a filled square, which is no furniture: a lidar sees only outlines
_SMALLEST = 0.35  # metres; of a door of 0.8 m, the middle 0.4 m is out of reach of its posts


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
        self.denies, self.agrees = np.where(wall, clear, near), np.where(wall, near, clear)
        self.newer, self.older = self.times > mine + SLACK, mine > self.times + SLACK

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


def excused(ballot: Ballot, index: int, tolerance: Tolerance, *, sure: bool) -> Grid | None:
    """A patch without the cells on which it is ahead of the others, or behind them.

    There is none if that is more than a building changes. What a `sure` robot is ahead on is never
    too much.
    """
    heard = _Hearing(ballot, index, _contested(ballot, index))
    ahead, behind = (
        (heard.denies & other).any(axis=0) & (total(heard.denies & ~other) < 2)
        for other in (heard.older, heard.newer)
    )
    doubtful = heard.where(behind & ~ahead if sure else ahead | behind)
    if not (ahead | behind).any() or not plausible(ballot.parts[index], doubtful, tolerance):
        return None
    return without(ballot.parts[index], heard.where(ahead | behind))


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


def outdated(ballot: Ballot, index: int) -> Array:
    """The cells of a patch that two newer readings deny, and most of the newer ones."""
    mine, where = ballot.parts[index].cells, ballot.places[index][1]
    heard = _Hearing(ballot, index, _contested(ballot, index))
    against = total(heard.denies & heard.newer)
    core = heard.where((against >= 2) & (against > total(heard.agrees & heard.newer)))
    if not core.any():
        return core
    # A door's ends are within reach of its posts, and go or come with its middle.
    wall, drawn = mine >= WALL, (mine >= 0) & (ballot.tally().walls[where] > 0)
    gone, built = (dilated(core & side, ballot.reach + 1) & side for side in (wall, ~wall))
    heard = _Hearing(ballot, index, gone | built & drawn)
    exactly, nearly = total(heard.opposite & heard.newer), total(heard.denies & heard.newer)
    return np.asarray(core | heard.where((exactly > 0) & (np.maximum(exactly, nearly) >= 2)))


class Sighting(NamedTuple):
    """A change that one patch alone shows."""

    row: int
    col: int
    metres: float
    built: bool  # or else gone


def unconfirmed(ballot: Ballot, index: int) -> Array:
    """Where a patch is newer than all that deny it, and they than all that agree."""
    heard = _Hearing(ballot, index, cells := _contested(ballot, index))
    denied = np.where(heard.denies, heard.times, NO_AGE).max(axis=0, initial=NO_AGE)
    second = heard.denies & ~heard.older | heard.agrees & (heard.times + SLACK >= denied)
    alone = heard.where(heard.denies.any(axis=0) & ~second.any(axis=0))
    wall = ballot.parts[index].cells >= WALL
    # A wall that is gone from here and built beside it has only been drawn elsewhere.
    for side in (wall, ~wall) if alone.any() else ():
        alone &= ~(side & dilated(cells & ~side, FURTHER * ballot.reach))
    return alone


def sightings(patch: Grid, cells: Array, resolution: float) -> list[Sighting]:
    """The pieces of these cells of a patch."""
    (row, col, _, _), wall, found = patch.box, patch.cells >= WALL, []
    for built, marked in ((True, cells & wall), (False, cells & ~wall)):
        pieces, lengths = pieces_of(marked), lengths_of(marked, resolution)
        rows, cols = (np.bincount(pieces, at) / np.bincount(pieces) for at in marked_cells(marked))
        found += [
            Sighting(row + round(rows[n]), col + round(cols[n]), float(lengths[n]), built)
            for n in np.flatnonzero(lengths >= _SMALLEST)
        ]
    return found
