"""What a robot has in view, by its position and the walls of its own map."""

import math

import numpy as np

from .ages import block_side, blocks_over
from .cells import WALL, Box, Grid, middles

VIEW_RANGE = 8.0  # metres, as the lidar of a TurtleBot 3 of today has
_RAYS = 360
_BODY = 0.1  # metres from the position within which nothing blocks the view
_UNSEEN = 0.5  # metres of unknown that a ray may cross: a lidar's blind spot, and specks
_FURTHEST = 400  # cells, which bounds the cost
_AROUND = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)[:, None]


def in_view(patch: Grid, resolution: float, position: complex, metres: float) -> Grid:
    """The blocks whose middles can be seen from a position, x + iy, within so many metres."""
    at, reach = position / resolution, max(1, min(math.ceil(metres / resolution), _FURTHEST))
    box = Box(math.floor(at.imag), math.floor(at.real), 1, 1).dilated(reach + 1)
    levels = patch.on(box).cells
    walls = levels >= WALL
    walls[1:] |= walls[:-1] & (levels[1:] >= 0)  # or a ray could slip through a slanting wall

    points = at - complex(box.col, box.row) + _AROUND * np.arange(reach + 1)
    cells = points.imag.astype(np.intp) * box.width + points.real.astype(np.intp)
    stops = walls.take(cells) | ((levels.take(cells) < 0).cumsum(axis=1) * resolution > _UNSEEN)
    stops[:, : math.ceil(_BODY / resolution)] = False
    stops[:, -1] = True
    ranges = stops.argmax(axis=1)

    side = block_side(resolution)
    blocks = blocks_over(box, side)
    arms = middles(blocks, side) - at
    ray = np.floor(np.angle(arms) * _RAYS / math.tau).astype(np.intp)
    return Grid(blocks, np.abs(arms) <= np.minimum(ranges[ray], ranges[ray + 1]))
