"""Bring a grid of any resolution, origin and yaw onto the team's lattice."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from .cells import NOTHING, UNKNOWN, Array, Box, Grid, as_read, corners, spread
from .pose import EDGE, Pose
from .sealing import centres_of, draw, finer, index_at
from .warp import Warp, moved

_ALIGNED = 0.01  # cells by which the lattices of two versions may differ: ROS rounds a resolution
_SQUARE = 0.1  # lattice cells by which a far corner may move if a yaw is taken as a quarter turn


@dataclass(frozen=True)
class Raster:
    """Levels on a lattice of their own, as an OccupancyGrid holds them."""

    levels: Array
    resolution: float
    origin: Pose

    @classmethod
    def of(cls, grid: Grid, resolution: float, corner: Pose = Pose()) -> "Raster":  # noqa: B008
        """A grid on the lattice whose cell (0, 0) has this corner."""
        first = Pose(grid.box.col * resolution, grid.box.row * resolution)
        return Raster(grid.cells, resolution, corner.compose(first))

    def centre(self) -> tuple[float, float]:
        """The middle of the raster, in the frame of its origin."""
        height, width = self.levels.shape
        return self.origin.apply(width * self.resolution / 2, height * self.resolution / 2)

    def area(self) -> float:
        """The square metres that are known."""
        return int(np.count_nonzero(self.levels >= 0)) * self.resolution**2

    def floor(self) -> float:
        """The square metres that are free."""
        return int(self.levels.size - np.count_nonzero(self.levels)) * self.resolution**2

    def part(self, box: Box) -> "Raster":
        """Its cells in a box, where they are."""
        return Raster.of(Grid.at(0, 0, self.levels).cropped(box), self.resolution, self.origin)

    def known_part(self) -> "Raster":
        """The same without its unknown border."""
        return self.part(Grid.at(0, 0, self.levels).trimmed().box)

    def spread(self, count: int) -> Array:
        """So many points each way, from corner to corner, as x + iy."""
        return moved(self.origin, spread(Box(0, 0, *self.levels.shape), self.resolution, count))

    def among(self, other: "Raster", slack: float = _ALIGNED) -> Grid | None:
        """Its levels on the other's lattice, if that is within so many cells of its own."""
        x, y, yaw = other.origin.inverse().compose(self.origin).wrapped()
        row, col = y / self.resolution, x / self.resolution
        off = max(abs(row - round(row)), abs(col - round(col)), abs(yaw) * max(self.levels.shape))
        alike = self.resolution == other.resolution and off <= slack
        return Grid.at(round(row), round(col), self.levels) if alike else None

    def corner_at(self, pose: Pose) -> Pose:
        """With its frame at this pose, the corner of its cells that is nearest to the outer frame's
        origin. If it is turned there, that origin itself."""
        x, y, yaw = pose.compose(self.origin)
        rest = (round(math.remainder(metres, self.resolution), 6) for metres in (x, y))
        return Pose() if yaw else Pose(*rest)

    def same(self, other: "Raster") -> bool:
        placed_alike = (self.resolution, self.origin) == (other.resolution, other.origin)
        return placed_alike and np.array_equal(self.levels, other.levels)


def box_around(raster: Raster, resolution: float) -> Box:
    """The cells that a raster covers; the whole lattice if it lies beyond the lattice's reach."""
    return box_of(raster.spread(2) / resolution)


def box_under(raster: Raster, warp: Warp, resolution: float) -> Box:
    """The cells that a raster may reach, if a warp takes its frame to the lattice's."""
    if not raster.levels.size:
        return NOTHING.box
    return _box_after(warp, raster.spread(50 if warp.grid else 2), resolution)


def box_of_known(raster: Raster, warp: Warp, resolution: float) -> Box:
    """The same for its known cells alone. If a map was saved at a slant, and the warp turns it
    again, that can be a quarter as many."""
    known, ends = raster.levels >= 0, []
    for lines, along, across in (known, 1, 1j), (known.T, 1j, 1):
        used = np.flatnonzero(lines.any(axis=1))
        first, last = lines.argmax(axis=1), lines.shape[1] - lines[:, ::-1].argmax(axis=1)
        ends += [end[used] * along + (used + e) * across for end in (first, last) for e in (0, 1)]
    if not (points := np.concatenate(ends)).size:
        return NOTHING.box
    return _box_after(warp, moved(raster.origin, points * raster.resolution), resolution)


def _box_after(warp: Warp, points: Array, resolution: float) -> Box:
    box = box_of(warp.apply(points) / resolution)
    return box.dilated(2 + max(box.shape) // 200) if warp.grid else box


def box_of(points: Array) -> Box:
    """The same for points, x + iy, in cells."""
    rows, cols, farthest = points.imag, points.real, limits.CELL_INDEX
    if not (np.abs([rows, cols]) < farthest).all():
        return Box.around((0, 0), 2 * farthest)
    row, col = math.floor(rows.min() + EDGE), math.floor(cols.min() + EDGE)
    return Box(row, col, math.ceil(rows.max() - EDGE) - row, math.ceil(cols.max() - EDGE) - col)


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
    source = _Turned(source.levels, scale, origin.compose(Pose(nudge, nudge)))
    if square:
        return _square(source, turns, box)

    target = Grid.blank(_covered(source, box.dilated(1)), np.int8)
    if target.box.size:
        draw(source, _under(source, target.box.dilated(2)), target)
    return target.on(box)


def resample_bent(source: Raster, warp: Warp, box: Box, resolution: float) -> Grid:
    """The same for a source whose frame a warp takes to the lattice's."""
    bent = _Bent(source.levels, source.resolution / resolution, source.origin, warp, resolution)
    draw(bent, Box(0, 0, *source.levels.shape), target := Grid.blank(box, np.int8))
    return target


def warped(source: Raster, warp: Warp, resolution: float) -> Grid:
    """All that a source knows, bent or not."""
    source = source.known_part()
    box = box_under(source, warp, resolution)
    limits.require(box.size, limits.MAP_CELLS, "cells of the map in that frame")
    if not box.size:
        return NOTHING
    if warp.grid:
        return resample_bent(source, warp, box, resolution).trimmed()
    placed = Raster(source.levels, source.resolution, warp.pose.compose(source.origin))
    return resample(placed, box, resolution).trimmed()


@dataclass(frozen=True)
class _Turned(Raster):
    """A source whose resolution is in lattice cells, and so is its origin."""

    def place(self, cols: Array, rows: Array) -> tuple[Array, Array]:
        xs, ys = self.origin.apply(cols * self.resolution, rows * self.resolution)
        return ys, xs

    def under(self, box: Box) -> tuple[Array, Array]:
        xs, ys = self.origin.inverse().apply(*centres_of(box))
        return ys / self.resolution, xs / self.resolution


@dataclass(frozen=True)
class _Bent(_Turned):
    """The same, but its origin is in metres, in the frame that the warp bends."""

    warp: Warp
    metres: float  # of a lattice cell

    def place(self, cols: Array, rows: Array) -> tuple[Array, Array]:
        points = moved(self.origin, (cols + 1j * rows) * self.resolution * self.metres)
        places = self.warp.apply(points) / self.metres
        return places.imag, places.real

    def under(self, box: Box) -> tuple[Array, Array]:
        """Undoing a warp is dear, so it is done for every eighth cell, and interpolated."""
        rows, cols = (np.arange(side // 8 + 2) * 8 + 0.5 for side in box.shape)
        points = self.warp.undo((box.col + cols + 1j * (box.row + rows[:, None])) * self.metres)
        cells = moved(self.origin.inverse(), points) / (self.resolution * self.metres)
        for side in box.shape:
            before, part = np.divmod(np.arange(side), 8)
            cells = (cells[before] + np.diff(cells, axis=0)[before] * (part[:, None] / 8)).T
        return cells.imag, cells.real


def _square(source: _Turned, turns: int, box: Box) -> Grid:
    """Resample a source that is turned by whole quarters, one axis at a time."""
    levels, (x, y) = np.rot90(source.levels, -turns), source.centre()
    for axis, middle, first, count in ((0, y, box.row, box.height), (1, x, box.col, box.width)):
        length = levels.shape[axis]
        start = middle - length * source.resolution / 2 - first
        under = index_at((np.arange(count) + 0.5 - start) / source.resolution, length)
        taken = levels.take(under, axis, mode="clip")
        taken.swapaxes(0, axis)[(under < 0) | (under == length)] = UNKNOWN
        if finer(source):
            homes = index_at(start + (np.arange(length) + 0.5) * source.resolution, count)
            homes, firsts = np.unique(homes, return_index=True)
            inside = (homes >= 0) & (homes < count)
            highest = np.maximum.reduceat(levels, firsts, axis).compress(inside, axis)
            taken.swapaxes(0, axis)[homes[inside]] = highest.swapaxes(0, axis)
        levels = taken
    return Grid(box, levels)


def _bounds(points: Array, within: Box) -> Box:
    """The cells of `within` around some points, with a margin of one."""
    rows = index_at(points.imag - within.row, within.height) + within.row
    cols = index_at(points.real - within.col, within.width) + within.col
    around = Box(int(rows.min()), int(cols.min()), int(np.ptp(rows)) + 1, int(np.ptp(cols)) + 1)
    return around.dilated(1).overlap(within)


def _covered(source: Raster, box: Box) -> Box:
    """The part of `box` that the source may reach."""
    return _bounds(
        moved(source.origin, corners(Box(0, 0, *source.levels.shape), source.resolution)), box
    )


def _under(source: Raster, box: Box) -> Box:
    """The part of the source that may reach `box`."""
    points = moved(source.origin.inverse(), corners(box, 1)) / source.resolution
    return _bounds(points, Box(0, 0, *source.levels.shape))


def coarsened(raster: Raster, finest: float) -> Raster:
    """On cells no finer than `finest`."""
    if raster.resolution > finest * 0.999:
        return raster
    levels = replace(raster, levels=as_read(raster.levels))
    return Raster.of(resample(levels, box_around(raster, finest), finest), finest)
