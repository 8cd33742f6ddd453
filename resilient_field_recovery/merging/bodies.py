"""Lidars draw team-mates as walls, and do not see the floor under their own robot.

A position is a claim. So it clears only a robot-sized thing that appeared while the robot stood
there, and that nobody has seen since it left.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..grid.ages import IN_VIEW
from ..grid.cells import WALL, Array, Box, Grid, middles
from ..grid.masks import dilated
from ..grid.warp import moved
from ..voting.reading import Dates
from ..voting.tolerance import TOLERANCE, outline_cell, tolerance_in_cells
from .canvas import Layer

LAG = 8.0  # seconds until a map shows what its robot saw: SLAM's 5, and the radio
_HEARD = 2.0  # seconds until a position is heard
_LONGEST = 4096  # points of a trail
_MOST = 100  # places tried for each robot in each map, the latest first, which bounds the cost


class Trail(NamedTuple):
    """Where a robot has stood in its own frame, x + iy, and its last stay at each point."""

    points: Array = np.zeros(0, complex)
    arrivals: Array = np.zeros(0)
    departures: Array = np.zeros(0)

    def to(self, point: complex | None, now: float, earlier: float = 0.0) -> "Trail":
        """With the robot at this point from now on, or nowhere that is known. It may have come so
        many seconds `earlier`."""
        there, step = IN_VIEW in self.departures[-1:], TOLERANCE / 2
        if not there if point is None else there and abs(point - self.points[-1]) < step:
            return self
        left = self._replace(departures=np.minimum(self.departures, now))
        if point is None:
            return left
        kept = np.flatnonzero(np.abs(self.points - point) > step)[1 - _LONGEST :]
        stay = point, now - earlier, IN_VIEW
        return Trail(*(np.append(old[kept], new) for old, new in zip(left, stay, strict=True)))


class Floor(NamedTuple):
    """Cells of a robot's map that are floor, whatever it has there."""

    robot: str
    box: Box
    cells: bytes  # a mask; as bytes, so that equal ones compare equal

    def grid(self) -> Grid:
        return Grid(self.box, np.frombuffer(self.cells, bool).reshape(self.box.shape))


def floors(
    layers: Mapping[str, Layer],
    dates: Mapping[str, Dates],
    trails: Mapping[str, Trail],
    size: float,
    resolution: float,
) -> set[Floor]:
    """`size` is the metres from a robot's position within which others may have drawn it."""
    stood = {name: layers[name].warp.apply(trails[name].points) for name in trails.keys() & layers}
    found: set[Floor] = set()
    for name, layer in layers.items():
        stays = {
            robot: places[_timely(layer, dates, trails[robot], places, size, resolution)][-_MOST:]
            for robot, places in stood.items()
            if robot != name
        }
        found.update(_ghosts(name, layers, stays, size, resolution))
        if name in stood:
            found.update(_under_it(name, layer, stood[name], size, resolution))
    return found


def _timely(
    layer: Layer,
    dates: Mapping[str, Dates],
    trail: Trail,
    places: Array,
    size: float,
    resolution: float,
) -> Array:
    """The stays of a trail beside which a map has a wall that came then, and was not seen since."""
    cell = outline_cell(resolution)
    around = places[:, None] + size * np.append(0, np.outer([0.5, 1], 1j ** np.arange(0, 4, 0.5)))
    stay, spot = np.nonzero(layer.outline.under(around / cell) >= WALL)
    walls, left = around[stay, spot], trail.departures[stay] + LAG
    changes, points = layer.run.changes, moved(layer.run.corner.inverse(), layer.warp.undo(walls))
    came = changes.ages.at(points)
    seen = np.maximum(changes.grown.at(points), dates[layer.run.key.robot].read_at(walls, False))
    timely = (trail.arrivals[stay] - _HEARD <= came) & (came <= left)
    return np.setdiff1d(stay[timely], stay[seen > left])


def _ghosts(
    name: str,
    layers: Mapping[str, Layer],
    stays: Mapping[str, Array],
    size: float,
    resolution: float,
) -> Iterator[Floor]:
    """The pieces of wall in one map that stand alone, and lie where other robots stood.

    Robots that stand close are drawn as one piece. No robot is a thing that it has drawn itself.
    """
    gap = max(1, tolerance_in_cells(resolution) // 2)
    for place in np.concatenate([np.zeros(0), *stays.values()]).tolist():
        box = _box(place, 4 * size, resolution)
        wall, points = layers[name].cells.on(box).cells >= WALL, middles(box, resolution)
        pieces = ndimage.label(dilated(wall, gap), np.ones((3, 3)))[0] * wall
        for piece in set(pieces[np.abs(points - place) <= size].tolist()) - {0}:
            cells = points[mask := pieces == piece]
            if (side := max(np.ptp(cells.real), np.ptp(cells.imag))) > 4 * size:
                continue
            within = [
                covered
                for robot, places in stays.items()
                if (covered := np.abs(cells[:, None] - places).min(1, initial=np.inf) <= size).any()
                and not (layers[robot].cells.on(box).cells[mask][covered] >= WALL).mean() > 0.5
            ]
            if within and np.any(within, axis=0).all() and side <= 2 * size * len(within):
                ghost = Grid(box, mask).marked()
                yield Floor(name, ghost, Grid(box, mask).on(ghost).cells.tobytes())


def _under_it(
    name: str, layer: Layer, places: Array, size: float, resolution: float
) -> Iterator[Floor]:
    """The floor under a robot, where its map has none and it lies in the open."""
    cell = outline_cell(resolution)
    for place in places[layer.outline.under(places / cell) < WALL][-_MOST:].tolist():
        row, col = int(place.imag // resolution), int(place.real // resolution)
        if layer.cells.on(Box(row, col, 1, 1)).cells[0, 0] < 0:
            box = _box(place, size + resolution, resolution)
            cells, distance = layer.cells.on(box).cells, np.abs(middles(box, resolution) - place)
            if cells.max() < WALL and (cells[distance > size] >= 0).mean() > 0.5:
                yield Floor(name, box, (distance <= size).tobytes())


def _box(place: complex, metres: float, resolution: float) -> Box:
    cell = Box(math.floor(place.imag / resolution), math.floor(place.real / resolution), 1, 1)
    return cell.dilated(min(math.ceil(metres / resolution), 200))
