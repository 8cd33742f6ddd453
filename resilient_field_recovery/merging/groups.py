"""A robot's finished runs as one map, the newest on top. What lies wholly under newer runs has no
vote, and so can be pruned away."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import limits
from ..grid.ages import UNDATED, Ages, blocks_around, pooled
from ..grid.cells import NOTHING, WALL, Array, Box, Grid, middles
from ..grid.masks import dilated
from ..grid.mosaic import windows
from ..grid.pose import Pose
from ..grid.resample import Raster, box_under, warped
from ..grid.warp import Warp, moved
from ..voting.doors import reopened
from ..voting.draw import draw_once
from ..voting.pieces import large_pieces
from ..voting.reading import Dates, Reading
from ..voting.tolerance import FURTHER, tolerance_in_cells
from ..voting.vote import Rules, Voter, vote
from ..voting.witnesses import Witnesses
from .drawing import MARGIN

# In blocks as wide as the tolerance. Two runs of one room always differ by specks, which are not
# drawn. Shadows of furniture, up to a square metre, are drawn but keep no run from being pruned.
SPECK, SHADOW = 5, 25


class Finished(NamedTuple):
    raster: Raster
    warp: Warp  # into the group's frame
    began: float
    ended: float


def unread(raster: Raster, warp: Warp, newer: Raster, least: int = SPECK) -> Array:
    """Which cells of a map say something that a newer one does not, in pieces of at `least` so many
    blocks, and with a margin round them.

    A wall has been read if the newer map has a wall there too, or floor all round. Floor has if
    that knows anything close by; but a few far beams do not replace floor that was seen well.
    """
    side, other_side = (tolerance_in_cells(one.resolution) for one in (raster, newer))
    box, levels = pooled(mine := Grid.at(0, 0, raster.levels), side, np.maximum)
    known, seen_well = levels >= 0, pooled(mine, side, np.minimum).cells >= 0
    places = warp.apply(moved(raster.origin, middles(box, side * raster.resolution)[known]))
    points = moved(newer.origin.inverse(), places) / (other_side * newer.resolution)

    theirs = [pooled(Grid.at(0, 0, newer.levels), other_side, f) for f in (np.maximum, np.minimum)]
    around = theirs[0].box.dilated(2)
    highest, lowest = (one.on(around).cells for one in theirs)
    wall, floor, well = (
        Grid(around, read).under(points)
        for read in (
            dilated(highest >= WALL, 1) | ~dilated(highest < 0, 1),
            dilated(highest >= 0, 2),
            dilated(highest >= WALL, 2) | dilated(lowest >= 0, 1),
        )
    )
    news = known.copy()
    news[known] = ~np.select([levels[known] >= WALL, seen_well[known]], [wall, well], floor)
    news = dilated(large_pieces(news, least), FURTHER).repeat(side, 0).repeat(side, 1)
    return np.asarray(news[: len(raster.levels), : raster.levels.shape[1]] & (raster.levels >= 0))


def only(raster: Raster, mask: Array) -> Raster:
    return replace(raster, levels=np.where(mask, raster.levels, np.int8(-1))).known_part()


class GroupMap:
    """Give it the runs from the newest to the oldest. Each is resampled once, onto the lattice that
    has this corner in the group's frame.

    Doors open and shut all day. So unless they are to stay `shut`, a newer run that found one shut
    does not cut off the room that an older run has behind it.
    """

    def __init__(self, resolution: float, corner: Pose, *, shut: bool) -> None:
        self._cell, self._corner, self._shut = resolution, corner, shut
        self._grid, self.ages = NOTHING, UNDATED

    @property
    def raster(self) -> Raster:
        return Raster.of(self._grid, self._cell, self._corner)

    def add(self, run: Finished, least: int = SPECK) -> Array:
        """Lay a run under the others, and return which of its cells that took."""
        newer, known, cell = self._grid, run.raster.levels >= 0, self._cell
        taken = unread(run.raster, run.warp, self.raster, least) if newer.box.size else known
        with_doors = dilated(taken, FURTHER * tolerance_in_cells(run.raster.resolution)) & known
        part, wide = only(run.raster, taken), only(run.raster, with_doors)
        warp = run.warp.seen_from(self._corner)
        box = Box.enclosing([newer.box, *(box_under(one, warp, cell) for one in (part, wide))])
        if part.levels.size and box.size <= limits.MAP_CELLS:
            self._grid = drawn = _over(newer, warped(part, warp, cell), cell)
            self.ages = _dated(self.ages, run._replace(raster=part), self.raster)
            if newer.box.size and not self._shut:
                self._grid = reopened(drawn, warped(wide, warp, cell), newer, cell)
                return taken if self._grid is drawn else with_doors
        return taken


def _over(newer: Grid, older: Grid, cell: float) -> Grid:
    """They are drawn as two runs of a robot are, so that no wall has a hole where they meet."""
    box, tolerance = Box.enclosing([newer.box, older.box]), tolerance_in_cells(cell)
    both, dates = Grid(box, newer.on(box).cells.copy()), Dates(Warp(Pose()))
    for window in windows([older.box]):
        around = window.dilated(MARGIN * tolerance)
        maps = newer.on(around).cells, older.on(around).cells
        levels = maps[1] if maps[0].max() < 0 else maps[0]
        if min(cells.max() for cells in maps) >= 0:
            voters = [Voter("", Reading.of(cells, tolerance), dates) for cells in maps]
            outcome = vote(voters, around, Rules(Witnesses({}), cell, "nobody"))
            wall = draw_once(outcome, [voter.reading.floor for voter in voters], around, tolerance)
            levels = np.where(wall, np.int8(100), np.where((maps[0] == 0) | (maps[1] == 0), 0, -1))
        both.cropped(window).cells[:] = Grid(around, levels).cropped(window).cells
    return both


def _dated(newer: Ages, run: Finished, whole: Raster) -> Ages:
    """A run has no ages once it has finished. So that a doubt goes to the wall, its walls count as
    read when it ended, and its floor when it began."""
    raster, side = run.raster, tolerance_in_cells(run.raster.resolution)
    outline, levels = pooled(Grid.at(0, 0, raster.levels), side, np.maximum)
    points = moved(raster.origin, middles(outline, side * raster.resolution)[levels >= 0])
    box, block = blocks_around(whole.spread(2), whole.resolution)
    blocks, times = run.warp.apply(points) / block, Grid.blank(box, np.float64).cells
    rows = (np.floor(blocks.imag).astype(np.intp) - box.row).clip(0, box.height - 1)
    cols = (np.floor(blocks.real).astype(np.intp) - box.col).clip(0, box.width - 1)
    times[rows, cols], wall = run.began, levels[levels >= 0] >= WALL
    times[rows[wall], cols[wall]] = run.ended
    return Ages(Grid(box, times), block).newest(newer)
