"""A simulated robot that takes goals: stand-ins for its SLAM and for Nav2.

It lives in its own bent copy of the building, so its map has the bend and yet agrees with itself,
as a map does whose SLAM closes loops. It shares no code with the explorer's roadmap.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from resilient_field_recovery.grid.cells import Array, Box, Grid, corners, middles, spread
from resilient_field_recovery.grid.masks import dilated, within
from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster, box_of
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.lidar import cast

from .atlas_days import Bend
from .merge_maps import CELL

SPEED, TURN = 0.5, 1.2  # metres and radians a second
RADIUS, BODY = 0.18, 0.14  # metres that its planner keeps clear, and at which it touches
_REACH, _NOISE = 8.0, 0.01  # metres, of the lidar
_SCAN = 0.45  # metres between the scans that SLAM takes
_SENSED = 2.5  # metres within which the planner knows of walls and robots that the map lacks
_STOP = 0.25  # metres from the goal


class Body:
    """`glass` marks cells that stop the robot and that its lidar does not see."""

    def __init__(
        self, levels: Array, start: Pose, bend: Bend, rng: np.random.Generator, glass: Array = None
    ) -> None:
        self._bend, self._rng = bend, rng
        first = bend(np.array(complex(start.x, start.y)))
        self._frame = Pose(float(first.real), float(first.imag), start.yaw)
        box = box_of(self.own(spread(Box(0, 0, *levels.shape), CELL, 9)) / CELL).dilated(8)
        true = self.true(middles(box, CELL)) / CELL
        solid = Grid.at(0, 0, levels).under(true) != 0
        self._world = Grid(box, solid.view(np.int8) * np.int8(100))
        if glass is not None:
            solid = solid | Grid.at(0, 0, glass).under(true)
        self._touching = Grid(box, within(solid, BODY / CELL))
        self._hits, self._passes = np.zeros((2, *box.shape), np.uint16)
        self.drawn = Grid.blank(box, np.int8)  # its SLAM's map, before that is published
        self.at, self.yaw, self.metres = 0j, 0.0, 0.0  # in its own frame
        self._scanned = -math.inf
        self._goal: complex | None = None
        self._path, self._wait, self._overdrawn = np.zeros(0, complex), 0.0, 0.0

    def own(self, points: Array) -> Array:
        """Points of the building in this robot's frame."""
        return moved(self._frame.inverse(), self._bend(points))

    def true(self, points: Array) -> Array:
        bent = found = moved(self._frame, points)
        for _ in range(3):
            found = found + bent - self._bend(found)
        return found

    @property
    def pose(self) -> Pose:
        return Pose(self.at.real, self.at.imag, self.yaw)

    def scan(self) -> None:
        if self.metres - self._scanned < _SCAN:
            return
        self._scanned, box = self.metres, self._world.box
        at = self.at - complex(box.col, box.row) * CELL
        scan = cast(self._world.cells, CELL, Pose(at.real, at.imag, self.yaw), _REACH)
        ranges = np.nan_to_num(scan.ranges, posinf=_REACH) + self._rng.normal(0, _NOISE, 360)
        beams, steps = np.exp(1j * (scan.angles + self.yaw)), np.arange(0, _REACH, 0.7 * CELL)

        def cells(points: Array) -> Array:
            return (points.imag // CELL).astype(int) * box.width + (points.real // CELL).astype(int)

        hit = cells((at + beams * (ranges + CELL / 4))[np.isfinite(scan.ranges)])
        passed = cells(at + (beams[:, None] * steps)[steps < ranges[:, None] - CELL])
        hits, passes, both = self._hits.ravel(), self._passes.ravel(), np.append(hit, passed)
        hits[hit] += 1
        passes[passed] += 1
        self.drawn.cells.ravel()[both] = 100 * (3 * hits[both] > passes[both])

    def slam_map(self) -> Raster:
        box, cells = self.drawn.trimmed()
        return Raster.of(Grid(box, cells.copy()), CELL)

    def drive(self, goal: Pose | None, raster: Raster, others: Sequence[complex], seconds: float):
        """For so many seconds, by the shortest way on this map. `others` are robots."""
        point = goal and complex(goal.x, goal.y)
        if point is None or abs(point - self.at) < _STOP:
            return
        others = np.array([one for one in others if abs(one - self.at) < _SENSED], complex)
        self._wait -= seconds
        if point != self._goal or (self._wait <= 0 and self._is_blocked(raster, others)):
            self._goal, self._wait = point, 2.0
            self._path = self._planned(raster, others, 3.0)
            self._path = self._path if self._path.size else self._planned(raster, others, 1e3)
        seconds, self._overdrawn = seconds + self._overdrawn, 0.0
        while seconds > 0 and self._path.size:
            ahead, step = self._path[:4][-1] - self.at, self._path[0] - self.at
            turn = math.remainder(cmath.phase(ahead) - self.yaw, math.tau)
            if abs(turn) > 0.8:
                self.yaw, seconds = self.yaw + math.copysign(0.3, turn), seconds - 0.3 / TURN
                continue
            gaps = np.abs(others - self._path[0])
            nearer = (gaps < 2 * BODY + 0.03) & (gaps < np.abs(others - self.at))
            if nearer.any() or self._touching.under(self._path[:1] / CELL)[0]:
                return
            self.at, self._path, self.yaw = complex(self._path[0]), self._path[1:], self.yaw + turn
            self.metres, seconds = self.metres + abs(step), seconds - abs(step) / SPEED
        self._overdrawn = min(seconds, 0.0)

    def _obstacles(self, raster: Raster, others: Array, box: Box) -> tuple[Array, Array]:
        """What the planner must avoid, and what the map knows."""
        levels = raster.among(Raster(raster.levels, CELL, Pose()), 0.5).on(box).cells
        walls = Grid(box, levels > 50)
        near = Box.around((self.at.imag // CELL, self.at.real // CELL), round(2 * _SENSED / CELL))
        near, cells = walls.cropped(near)
        cells |= self._world.on(near).cells > 0
        for other in others:
            cells |= np.abs(middles(near, CELL) - other) < BODY
        return walls.cells, levels >= 0

    def _is_blocked(self, raster: Raster, others: Array) -> bool:
        if not (ahead := self._path[2:25]).size:
            return not self._path.size
        box = box_of(ahead / CELL).dilated(5)
        walls = within(self._obstacles(raster, others, box)[0], BODY / CELL)
        return bool(Grid(box, walls).under(ahead / CELL).any())

    def _planned(self, raster: Raster, others: Array, margin: float) -> Array:
        """Points 10 cm apart, on floor that is known or nearly so, within a margin of both ends."""
        ends = np.array([self.at, self._goal])
        whole = box_of(moved(raster.origin, corners(Box(0, 0, *raster.levels.shape), CELL)) / CELL)
        box = box_of(ends / CELL).dilated(round(margin / CELL)).overlap(whole.dilated(4))
        box = box._replace(height=box.height // 2 * 2, width=box.width // 2 * 2)
        walls, known = self._obstacles(raster, others, box)
        clear = ~within(walls, RADIUS / CELL) & dilated(known, 6)
        free = np.pad(clear[::2, ::2] | clear[1::2, ::2] | clear[::2, 1::2] | clear[1::2, 1::2], 1)
        rows, cols = np.nonzero(free)
        if not rows.size:
            return ends[:0]
        points = (complex(box.col, box.row) + 2 * (cols + 1j * rows) - (1 + 1j)) * CELL
        dear = 1 + 2 * dilated(walls, 7)[2 * rows - 2, 2 * cols - 2]
        index = np.full(free.shape, -1)
        index[rows, cols] = own = np.arange(rows.size)
        ups, rights = np.mgrid[-1:2, -1:2].reshape(2, -1)
        beside = index[rows[:, None] + ups, cols[:, None] + rights]
        weights, beside = (
            np.hypot(ups, rights) * dear[:, None] + 1e-6,
            np.where(beside < 0, own[:, None], beside),
        )
        graph = sparse.csr_matrix(
            (weights.ravel(), beside.ravel(), 9 * np.arange(own.size + 1)), (own.size, own.size)
        )
        start, end = (int(np.abs(points - one).argmin()) for one in ends)
        if abs(points[start] - ends[0]) > 0.3 or abs(points[end] - ends[1]) > 0.5:
            return ends[:0]
        _, onward = csgraph.dijkstra(graph, indices=end, return_predecessors=True)
        path = [start]
        while onward[path[-1]] >= 0:
            path.append(onward[path[-1]])
        return points[path[1:]]
