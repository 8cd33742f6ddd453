"""When each part of a map was last read. Times are seconds on the holder's own clock."""

import math
from dataclasses import dataclass

import numpy as np

from .cells import Array, Box, Grid, middles

IN_VIEW, NO_AGE = math.inf, -math.inf  # as times: newer than any other, and older
# Metres along a block. Its middle stands for it, and is then within the vote's reach of all of it.
_BLOCK = 0.4
_AROUND = np.add.outer([-1, 0, 1], [-1j, 0, 1j]).reshape(-1, 1)  # a block and those beside it


def block_side(resolution: float) -> int:
    """The cells along a block: four at least, so that ages take less memory than their map."""
    return max(4, round(_BLOCK / resolution))


def blocks_over(box: Box, side: int) -> Box:
    """The blocks of so many cells each way that cover a box."""
    row, col = box.row // side, box.col // side
    top, right = -(-(box.row + box.height) // side), -(-(box.col + box.width) // side)
    return Box(row, col, top - row, right - col)


def blocks_around(corners: Array, resolution: float) -> tuple[Box, float]:
    """The blocks that hold these points, x + iy, of a map with such cells; and a block's metres."""
    block = block_side(resolution) * resolution
    rows, cols = corners.imag // block, corners.real // block
    box = Box(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
    return box, block


def pooled(grid: Grid, side: int, pool: np.ufunc) -> Grid:
    """One value for each block, as `pool` makes it of the block's cells."""
    box = blocks_over(grid.box, side)
    cells = grid.on(Box(*(side * number for number in box))).cells
    rows = pool.reduce(cells.reshape(box.height, side, box.width * side), axis=1)
    return Grid(box, pool.reduce(rows.reshape(box.height, box.width, side), axis=2))


@dataclass(frozen=True, eq=False)
class Ages:
    """A time for each block of `block` metres in a map's frame, or NaN. It must not change."""

    times: Grid
    block: float

    @classmethod
    def of(cls, marked: Grid, time: float, block: float) -> "Ages":
        """The same time for every marked block."""
        return cls(Grid(marked.box, np.where(marked.cells, time, np.nan)), block)

    def at(self, points: Array, wall: Array | bool = False) -> Array:
        """When the map was read at these points. A `wall` is read from the blocks beside it."""
        blocks = points / self.block
        times, wall = np.fmax(self.times.under(blocks), NO_AGE), np.broadcast_to(wall, points.shape)
        beside = self.times.under(blocks[wall] + _AROUND)
        times[wall] = np.fmax.reduce(beside, initial=NO_AGE)
        return np.asarray(times)

    def on(self, box: Box, block: float) -> "Ages":
        """These times on other blocks."""
        if block == self.block:
            return Ages(self.times.on(box), block)
        times = self.at(middles(box, block))
        return Ages(Grid(box, np.where(times > NO_AGE, times, np.nan)), block)

    def newest(self, other: "Ages") -> "Ages":
        """On these blocks, the later of the two times."""
        box = self.times.box
        theirs = other.on(box, self.block).times.cells
        return Ages(Grid(box, np.fmax(self.times.cells, theirs)), self.block)

    def until(self, time: float) -> "Ages":
        """These times, if what is in view was last so at `time`."""
        box, times = self.times
        return Ages(Grid(box, np.where(times == IN_VIEW, time, times)), self.block)

    def since(self, time: float) -> "Ages":
        """Only the times from `time` on, in the smallest box."""
        box, times = self.times
        recent = Grid(box, np.where(times >= time, times, np.nan))
        return Ages(recent.on(Grid(box, times >= time).marked()), self.block)

    def differing(self, other: "Ages") -> Box:
        """The smallest box of these blocks that holds all those whose times differ."""
        box, times = self.times
        theirs = other.on(box, self.block).times.cells
        return Grid(box, np.fmax(times, NO_AGE) != np.fmax(theirs, NO_AGE)).marked()

    def same(self, other: "Ages") -> bool:
        alike = (self.block, self.times.box) == (other.block, other.times.box)
        return alike and np.array_equal(self.times.cells, other.times.cells, equal_nan=True)


UNDATED = Ages(Grid.blank(Box(0, 0, 0, 0), np.float64), _BLOCK)
