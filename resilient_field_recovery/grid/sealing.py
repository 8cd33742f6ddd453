"""Drawing a turned or bent map on a lattice, so that its walls stay closed."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from .cells import WALL, Array, Box, Grid
from .masks import dilated

_CHUNK = 2**17  # cells handled at once, which bounds the memory
_ARM = 1.5  # lattice cells; further from the edge of a coarse cell, its wall cannot be missed
_AROUND = [(up, right) for up in (-1, 0, 1) for right in (-1, 0, 1) if up or right]
# The four ways from a cell to a neighbour, as (rows, columns); the other four are these reversed.
_STEPS = (0, 1), (1, 0), (1, 1), (1, -1)


class Source(Protocol):
    """Levels, and where they lie on the lattice."""

    @property
    def levels(self) -> Array: ...

    @property
    def resolution(self) -> float:
        """The side of its cells, in the lattice's."""

    def place(self, cols: Array, rows: Array) -> tuple[Array, Array]:
        """Positions in its cells as (rows, columns) of the lattice."""

    def under(self, box: Box) -> tuple[Array, Array]:
        """The centres of lattice cells as (rows, columns) of its own."""


def draw(source: Source, part: Box, target: Grid) -> None:
    """Fill `target`, which only this `part` of the source can reach."""
    _sample(source, target)
    if finer(source):
        _pool(source, part, target)
    _seal(source, part, target)


def finer(source: Source) -> bool:
    return source.resolution < 1 - 1e-4


def index_at(position: Array, count: int) -> Array:
    """The cell at each position along an axis: -1 before the first, `count` after the last."""
    return np.asarray(np.floor(position).clip(-1, count).astype(np.intp))


def _bands(box: Box) -> Iterator[Box]:
    step = max(1, _CHUNK // max(1, box.width))
    for first in range(0, box.height, step):
        yield Box(box.row + first, box.col, min(step, box.height - first), box.width)


def centres_of(box: Box) -> tuple[Array, Array]:
    """The x and y of the cells' centres, as a row and a column."""
    return box.col + np.arange(box.width) + 0.5, box.row + np.arange(box.height)[:, None] + 0.5


def _sample(source: Source, target: Grid) -> None:
    """Give each target cell the level under its centre."""
    height, width = source.levels.shape
    for band in _bands(target.box):
        rows, cols = source.under(band)
        inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        under = source.levels[rows[inside].astype(np.intp), cols[inside].astype(np.intp)]
        target.cropped(band).cells[inside] = under


def _place(source: Source, cols: Array, rows: Array, box: Box) -> tuple[Array, Array]:
    """Positions in the source's cells as (rows, columns) from the corner of `box`."""
    ys, xs = source.place(cols, rows)
    return ys - box.row, xs - box.col


def _raise(target: Grid, rows: Array, cols: Array, levels: Array) -> None:
    """Raise the cells that hold these positions to at least these levels."""
    height, width = target.box.shape
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    where = rows[inside].astype(np.intp) * width + cols[inside].astype(np.intp)
    cells, levels = target.cells.reshape(-1), levels[inside]
    higher = levels > cells[where]
    np.maximum.at(cells, where[higher], levels[higher])


def _pool(source: Source, part: Box, target: Grid) -> None:
    """Raise each target cell to the highest of the source cells whose centres it holds."""
    whole = Grid.at(0, 0, source.levels)
    for band in _bands(part):
        _raise(target, *_place(source, *centres_of(band), target.box), whole.cropped(band).cells)


def _seal(source: Source, part: Box, target: Grid) -> None:
    """Add the wall cells that sampling missed, and no others.

    The source's walls are taken as lines from each wall cell to those that it touches. Where such
    a line runs between two neighbours on the lattice, of which neither is a wall, the nearer one
    becomes a wall.
    """
    sampled = target.on(target.box.dilated(1)).cells
    passable = sampled < WALL
    free = passable & (sampled >= 0)
    arm = min(0.5, _ARM / source.resolution)
    overhang = 1 / source.resolution if finer(source) else arm  # pooling spreads free space too
    for ys, xs, levels, near in _faces(source, part):
        # A post, which touches no other wall, can fall between the lattice's centres.
        rows, cols = _place(source, xs, ys, target.box)
        lost = np.logical_and.reduce(
            [_at(passable, rows + a, cols + b) for a in (-0.5, 0.5) for b in (-0.5, 0.5)]
        )
        _raise(target, rows[lost], cols[lost], levels[lost])

        # Nor may free space get round the end of a wall that runs up to the unknown.
        others = np.array(list(near.values()))
        needed = np.ones(others.shape, bool)
        for index, (up, right) in enumerate(near):
            if up and right:
                needed[index] = (near[up, 0] < WALL) & (near[0, right] < WALL)
        joins = (others >= WALL) & [[step in _STEPS] for step in near]
        for met, open_, far in ((joins, passable, arm), (others < 0, free, overhang)):
            step, cell = np.nonzero(met & needed)
            if cell.size:
                ups, rights = np.transpose(list(near)).take(step, 1)
                ends = [
                    _place(source, xs[cell] + rights * t, ys[cell] + ups * t, target.box)
                    for t in (0.5 - arm, 0.5 + far)
                ]
                _block(target, open_, np.array(ends), levels[cell])


def _faces(
    source: Source, part: Box
) -> Iterator[tuple[Array, Array, Array, dict[tuple[int, int], Array]]]:
    """The y, x and level of the cells on a wall's outside, and the levels a step from those."""
    box, cells = Grid.at(0, 0, source.levels).on(part.dilated(1))
    walls = cells >= WALL
    faces = np.flatnonzero((walls & dilated(~walls, 1))[1:-1, 1:-1])
    for first in range(0, faces.size, step := _CHUNK // len(_AROUND)):
        rows, cols = np.add(np.divmod(faces[first : first + step], part.width), 1)
        near = {(up, right): cells[rows + up, cols + right] for up, right in _AROUND}
        yield rows + box.row + 0.5, cols + box.col + 0.5, cells[rows, cols], near


def _at(mask: Array, rows: Array, cols: Array) -> Array:
    """Look up positions in a mask that has a border of one cell."""
    height, width = mask.shape
    cells = index_at(rows, height - 2) * width + index_at(cols, width - 2)
    return np.asarray(mask.take(cells + (width + 1)))


def _block(target: Grid, open_: Array, lines: Array, levels: Array) -> None:
    """Close each step between two open cells that a line crosses. `lines` is [end, axis, line]."""
    start, span = lines[0] - 0.5, lines[1] - lines[0]  # centres are now at whole numbers
    for up, right in _STEPS:
        # Steps of this kind lie on the rails along which `right * row - up * column` is whole.
        first, change = right * start[0] - up * start[1], right * span[0] - up * span[1]
        crosses = np.abs(change) > 1e-9
        lowest, slope = np.ceil(first + change.clip(max=0) - 1e-7), np.where(crosses, change, 1)
        for rail in range(math.ceil(np.abs(change).max() + 1e-6)):
            share = (lowest + rail - first) / slope
            met = np.flatnonzero(crosses & (np.abs(share - 0.5) <= 0.5 + 1e-6))
            rows, cols = start.take(met, 1) + span.take(met, 1) * share[met]
            past = (rows if up else cols) % 1
            rows, cols = rows + 0.5 - up * past, cols + 0.5 - right * past
            leaks = np.flatnonzero(_at(open_, rows, cols))
            leaks = leaks[_at(open_, rows[leaks] + up, cols[leaks] + right)]
            further = past[leaks] > 0.5
            _raise(
                target,
                rows[leaks] + up * further,
                cols[leaks] + right * further,
                levels[met[leaks]],
            )
