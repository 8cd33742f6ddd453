"""Bring a grid of any resolution, origin and yaw onto the team's lattice."""

import math
from dataclasses import dataclass

import numpy as np

from .cells import UNKNOWN, Array, Box, Grid
from .pose import EDGE, Pose

_CHUNK = 2**18  # source cells handled at once, which bounds the memory for a fine source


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


def resample(source: Raster, box: Box, resolution: float) -> Grid:
    """The levels of `source` in `box`. Where the source is finer, the highest level wins."""
    height, width = source.levels.shape
    xs = (box.col + np.arange(box.width) + 0.5) * resolution
    ys = (box.row + np.arange(box.height) + 0.5) * resolution
    # Each lattice cell takes the source cell under its centre...
    if source.origin.yaw == 0:
        x, y = xs[None, :] - source.origin.x, ys[:, None] - source.origin.y
    else:
        x, y = source.origin.inverse().apply(xs[None, :], ys[:, None])
    rows, cols = _index(y, source.resolution, height), _index(x, source.resolution, width)
    inside = (rows >= 0) & (rows < height) & (cols >= 0) & (cols < width)
    under = source.levels[rows.clip(0, height - 1), cols.clip(0, width - 1)]
    levels = np.where(inside, under, np.int8(UNKNOWN))
    # ...which would punch holes in a wall thinner than a lattice cell.
    if source.resolution < resolution * (1 - 1e-4):
        pad = math.ceil(min(resolution / source.resolution, height + width))
        row, col = int(rows.min()), int(cols.min())
        near = Box(row, col, int(rows.max()) - row + 1, int(cols.max()) - col + 1).grown(pad)
        _pool(source, Grid.at(0, 0, source.levels).cropped(near), Grid(box, levels), resolution)
    return Grid(box, levels)


def _index(distance: Array, resolution: float, count: int) -> Array:
    """The cell at each distance along an axis: -1 before the first, `count` after the last."""
    return np.asarray(np.floor(distance / resolution + EDGE).clip(-1, count).astype(np.intp))


def _pool(source: Raster, part: Grid, target: Grid, resolution: float) -> None:
    """Raise each target cell to the highest of the source cells whose centres it holds."""
    box = target.box
    xs = (part.box.col + np.arange(part.box.width) + 0.5) * source.resolution
    step = max(1, _CHUNK // max(1, part.box.width))
    for first in range(0, part.box.height, step):
        cells = part.cells[first : first + step]
        ys = (part.box.row + first + np.arange(len(cells)) + 0.5) * source.resolution
        x, y = source.origin.apply(xs[None, :], ys[:, None])
        rows = _index(y - box.row * resolution, resolution, box.height)
        cols = _index(x - box.col * resolution, resolution, box.width)
        inside = (rows >= 0) & (rows < box.height) & (cols >= 0) & (cols < box.width)
        np.maximum.at(target.cells.reshape(-1), (rows * box.width + cols)[inside], cells[inside])
