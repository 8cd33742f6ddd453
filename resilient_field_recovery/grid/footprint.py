"""Keeping a robot out of its own map, in which its team-mates' lidars draw it as a wall."""

import math

import numpy as np

from ..errors import InputError
from .cells import WALL, Box, Grid
from .pose import cell_at

_SLACK = 0.13  # metres by which a team-mate may misplace the robot
NEAR = 0.17 + _SLACK  # metres from the base, for a robot no larger than a TurtleBot 4


def with_footprint(
    levels: Grid, own: Grid, point: tuple[float, float], radius: float, resolution: float
) -> Grid:
    """`levels`, but free within `radius` of the point, and near it wherever `own` reads free."""
    near = max(NEAR, radius + _SLACK)
    try:
        centre = cell_at(*point, resolution)
    except InputError:  # too far away to be in any window
        return levels
    box = Box.around(centre, 2 * math.ceil(2 * near / resolution) + 3).overlap(levels.box)
    if not box.size:
        return levels
    xs = (box.col + np.arange(box.width) + 0.5) * resolution - point[0]
    ys = (box.row + np.arange(box.height) + 0.5) * resolution - point[1]
    distance, read = np.hypot(xs[None, :], ys[:, None]), own.on(box).cells
    cells = levels.cells.copy()
    around = cells[box.within(levels.box)]
    stands = (distance <= near) & (read >= 0) & (read < WALL)
    if (around[stands] >= WALL).any():
        # That may be a real wall, which the team draws a little nearer than this robot does. Its
        # own drawing then has to close the gap.
        np.maximum(around, read, out=around, where=(distance <= 2 * near) & (read >= WALL))
    around[(stands & ((around < 0) | (around >= WALL))) | (distance < radius)] = 0
    return Grid(levels.box, cells)
