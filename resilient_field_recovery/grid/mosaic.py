"""A grid of any size in square tiles, so that a change costs only the tiles that it touches."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np

from .ages import blocks_over
from .cells import Array, Box, Grid

_SIDE = 256  # cells along a tile


def squares(box: Box, side: int) -> Iterator[Box]:
    """The squares of a lattice with this side that a box touches."""
    row, col, height, width = blocks_over(box, side)
    for up, right in product(range(height), range(width)) if box.size else ():
        yield Box((row + up) * side, (col + right) * side, side, side)


def windows(boxes: Iterable[Box], side: int = 2 * _SIDE) -> list[Box]:
    """Boxes that cover these, with none longer than `side` and none on top of another.

    Work that goes window by window takes little memory.
    """
    parts: dict[Box, list[Box]] = {}
    for box in boxes:
        for square in squares(box, side):
            parts.setdefault(square, []).append(square.overlap(box))
    return [Box.enclosing(within) for within in parts.values()]


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Levels that never change. A tile that is all unknown is not kept."""

    tiles: Mapping[Box, Array] = field(default_factory=dict)

    @cached_property
    def box(self) -> Box:
        """The smallest box that holds all that is known."""
        inner = Box.enclosing(self.tiles).dilated(-_SIDE)
        outer = [box for box in self.tiles if min(inner.shape) <= 0 or not inner.touches(box)]
        return Box.enclosing(Grid(box, self.tiles[box]).trimmed().box for box in outer)

    def touches(self, box: Box) -> bool:
        return any(square in self.tiles for square in squares(box, _SIDE))

    def on(self, box: Box) -> Grid:
        grid = Grid.blank(box, np.int8)
        for square in filter(self.tiles.__contains__, squares(box, _SIDE)):
            here, there = box.shared(square)
            grid.cells[here] = self.tiles[square][there]
        return grid

    def pasted(self, parts: Iterable[Grid]) -> "Mosaic":
        """With these parts in it. The two mosaics share every tile that stays the same."""
        tiles = dict(self.tiles)
        for box, cells in parts:
            for square in squares(box, _SIDE):
                old, (here, there) = tiles.get(square, _filled(-1)), square.shared(box)
                if not np.array_equal(old[here], cells[there]):
                    new = old.copy()
                    new[here] = cells[there]
                    tiles[square] = _filled(new.max()) if new.min() == new.max() else new
                    if new.max() < 0:
                        del tiles[square]
        return Mosaic(tiles)

    def differing(self, other: "Mosaic") -> list[Box]:
        """Boxes that hold every cell on which two mosaics differ."""
        boxes, blank = [], _filled(-1)
        for square in self.tiles.keys() | other.tiles.keys() if other is not self else ():
            mine, theirs = self.tiles.get(square, blank), other.tiles.get(square, blank)
            if mine is not theirs:
                boxes.append(Grid(square, mine != theirs).marked())
        return [box for box in boxes if box.size]


def _filled(level: int) -> Array:
    """A tile of one level, which takes no memory."""
    return np.broadcast_to(np.int8(level), (_SIDE, _SIDE))
