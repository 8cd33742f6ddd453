"""Rectangles of cells on the team's lattice.

Cell (row, col) covers x from `col * resolution` and y from `row * resolution`. A cell holds
either a *value* (float: 0 free, 255 occupied, NaN unknown, the paper's scale) or a *level*
(int8: 0 to 100, -1 unknown, an OccupancyGrid's scale).
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Slices = tuple[slice, slice]

OCCUPIED = 255.0
PER_LEVEL = OCCUPIED / 100
UNKNOWN = -1
WALL = 50  # the lowest level that counts as a wall

_BLANK = {"f": np.nan, "i": UNKNOWN, "u": 0, "b": False}
_VALUES = np.append(np.arange(101) * PER_LEVEL, np.nan).astype(np.float32)


def to_values(levels: Array) -> Array:
    """Levels to the paper's scale."""
    return _VALUES[levels]


def to_levels(values: Array) -> Array:
    """The paper's scale to the nearest levels."""
    levels = np.rint(np.clip(values, 0, OCCUPIED) * np.float32(1 / PER_LEVEL))
    return np.asarray(np.fmax(levels, UNKNOWN).astype(np.int8))


def trinary(levels: Array) -> Array:
    """Levels to -1, 0 and 100."""
    return np.where(levels >= WALL, np.int8(100), np.minimum(levels, np.int8(0)))


def as_read(levels: Array) -> Array:
    """A SLAM's levels to -1, 0 and 100. Exactly 50 is unknown: Cartographer gives it to the edge of
    its free space."""
    read = (levels > WALL).view(np.int8)
    read *= 100
    read -= (levels < 0).view(np.int8)
    read -= (levels == WALL).view(np.int8)
    return read


class Box(NamedTuple):
    """A rectangle of cells, by its first cell and its size."""

    row: int
    col: int
    height: int
    width: int

    @classmethod
    def around(cls, centre: tuple[int, int], side: int) -> "Box":
        """The square of `side` cells centred on a cell."""
        return cls(int(centre[0]) - side // 2, int(centre[1]) - side // 2, side, side)

    @classmethod
    def enclosing(cls, boxes: Iterable["Box"]) -> "Box":
        """The smallest box that holds all those that are not empty."""
        full = [box for box in boxes if box.size]
        if not full:
            return cls(0, 0, 0, 0)
        row, col = min(box.row for box in full), min(box.col for box in full)
        top, right = max(b.row + b.height for b in full), max(b.col + b.width for b in full)
        return cls(row, col, top - row, right - col)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def centre(self) -> tuple[int, int]:
        return self.row + self.height // 2, self.col + self.width // 2

    def dilated(self, cells: int) -> "Box":
        """This box with a border of `cells` all round."""
        row, col, height, width = self
        return Box(row - cells, col - cells, height + 2 * cells, width + 2 * cells)

    def touches(self, other: "Box") -> bool:
        """Whether two boxes, neither of them empty, have a cell in common."""
        return (
            -other.height < other.row - self.row < self.height
            and -other.width < other.col - self.col < self.width
        )

    def overlap(self, other: "Box") -> "Box":
        """The cells in both boxes; an empty box if there are none."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Box(row, col, height, width) if height > 0 and width > 0 else Box(row, col, 0, 0)

    def within(self, outer: "Box") -> Slices:
        """Where this box lies in an array that covers `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)

    def shared(self, other: "Box") -> tuple[Slices, Slices]:
        """Where the common cells lie in this box's array, and in the other's."""
        common = self.overlap(other)
        return common.within(self), common.within(other)


class Grid(NamedTuple):
    """An array and the box that it covers. Row 0 is the lowest y."""

    box: Box
    cells: Array

    @classmethod
    def at(cls, row: int, col: int, cells: Array) -> "Grid":
        """The grid whose first cell is (row, col)."""
        return cls(Box(int(row), int(col), cells.shape[0], cells.shape[1]), cells)

    @classmethod
    def blank(cls, box: Box, dtype: Any) -> "Grid":
        """A grid of unknown cells; of zeros if the type is unsigned."""
        return cls(box, np.full(box.shape, _BLANK[np.dtype(dtype).kind], dtype))

    def on(self, box: Box) -> "Grid":
        """These cells as seen through another box, blank where this grid has none."""
        if box == self.box:
            return self
        moved = Grid.blank(box, self.cells.dtype)
        there, here = box.shared(self.box)
        moved.cells[there] = self.cells[here]
        return moved

    def under(self, points: Array) -> Array:
        """The cells under points, x + iy in cells; blank where this grid has none."""
        rows, cols = np.floor(points.imag) - self.box.row, np.floor(points.real) - self.box.col
        inside = (rows >= 0) & (rows < self.box.height) & (cols >= 0) & (cols < self.box.width)
        found = np.full(points.shape, _BLANK[self.cells.dtype.kind], self.cells.dtype)
        found[inside] = self.cells[rows[inside].astype(np.intp), cols[inside].astype(np.intp)]
        return found

    def cropped(self, box: Box) -> "Grid":
        """A view of the cells that lie in `box`."""
        common = self.box.overlap(box)
        return Grid(common, self.cells[common.within(self.box)])

    def trimmed(self) -> "Grid":
        """A grid of levels without its unknown border."""
        box = self._bounds(*(self.cells.max(axis=axis, initial=UNKNOWN) >= 0 for axis in (1, 0)))
        return self.cropped(box) if box.size else Grid(box, self.cells[:0, :0])

    def pasted(self, part: "Grid") -> "Grid":
        """A copy with this part in it, and large enough for what that knows."""
        whole = self.on(Box.enclosing([self.box, part.trimmed().box]))
        cells, (here, there) = whole.cells.copy(), whole.box.shared(part.box)
        cells[here] = part.cells[there]
        return Grid(whole.box, cells)

    def differing(self, other: "Grid") -> Box:
        """The smallest box that holds every cell on which two grids of levels differ."""
        pairs = [(self, other), (other, self)][: 1 + (self.box != other.box)]  # may lie far apart
        return Box.enclosing(Grid(a.box, a.cells != b.on(a.box).cells).marked() for a, b in pairs)

    def marked(self) -> Box:
        """The smallest box that holds every cell that is true."""
        rows = self.cells.any(axis=1)
        return self._bounds(rows, self.cells[rows].any(axis=0))

    def _bounds(self, in_row: ArrayLike, in_col: ArrayLike) -> Box:
        rows, cols = np.flatnonzero(in_row).tolist(), np.flatnonzero(in_col).tolist()
        if not rows:
            return Box(0, 0, 0, 0)
        first = self.box.row + rows[0], self.box.col + cols[0]
        return Box(*first, rows[-1] - rows[0] + 1, cols[-1] - cols[0] + 1)

    def levels(self) -> "Grid":
        """A grid of values as levels."""
        return Grid(self.box, to_levels(self.cells))

    def values(self) -> "Grid":
        """A grid of levels as values."""
        return Grid(self.box, to_values(self.cells))

    def same(self, other: "Grid") -> bool:
        """Whether two grids of levels are equal."""
        return self.box == other.box and np.array_equal(self.cells, other.cells)


NOTHING = Grid.blank(Box(0, 0, 0, 0), np.int8)


def spread(box: Box, metres: float, count: int) -> Array:
    """So many points each way, from corner to corner of a box whose cells are so large: x + iy."""
    ups, rights = (np.linspace(0, side, count) for side in box.shape)
    return np.asarray((complex(box.col, box.row) + rights + 1j * ups[:, None]).ravel() * metres)


def corners(box: Box, metres: float) -> Array:
    return spread(box, metres, 2)


def middles(box: Box, metres: float) -> Array:
    """The middle of each cell, as x + iy."""
    rows, cols = np.arange(box.height) + (box.row + 0.5), np.arange(box.width) + (box.col + 0.5)
    return np.asarray((cols + 1j * rows[:, None]) * metres)
