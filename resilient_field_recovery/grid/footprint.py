"""The space that robots take up. Their team-mates' lidars draw them as walls."""

import math
from collections.abc import Iterable

import numpy as np

from ..errors import InputError
from .cells import WALL, Array, Box, Grid, middles
from .pose import cell_at
from .resample import Raster

SLACK = 0.13  # metres by which a team-mate may misplace the robot
NEAR = 0.17 + SLACK  # metres from the base, for a robot no larger than a TurtleBot 4
_WAFFLE = 0.22  # metres to a corner of a TurtleBot 3 Waffle, the widest of them


def size_of(radius: float) -> float:
    """Metres from where a team-mate has stood within which others may have drawn it."""
    return body_of(radius) + SLACK


def body_of(radius: float) -> float:
    """The radius to keep clear of: the one that is set, or that of any TurtleBot."""
    return max(radius, _WAFFLE)


def with_bodies(raster: Raster, points: Iterable[tuple[float, float]], radius: float) -> Array:
    """A map's levels with a round wall at each of these points."""
    grid, cell = Grid.at(0, 0, raster.levels.copy()), raster.resolution
    for x, y in (raster.origin.inverse().apply(*point) for point in points):
        box, cells = grid.cropped(
            Box(int(y // cell), int(x // cell), 1, 1).dilated(1 + int(radius / cell))
        )
        cells[np.abs(middles(box, cell) - complex(x, y)) <= max(radius, 0.71 * cell)] = 100
    return grid.cells


def with_footprint(
    levels: Grid, own: Grid, point: tuple[float, float], radius: float, resolution: float
) -> Grid:
    """`levels`, but free within `radius` of the point, and near it wherever `own` reads free."""
    near = max(NEAR, radius + SLACK)
    try:
        centre = cell_at(*point, resolution)
    except InputError:  # too far away to be in any window
        return levels
    box = Box.around(centre, 2 * math.ceil(2 * near / resolution) + 3).overlap(levels.box)
    if not box.size:
        return levels
    distance, read = np.abs(middles(box, resolution) - complex(*point)), own.on(box).cells
    cells = levels.cells.copy()
    around = cells[box.within(levels.box)]
    stands = (distance <= near) & (read >= 0) & (read < WALL)
    if (around[stands] >= WALL).any():
        # That may be a real wall, which the team draws a little nearer than this robot does. Its
        # own drawing then has to close the gap.
        np.maximum(around, read, out=around, where=(distance <= 2 * near) & (read >= WALL))
    around[(stands & ((around < 0) | (around >= WALL))) | (distance < radius)] = 0
    return Grid(levels.box, cells)
