"""Where a round robot can drive on a map, as a graph of blocks of about 20 cm."""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..errors import InputError
from ..grid.cells import WALL, Array, Box, Grid, middles
from ..grid.masks import dilated, marked_cells, within
from ..grid.resample import Raster
from ..grid.warp import moved

_BLOCK = 0.2  # metres
_LEAST_RADIUS = 0.11  # metres; then no block has room for the robot on both sides of a wall
_FINEST = 0.005  # metres a cell
_SPECK = 0.25  # square metres of unknown that are not worth a look
_NEAR = 0.7  # metres within which a robot that stands too close to a wall joins the graph
_STEPS = (0, 1), (1, 0), (0, -1), (-1, 0)  # up and right, in turn round the compass


def require_usable(raster: Raster) -> Raster:
    if raster.resolution < _FINEST:
        raise InputError(f"its cells are {raster.resolution:g} m; the least is {_FINEST} m")
    return raster


class Roadmap:
    """A node is a block of known floor with room for the robot, and an index into `points`.

    Two blocks are joined only if the map's own cells leave the robot a way between them. So a door
    is open here exactly if it is wide enough. Points are x + iy in the map's frame.
    """

    def __init__(self, raster: Raster, radius: float) -> None:
        side = max(1, math.floor(_BLOCK / raster.resolution + 1e-6))
        known = Grid.at(0, 0, raster.levels).trimmed()
        row, col, height, width = known.box.dilated(4 * side)
        grid = known.on(Box(row, col, height - height % side, width - width % side))
        self._raster = Raster.of(grid, raster.resolution, raster.origin)
        self._side, self.block = side, side * raster.resolution
        self._walls, unknown = grid.cells >= WALL, grid.cells < 0
        clear = ~within(self._walls, max(radius, _LEAST_RADIUS) / raster.resolution)
        self._standing = clear & ~unknown

        room, unseen = self._counts(clear) > 0, 2 * self._counts(unknown) > side**2
        parts, _ = ndimage.label(room & unseen)
        unseen = (parts > 0) & (np.bincount(parts.ravel()) * self.block**2 >= _SPECK)[parts]
        self._floor = floor = room & ~unseen
        self._rows, self._cols = rows, cols = marked_cells(floor)
        self._nodes = np.full(floor.shape, -1, np.int32)
        self._nodes[rows, cols] = np.arange(rows.size)
        self.points = moved(self._raster.origin, (cols + 0.5 + 1j * (rows + 0.5)) * self.block)

        ways = np.stack([way[rows, cols] for way in self._ways_out(clear)], axis=1)
        ups, rights = np.transpose(_STEPS)
        beside = rows[:, None] + ups, cols[:, None] + rights
        self._graph = self._joined(np.where(ways, self._nodes[beside], -1))
        leads_on = ways & unseen[beside]
        self.frontier: Array = np.flatnonzero(leads_on.any(axis=1))  # the nodes beside the unknown
        # For each node, a vector toward the unknown.
        self.outward: Array = leads_on @ (rights + 1j * ups) * np.exp(1j * raster.origin.yaw)

    def _counts(self, mask: Array) -> Array:
        """Of the marked cells in each block."""
        side, marks = self._side, mask.view(np.uint8)
        kind = np.min_scalar_type(2 * side**2)
        rows = marks.reshape(-1, side, mask.shape[1]).sum(axis=1, dtype=kind)
        return np.asarray(sum(rows[:, at::side] for at in range(side)))

    def _ways_out(self, clear: Array) -> list[Array]:
        """For each of the four steps, the blocks that the robot can leave that way."""
        side = self._side

        def upward(cells: Array) -> Array:
            crossings = cells[side - 1 : -1 : side] & cells[side::side]
            blocks = np.any([crossings[:, at::side] for at in range(side)], axis=0)
            return np.pad(blocks, ((0, 1), (0, 0)))

        right, up = upward(clear.T).T, upward(clear)
        return [right, up, np.roll(right, 1, axis=1), np.roll(up, 1, axis=0)]

    def _joined(self, straight: Array) -> sparse.csr_matrix:
        """From each node's neighbour on each side, or -1. A diagonal needs both ways round."""
        count, sides = len(straight), np.arange(4)
        onward, turned = np.vstack([straight, [-1] * 4]).astype(np.int32), np.roll(sides, -1)
        one, other = onward[straight, turned], onward[straight[:, turned], sides]
        ends = np.hstack([straight, np.where(one == other, one, -1)])
        ends = np.where(ends < 0, np.arange(count, dtype=np.int32)[:, None], ends)
        metres = np.tile(np.repeat([self.block, self.block * math.sqrt(2)], 4), count)
        return sparse.csr_matrix((metres, ends.ravel(), 8 * np.arange(count + 1)), (count, count))

    @property
    def cells(self) -> int:
        return int(self._walls.size)

    def around(self, point: complex, metres: float = _NEAR) -> Array:
        """The nodes in plain view of a point within so many metres, the nearest first."""
        at = self._in_cells(np.array(point)) / self._side
        box = Box(math.floor(at.imag), math.floor(at.real), 1, 1)
        nodes = Grid.at(0, 0, self._nodes).cropped(box.dilated(math.ceil(metres / self.block)))
        near = nodes.cells[nodes.cells >= 0]
        gaps = np.abs(self.points[near] - point)
        near = near[gaps <= metres][gaps[gaps <= metres].argsort()]
        return np.asarray(near[self.in_view(self.points[near], np.full(near.size, point))])

    def nodes_at(self, points: Array) -> Array:
        """The nodes that these points lie on. A point that is on none is left out."""
        nodes = Grid.at(0, 0, self._nodes).under(self._in_cells(points) / self._side)
        return np.asarray(nodes[nodes >= 0])

    def metres_from(self, nodes: Array, most: float = np.inf) -> Array:
        """The way to each node from the nearest of these; infinite where there is none so short."""
        if not nodes.size:
            return np.full(self.points.size, np.inf)
        return np.asarray(csgraph.dijkstra(self._graph, indices=nodes, limit=most, min_only=True))

    def metres_from_point(self, point: complex) -> Array:
        """The way to each node for a robot that stands there."""
        return self.metres_from(self.around(point)[:4])

    def in_view(self, starts: Array, ends: Array) -> Array:
        """Whether no wall lies between each pair of points. Those at either end do not count."""
        starts, ends = self._in_cells(starts), self._in_cells(ends)
        lengths = np.abs(ends - starts)
        steps = np.arange(2, lengths.max(initial=0) - 2, 2)
        pairs, along = np.nonzero(steps < lengths[:, None] - 2)
        points = starts[pairs] + ((ends - starts) / np.maximum(lengths, 1))[pairs] * steps[along]
        blocked = pairs[self._thick_walls.under(points)]
        return np.asarray(np.bincount(blocked, minlength=starts.size) == 0)

    @cached_property
    def _thick_walls(self) -> Grid:
        """A line in steps of two cells cannot slip through these."""
        return Grid.at(0, 0, dilated(self._walls, 1))

    def room(self, metres: float) -> Array:
        """For each node, whether there is floor all round it: so many metres, or one block."""
        tight = dilated(~self._floor, max(1, round(metres / self.block)))
        return np.asarray(~tight[self._rows, self._cols])

    def sample(self, metres: float) -> Array:
        """In each square of so many metres, the node that is nearest to its middle. The squares
        stay where they are as the map grows."""
        across, up = self.points.real / metres, self.points.imag / metres
        order = np.argsort(np.hypot(across % 1 - 0.5, up % 1 - 0.5))
        squares = (np.floor(across) * 2**26 + np.floor(up))[order]
        return np.asarray(order[np.unique(squares, return_index=True)[1]])

    def spot(self, node: int) -> complex:
        """The point in a node's block at which the robot can stand."""
        side = self._side
        box = Box(self._rows[node] * side, self._cols[node] * side, side, side)
        cells = moved(self._raster.origin, middles(box, self._raster.resolution)).ravel()
        blocked = ~Grid.at(0, 0, self._standing).cropped(box).cells.ravel()
        return complex(cells[np.argmin(np.abs(cells - self.points[node]) + blocked)])

    def _in_cells(self, points: Array) -> Array:
        return np.asarray(moved(self._raster.origin.inverse(), points) / self._raster.resolution)
