"""Robots draw each other as walls. Where one has stood, what looks like a robot is cleared."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..grid.ages import IN_VIEW, NO_AGE
from ..grid.cells import WALL, Array, Box, Grid, middles
from ..grid.footprint import SLACK
from ..grid.masks import dilated, marked_cells
from ..grid.resample import Raster
from ..grid.warp import Warp, moved
from ..voting.pieces import pieces_of
from ..voting.tolerance import REACH

_LAG = 8.0  # seconds until a map shows what its robot saw: SLAM's 5, and the radio
_HEARD = 2.0  # seconds until a position is heard
_STEP, _LONGEST = 0.1, 4096  # metres between the points of a trail, and their number
_SEEN = 0.15  # metres; a thing that the robot itself has drawn this close is not that robot
_GROWN = 0.1  # metres of radius, by which a blob is a new thing in the place of the old
_MOST = 200  # places tried for each robot, the latest first, which bounds the cost


class Trail(NamedTuple):
    """Where a robot has stood in its own frame, x + iy, from the origin on, and its last stays."""

    points: Array = np.zeros(1, complex)
    times: Array = np.full(1, NO_AGE)  # when it left
    arrivals: Array = np.full(1, NO_AGE)

    def to(self, point: complex | None, now: float) -> "Trail":
        """With the robot at this point from now on, or nowhere that is known."""
        there = self.times[-1] == IN_VIEW
        if (point is None and not there) or (
            there and point is not None and abs(point - self.points[-1]) < _STEP
        ):
            return self
        times = np.minimum(self.times, now)
        if point is None:
            return self._replace(times=times)
        kept = np.abs(self.points - point) > _STEP
        kept[0], kept[1 : -_LONGEST + 2] = True, False
        arrived = now if there else NO_AGE  # it may have stood there unheard
        columns = (self.points, point), (times, IN_VIEW), (self.arrivals, arrived)
        return Trail(*(np.append(old[kept], new) for old, new in columns))

    def begun(self, now: float) -> "Trail":
        """With the robot at the origin until now."""
        return self._replace(times=np.append(now, self.times[1:]))


class Blobs(NamedTuple):
    """A map's pieces of wall that are no larger than a robot, and since when it has had each.

    Two robots that stand close are drawn as one piece, so each half of a larger piece counts too.
    """

    centres: Array
    radii: Array
    times: Array

    @classmethod
    def of(cls, raster: Raster, size: float, now: float) -> "Blobs":
        walls = raster.levels >= WALL
        pieces, (rows, cols) = pieces_of(walls), marked_cells(walls)
        points, most = cols + 1j * rows, 2 * size / raster.resolution
        middle, sides = _bounds(points, pieces)
        longest, arms = np.maximum(sides.real, sides.imag)[pieces], points - middle[pieces]
        axes = np.zeros(middle.size, complex)
        np.add.at(axes, pieces, arms**2)
        halves = 2 * pieces + (longest > most) * ((arms * np.sqrt(axes).conj()[pieces]).real > 0)
        middle, sides = _bounds(points[longest <= 2 * most], halves[longest <= 2 * most])
        small, sides = np.maximum(sides.real, sides.imag) <= most, sides * raster.resolution
        centres = moved(raster.origin, (middle[small] + 0.5 + 0.5j) * raster.resolution)
        return cls(centres, np.abs(sides[small]) / 2, np.full(centres.size, now))

    def after(self, last: Raster, raster: Raster, size: float, now: float) -> "Blobs":
        """Those of the next version of a map, which are looked for only where it has changed."""
        whole, reach = Grid.at(0, 0, raster.levels), math.ceil(4 * size / raster.resolution) + 2
        before = last.among(raster)
        box = (before.differing(whole) if before else whole.box).dilated(reach)
        new = self.of(raster.part(box.dilated(reach)), size, now)
        if self.centres.size:
            _, index = _tree(self.centres).query(_pairs(new.centres), distance_upper_bound=REACH)
            grown = new.radii > np.append(self.radii, 0)[index] + _GROWN
            new = new._replace(times=np.where(grown, now, np.append(self.times, now)[index]))

        def inside(centres: Array) -> Array:
            # A quarter of a cell, since many centres lie on an edge between two.
            cells = moved(raster.origin.inverse(), centres) / raster.resolution + 0.25 + 0.25j
            rows, cols = cells.imag - box.row, cells.real - box.col
            return np.asarray((rows > 0) & (rows < box.height) & (cols > 0) & (cols < box.width))

        kept, found = ~inside(self.centres) & bool(before), inside(new.centres)
        return Blobs(*(np.append(a[kept], b[found]) for a, b in zip(self, new, strict=True)))


def _bounds(points: Array, labels: Array) -> tuple[Array, Array]:
    """The middle and the sides of the box round the cells of each label that there is."""
    order = np.argsort(labels, kind="stable")
    points, firsts = points[order], np.flatnonzero(np.diff(labels[order], prepend=-1))
    low, high = (
        end.reduceat(points.real, firsts) + 1j * end.reduceat(points.imag, firsts)
        for end in (np.minimum, np.maximum)
    )
    return (low + high) / 2, high - low + 1 + 1j


class Ghost(NamedTuple):
    """A blob in the map `drawn_in`, where `robot` has stood. Lengths are in lattice cells."""

    drawn_in: str
    robot: str
    centre: complex
    radius: float
    stood: complex


def ghosts(
    blobs: Mapping[str, Blobs],
    trails: Mapping[str, Trail],
    warps: Mapping[str, Warp],
    size: float,
    resolution: float,
) -> list[Ghost]:
    """The blobs within `size` of another robot's trail, that came while it stood there; and
    those that it has driven over since. What it has only driven past is no drawing of it."""
    places = {name: warps[name].apply(one.centres) for name, one in blobs.items()}
    found = []
    for robot, (points, times, arrivals) in trails.items():
        tree, near = _tree(points := warps[robot].apply(points)), []
        for name in places.keys() - {robot}:
            metres, index = tree.query(_pairs(places[name]), 8, distance_upper_bound=size)
            came = blobs[name].times[:, None]
            later = (np.append(arrivals, np.nan)[index] > came + _HEARD) & (came > NO_AGE)
            timely = np.append(times + _LAG, np.nan)[index] >= came
            timely &= ~later | (metres <= size - SLACK)
            for blob in np.flatnonzero(timely.any(axis=1)):
                point = index[blob, timely[blob].argmax()]
                lengths = places[name][blob], blobs[name].radii[blob], points[point]
                ghost = Ghost(name, robot, *(one.item() / resolution for one in lengths))
                near.append((-times[point], name, blob, ghost))
        found += [entry[-1] for entry in sorted(near)[:_MOST]]
    return found


def clear_ghosts(
    levels: Grid, patches: Mapping[str, Grid], found: list[Ghost], size: float, resolution: float
) -> None:
    """Free, in `levels`, each group of walls that stands alone and that every map has only as
    ghosts. A robot's own map must have floor where it stood, and not the thing itself."""
    size, gap = size / resolution, math.ceil(REACH / 2 / resolution)
    found = [
        ghost
        for ghost in found
        if (_under(patches[ghost.robot], ghost.stood, size) == 0).any()
        and not (_under(patches[ghost.robot], ghost.centre, _SEEN / resolution) >= WALL).any()
    ]
    for ghost in found:
        if not (_under(levels, ghost.centre, ghost.radius + 1) >= WALL).any():
            continue
        box = _box(ghost.centre, 6 * size + 2 * gap)
        cells, points = levels.on(box).cells, middles(box, 1)
        groups = ndimage.label(dilated(cells >= WALL, gap), np.ones((3, 3)))[0] * (cells >= WALL)
        for label in np.unique(groups[np.abs(points - ghost.centre) <= ghost.radius + 1]):
            group = groups == label
            if label and _only_ghosts(points[group], patches, found, size):
                body = (np.abs(points - ghost.stood) <= size) & (cells < 0)
                here, there = levels.box.shared(box)
                levels.cells[here][(group | body)[there]] = 0


def _only_ghosts(
    points: Array, patches: Mapping[str, Grid], found: list[Ghost], size: float
) -> bool:
    """Whether these wall cells are drawings of up to three robots, and nothing more."""
    robots = set()
    for name, (box, cells) in patches.items():
        rows, cols = points.imag // 1 - box.row, points.real // 1 - box.col
        left = ndimage.map_coordinates(cells, [rows, cols], order=0) >= WALL
        for ghost in found if left.any() else ():
            within = ghost.drawn_in == name and np.abs(points - ghost.centre) <= ghost.radius + 1.5
            if np.any(within):
                robots.add(ghost.robot)
                left &= ~within
        if left.any():
            return False
    side = max(np.ptp(points.real), np.ptp(points.imag))
    return bool(robots) and bool(side <= 2 * size * min(len(robots), 3))


def filled_under(levels: Grid, trails: Sequence[Array], size: float, resolution: float) -> Grid:
    """A lidar does not see the floor under its robot. That is free, where it lies in the open."""
    size, filled = size / resolution, levels
    for points in (trail / resolution for trail in trails if levels.box.size):
        rows, cols = points.imag // 1 - levels.box.row, points.real // 1 - levels.box.col
        unknown = ndimage.map_coordinates(levels.cells, [rows, cols], order=0) < 0
        for point in points[unknown][-_MOST:].tolist():
            box = _box(point, size + 1)
            cells, distance = levels.on(box).cells, np.abs(middles(box, 1) - point)
            around = cells[(distance > size) & (distance <= size + 1)]
            if cells.max() < WALL and (around >= 0).mean() > 0.5:
                filled = Grid(levels.box, levels.cells.copy()) if filled is levels else filled
                here, there = levels.box.shared(box)
                filled.cells[here][(distance <= size)[there]] = 0
    return filled


def _box(centre: complex, radius: float) -> Box:
    return Box(math.floor(centre.imag), math.floor(centre.real), 1, 1).dilated(math.ceil(radius))


def _under(grid: Grid, centre: complex, radius: float) -> Array:
    box, cells = grid.cropped(_box(centre, radius))
    return np.asarray(cells[np.abs(middles(box, 1) - centre) <= max(radius, 0.71)])


def _pairs(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _tree(points: Array) -> KDTree:
    return KDTree(_pairs(points), balanced_tree=False)
