"""Bring a grid of any resolution, origin and yaw onto the team's lattice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .cells import UNKNOWN, WALL, Array, Box, Grid
from .pose import EDGE, Pose

_CHUNK = 2**17  # cells handled at once, which bounds the memory
_SQUARE = 0.1  # lattice cells by which a far corner may move if a yaw is taken as a quarter turn
_ARM = 1.5  # lattice cells; further from the edge of a coarse cell, its wall cannot be missed
_AROUND = [(up, right) for up in (-1, 0, 1) for right in (-1, 0, 1) if up or right]
# The four ways from a cell to a neighbour, as (rows, columns); the other four are these reversed.
_STEPS = (0, 1), (1, 0), (1, 1), (1, -1)


@dataclass(frozen=True)
class Raster:
    """Levels on a lattice of their own, as an OccupancyGrid holds them."""

    levels: Array
    resolution: float
    origin: Pose

    def centre(self) -> tuple[float, float]:
        """The middle of the raster, in the frame of its origin."""
        height, width = self.levels.shape
        return self.origin.apply(width * self.resolution / 2, height * self.resolution / 2)

    def area(self) -> float:
        """The square metres that are known."""
        return int(np.count_nonzero(self.levels >= 0)) * self.resolution**2

    def same(self, other: "Raster") -> bool:
        placed_alike = (self.resolution, self.origin) == (other.resolution, other.origin)
        return placed_alike and np.array_equal(self.levels, other.levels)


def resample(source: Raster, box: Box, resolution: float) -> Grid:
    """The levels of `source` in `box`. Where the source is finer, the highest level wins.

    Walls stay closed. If the source is turned, no step to any of a cell's eight neighbours gets
    through a wall. If it is square to the lattice, cells that touched still touch in the same way.
    """
    # From here on, lengths are in lattice cells. The nudge settles which cell an edge belongs to.
    scale, (x, y, yaw) = source.resolution / resolution, source.origin
    turns = round(yaw / (math.pi / 2))
    square = abs(yaw - turns * math.pi / 2) * max(source.levels.shape) * scale < _SQUARE
    origin = Pose(x / resolution, y / resolution, turns * math.pi / 2 if square else yaw)
    nudge = -EDGE * min(scale, 1.0)
    source = Raster(source.levels, scale, origin.compose(Pose(nudge, nudge)))
    if square:
        return _square(source, turns, box)

    target = Grid.blank(_covered(source, box.dilated(1)), np.int8)
    if target.box.size:
        under = _under(source, target.box.dilated(2))
        _sample(source, target)
        if _finer(source):
            _pool(source, under, target)
        _seal(source, under, target)
    return target.on(box)


def _finer(source: Raster) -> bool:
    return source.resolution < 1 - 1e-4


def _square(source: Raster, turns: int, box: Box) -> Grid:
    """Resample a source that is turned by whole quarters, one axis at a time."""
    levels, (x, y) = np.rot90(source.levels, -turns), source.centre()
    for axis, middle, first, count in ((0, y, box.row, box.height), (1, x, box.col, box.width)):
        length = levels.shape[axis]
        start = middle - length * source.resolution / 2 - first
        under = _index((np.arange(count) + 0.5 - start) / source.resolution, length)
        taken = levels.take(under, axis, mode="clip")
        taken.swapaxes(0, axis)[(under < 0) | (under == length)] = UNKNOWN
        if _finer(source):
            homes = _index(start + (np.arange(length) + 0.5) * source.resolution, count)
            homes, firsts = np.unique(homes, return_index=True)
            inside = (homes >= 0) & (homes < count)
            highest = np.maximum.reduceat(levels, firsts, axis).compress(inside, axis)
            taken.swapaxes(0, axis)[homes[inside]] = highest.swapaxes(0, axis)
        levels = taken
    return Grid(box, levels)


def _index(position: Array, count: int) -> Array:
    """The cell at each position along an axis: -1 before the first, `count` after the last."""
    return np.asarray(np.floor(position).clip(-1, count).astype(np.intp))


def _bounds(xs: Array, ys: Array, within: Box) -> Box:
    """The cells of `within` around some points, with a margin of one."""
    rows = _index(ys - within.row, within.height) + within.row
    cols = _index(xs - within.col, within.width) + within.col
    around = Box(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
    return around.dilated(1).overlap(within)


def _corners(box: Box) -> tuple[Array, Array]:
    xs, ys = np.array([0.0, 0, 1, 1]), np.array([0.0, 1, 0, 1])
    return box.col + xs * box.width, box.row + ys * box.height


def _covered(source: Raster, box: Box) -> Box:
    """The part of `box` that the source may reach."""
    xs, ys = _corners(Box(0, 0, *source.levels.shape))
    return _bounds(*source.origin.apply(xs * source.resolution, ys * source.resolution), box)


def _under(source: Raster, box: Box) -> Box:
    """The part of the source that may reach `box`."""
    xs, ys = source.origin.inverse().apply(*_corners(box))
    return _bounds(xs / source.resolution, ys / source.resolution, Box(0, 0, *source.levels.shape))


def _bands(box: Box) -> Iterator[Box]:
    step = max(1, _CHUNK // max(1, box.width))
    for first in range(0, box.height, step):
        yield Box(box.row + first, box.col, min(step, box.height - first), box.width)


def _centres(box: Box) -> tuple[Array, Array]:
    """The x and y of the cells' centres, as a row and a column."""
    return box.col + np.arange(box.width) + 0.5, box.row + np.arange(box.height)[:, None] + 0.5


def _sample(source: Raster, target: Grid) -> None:
    """Give each target cell the level under its centre."""
    height, width = source.levels.shape
    back = source.origin.inverse()
    for band in _bands(target.box):
        xs, ys = back.apply(*_centres(band))
        cols, rows = xs / source.resolution, ys / source.resolution
        inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
        under = source.levels[rows[inside].astype(np.intp), cols[inside].astype(np.intp)]
        target.cropped(band).cells[inside] = under


def _place(source: Raster, cols: Array, rows: Array, box: Box) -> tuple[Array, Array]:
    """Positions in the source's cells as (rows, columns) from the corner of `box`."""
    xs, ys = source.origin.apply(cols * source.resolution, rows * source.resolution)
    return ys - box.row, xs - box.col


def _raise(target: Grid, rows: Array, cols: Array, levels: Array) -> None:
    """Raise the cells that hold these positions to at least these levels."""
    height, width = target.box.shape
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    where = rows[inside].astype(np.intp) * width + cols[inside].astype(np.intp)
    cells, levels = target.cells.reshape(-1), levels[inside]
    higher = levels > cells[where]
    np.maximum.at(cells, where[higher], levels[higher])


def _pool(source: Raster, part: Box, target: Grid) -> None:
    """Raise each target cell to the highest of the source cells whose centres it holds."""
    whole = Grid.at(0, 0, source.levels)
    for band in _bands(part):
        _raise(target, *_place(source, *_centres(band), target.box), whole.cropped(band).cells)


def _seal(source: Raster, part: Box, target: Grid) -> None:
    """Add the wall cells that sampling missed, and no others.

    The source's walls are taken as lines from each wall cell to those that it touches. Where such
    a line runs between two neighbours on the lattice, of which neither is a wall, the nearer one
    becomes a wall.
    """
    whole, sampled = Grid.at(0, 0, source.levels), target.on(target.box.dilated(1)).cells
    passable = sampled < WALL
    free = passable & (sampled >= 0)
    arm = min(0.5, _ARM / source.resolution)
    overhang = 1 / source.resolution if _finer(source) else arm  # pooling spreads free space too
    for band in _bands(part):
        cells = whole.on(band.dilated(1)).cells
        rows, cols = np.nonzero(cells[1:-1, 1:-1] >= WALL)
        near = {(up, right): cells[rows + 1 + up, cols + 1 + right] for up, right in _AROUND}
        face = np.minimum.reduce(list(near.values())) < WALL
        near = {step: levels[face] for step, levels in near.items()}
        levels = cells[rows[face] + 1, cols[face] + 1]
        ys, xs = rows[face] + band.row + 0.5, cols[face] + band.col + 0.5

        # A post, which touches no other wall, can fall between the lattice's centres.
        rows, cols = _place(source, xs, ys, target.box)
        lost = np.logical_and.reduce(
            [_at(passable, rows + a, cols + b) for a in (-0.5, 0.5) for b in (-0.5, 0.5)]
        )
        _raise(target, rows[lost], cols[lost], levels[lost])

        for (up, right), other in near.items():
            needed = (near[up, 0] < WALL) & (near[0, right] < WALL) if up and right else True
            joins = (other >= WALL) & ((up, right) in _STEPS)
            # Nor may free space get round the end of a wall that runs up to the unknown.
            for met, open_, far in ((joins, passable, arm), (other < 0, free, overhang)):
                chosen = met & needed
                ends = [
                    _place(source, xs[chosen] + right * t, ys[chosen] + up * t, target.box)
                    for t in (0.5 - arm, 0.5 + far)
                ]
                _block(target, open_, np.array(ends), levels[chosen])


def _at(mask: Array, rows: Array, cols: Array) -> Array:
    """Look up positions in a mask that has a border of one cell."""
    height, width = mask.shape
    return np.asarray(mask[_index(rows, height - 2) + 1, _index(cols, width - 2) + 1])


def _block(target: Grid, open_: Array, lines: Array, levels: Array) -> None:
    """Close each step between two open cells that a line crosses. `lines` is [end, axis, line]."""
    if not levels.size:
        return
    start, span = lines[0] - 0.5, lines[1] - lines[0]  # centres are now at whole numbers
    for up, right in _STEPS:
        # Steps of this kind lie on the rails along which `right * row - up * column` is whole.
        first, change = right * start[0] - up * start[1], right * span[0, 0] - up * span[1, 0]
        if abs(change) < 1e-9:
            continue
        for rail in range(math.ceil(abs(change) + 1e-6)):
            share = (np.ceil(first + min(change, 0) - 1e-7) + rail - first) / change
            met = np.flatnonzero(np.abs(share - 0.5) <= 0.5 + 1e-6)
            rows, cols = start[:, met] + span[:, met] * share[met]
            past = (rows if up else cols) % 1
            rows, cols = rows + 0.5 - up * past, cols + 0.5 - right * past
            leaks = _at(open_, rows, cols) & _at(open_, rows + up, cols + right)
            further = past[leaks] > 0.5
            _raise(
                target,
                rows[leaks] + up * further,
                cols[leaks] + right * further,
                levels[met[leaks]],
            )
