"""A map reduced to what places it: the faces of its walls, and the space that is clear of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..grid.cells import UNKNOWN, WALL, Array, Grid
from ..grid.masks import dilated, marked_cells, within
from ..grid.pose import Pose
from ..grid.resample import Raster
from ..grid.warp import Warp, moved
from .lookup import FaceTable
from .sheet import Sheet

NEAR = 0.2  # metres within which two maps' walls are one wall
SPACING = 0.1  # metres between the points of a face
# Metres of distance that a unit of difference between two normals counts as. Faces at right
# angles are then 0.42 m apart, and those back to back 0.6 m: too far to match.
FACING = 0.3
_ALONG = (-0.9, -0.6, -0.3, 0.3, 0.6, 0.9)  # metres; a straight wall goes on at three of these

# These bound the time and memory that any map can cost.
_FINEST = 0.04  # metres; finer cells are pooled
_CELLS = 8_000_000  # a square of 140 m at 5 cm; larger maps are pooled
_POINTS = 60_000  # 6 km of wall; more is sampled
_SPOTS = 3000  # on the floor
_COARSEST = 1.0  # metres; such cells show no walls
_FARTHEST = 1e8  # metres from the frame's origin


@dataclass(frozen=True, eq=False)
class Walls:
    """Points on the faces of walls, as x + iy in the map's frame.

    They are in random order, so the first few are a fair sample of all.
    """

    points: Array
    normals: Array  # of length 1, towards the side from which the wall was seen
    lengths: Array  # metres of wall that each point stands for
    clear: Raster  # true in free cells that are not `NEAR` a wall

    @cached_property
    def length(self) -> float:
        """Metres of wall. One that was seen from both sides counts twice."""
        return float(self.lengths.sum())

    @cached_property
    def centre(self) -> complex:
        """The middle of the walls."""
        return complex(self.points.mean()) if self.points.size else 0j

    @cached_property
    def radius(self) -> float:
        """Metres from the middle to the farthest wall."""
        return float(np.abs(self.points - self.centre).max(initial=0))

    @cached_property
    def straight(self) -> Array:
        """Which points are on a metre or more of straight wall: the building, not its furniture."""
        return self.goes_on(np.arange(self.points.size), _ALONG)

    def goes_on(self, which: Array, steps: Sequence[float]) -> Array:
        """Whether the face at each of these points is there too at half of these steps along it."""
        reach, needed = 1.2 * max(SPACING, self.clear.resolution), math.ceil(len(steps) / 2)
        counts = np.zeros(which.size, int)
        for step in steps:
            points, normals = (one[which[counts < needed]] for one in (self.points, self.normals))
            counts[counts < needed] += self.nearest(points + 1j * normals * step, normals, reach)[0]
        return counts >= needed

    @cached_property
    def floor(self) -> tuple[Array, float]:
        """Points spread over the clear space, in random order, and its square metres."""
        step = max(1, round(2 * NEAR / self.clear.resolution))
        rows, cols = np.nonzero(self.clear.levels[::step, ::step])
        cells = np.random.default_rng(0).permutation(cols + 1j * rows)[:_SPOTS] * step + 0.5 + 0.5j
        area = rows.size * (step * self.clear.resolution) ** 2
        return moved(self.clear.origin, cells * self.clear.resolution), area

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.of(self.clear, self.points)

    def metres(self, count: int) -> Array:
        """The metres of wall that each of the first points stands for, if they stand for all."""
        return np.asarray(self.lengths[:count] * (self.length / self.lengths[:count].sum()))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(_keys(self.points, self.normals), balanced_tree=False)

    def nearest(self, points: Array, normals: Array, reach: float) -> tuple[Array, Array]:
        """Which points have a face within `reach` that looks their way, and the index of each."""
        _, index = self._tree.query(_keys(points, normals), eps=0.2, distance_upper_bound=reach)
        found = index < self.points.size
        return found, np.where(found, index, 0)

    @cached_property
    def _table(self) -> FaceTable:
        return FaceTable(self.points, self.normals)

    def roughly_nearest(self, points: Array, normals: Array, reach: float) -> tuple[Array, Array]:
        """The same, but the face may be a cell of the table further along its wall."""
        if reach < 1.7 * self._table.cell:
            return self.nearest(points, normals, reach)
        index = self._table.nearest(points, normals)
        apart, turned = np.abs(self.points[index] - points), np.abs(self.normals[index] - normals)
        return apart**2 + (FACING * turned) ** 2 < reach**2, index

    def bend(self, warp: Warp) -> float:
        """Metres, RMS, by which a warp takes these walls from where its pose alone puts them."""
        points = self.points[: 2000 * bool(warp.grid)]
        return rms(warp.apply(points) - moved(warp.pose, points))

    def is_clear(self, points: Array) -> Array:
        """Whether each point is in free space, away from the walls."""
        cells = moved(self.clear.origin.inverse(), points) / self.clear.resolution
        height, width = self.clear.levels.shape
        inside = (
            (cells.real >= 0) & (cells.real < width) & (cells.imag >= 0) & (cells.imag < height)
        )
        inside[inside] = _at(self.clear.levels, cells[inside])
        return np.asarray(inside)


def rms(offsets: Array) -> float:
    """The root mean square of their lengths."""
    return float(np.sqrt(np.mean(np.abs(offsets) ** 2))) if offsets.size else 0.0


def displacement(points: Array, one: Pose, other: Pose) -> float:
    """How far two poses put the same points from each other: the root mean square, in metres."""
    return rms(moved(one, points) - moved(other, points))


def find_walls(source: Raster) -> Walls:
    """The wall faces and clear space of a map."""
    levels, cell, origin = _reduced(source)
    if cell > _COARSEST or max(abs(origin.x), abs(origin.y)) > _FARTHEST:
        levels, cell, origin = np.full((1, 1), UNKNOWN), _COARSEST, Pose()
    wall = levels >= WALL
    free = (levels >= 0) & ~wall
    points, normals = _faces(wall, free, cell)
    points, normals, lengths = _thinned(points * cell, normals, cell)
    order = np.random.default_rng(0).permutation(points.size)[:_POINTS]
    clear = free & ~dilated(wall, max(1, round(NEAR / cell)))
    return Walls(
        moved(origin, points[order]),
        normals[order] * np.exp(1j * origin.yaw),
        lengths[order] * max(1, points.size / _POINTS),
        Raster(clear, cell, origin),
    )


def _reduced(source: Raster) -> tuple[Array, float, Pose]:
    """The known part of a map, pooled if it is large or fine, with a border of unknown cells."""
    box, levels = Grid.at(0, 0, source.levels).trimmed()
    step = math.ceil(max(_FINEST / source.resolution, math.sqrt(box.size / _CELLS)))
    if step > 1 and box.size:
        for axis in (0, 1):
            levels = np.maximum.reduceat(levels, np.arange(0, box.shape[axis], step), axis)
    corner = Pose((box.col - step) * source.resolution, (box.row - step) * source.resolution)
    levels = np.pad(levels, 1, constant_values=UNKNOWN)
    return levels, source.resolution * step, source.origin.compose(corner)


def _faces(wall: Array, free: Array, cell: float) -> tuple[Array, Array]:
    """Points, in cells, where a wall has free space before it, and the normal at each."""
    rows, cols = marked_cells(within(wall, 1) & ~wall)
    if rows.size > 8 * _POINTS:  # noise, not a building
        keep = np.random.default_rng(0).integers(rows.size, size=8 * _POINTS)
        rows, cols = rows[keep], cols[keep]
    # The normal is taken beside the wall and not on it, so that a thin wall has two faces.
    blur = ndimage.gaussian_filter(wall.astype(np.float32), max(1, SPACING / cell), truncate=3)
    beside = cols + 0.5 + 1j * (rows + 0.5)
    across, up = (_at(blur, beside - step) - _at(blur, beside + step) for step in (1, 1j))
    normals = np.exp(1j * np.arctan2(up, across, dtype=float))
    # Some mappers leave a rim of unknown cells before a wall, so look a little farther out.
    seen = _at(free, beside + normals * max(1, SPACING / cell)) & (np.hypot(across, up) > 1e-3)
    return (beside - normals * min(1, 0.5 + 0.025 / cell))[seen], normals[seen]


def _thinned(points: Array, normals: Array, cell: float) -> tuple[Array, Array, Array]:
    """One point for each face in each square of `SPACING`, and the metres that it stands for."""
    if not points.size:
        return points, normals, np.zeros(0)
    side = max(SPACING, cell)
    quarter = np.rint(np.angle(normals) / (math.pi / 2)) % 4
    squares = np.floor(points.real / side) * 4 + quarter + 1j * np.floor(points.imag / side)
    _, group, counts = np.unique(squares, return_inverse=True, return_counts=True)
    points, normals = (
        (np.bincount(group, each.real) + 1j * np.bincount(group, each.imag)) / counts
        for each in (points, normals)
    )
    lengths = np.minimum(counts * cell, side) / np.maximum(abs(normals.real), abs(normals.imag))
    # Steps in a slanting wall turn single normals by tens of degrees: average along the face.
    keys = _keys(points, normals)
    _, near = KDTree(keys, balanced_tree=False).query(keys, 8, distance_upper_bound=3 * side)
    normals = np.append(normals * counts, 0)[near].sum(axis=1)
    return points, np.exp(1j * np.angle(normals)), lengths


def _keys(points: Array, normals: Array) -> Array:
    return np.stack([points.real, points.imag, FACING * normals.real, FACING * normals.imag], -1)


def _at(cells: Array, points: Array) -> Array:
    """The cell under each point, or the nearest one on the edge."""
    rows = points.imag.astype(np.intp).clip(0, cells.shape[0] - 1)
    return np.asarray(cells[rows, points.real.astype(np.intp).clip(0, cells.shape[1] - 1)])
