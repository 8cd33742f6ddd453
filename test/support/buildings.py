"""Floor plans, and the maps that robots with frames of their own would have of them."""

import math

import numpy as np
from scipy import ndimage

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster
from resilient_field_recovery.grid.warp import moved
from resilient_field_recovery.lab.terrain import floor_plan
from resilient_field_recovery.registration.fit import Fit

CELL = 0.1
# Frames that are nothing like each other.
FRAMES = Pose(), Pose(7.3, -4.1, 2.2), Pose(-12.0, 9.5, -0.7), Pose(3.0, 21.0, 3.1), Pose(1, 1, 1)


def office(seed=0):
    """Twelve rooms in 24 x 16 m, with a few posts and cupboards."""
    return furnished(floor_plan(CELL, np.random.default_rng(seed)), seed + 100, 40)


def furnished(plan, seed, pieces):
    rng, plan = np.random.default_rng(seed), plan.copy()
    for row, col in rng.integers(5, np.subtract(plan.shape, 10), (pieces, 2)):
        plan[row : row + rng.integers(2, 7), col : col + rng.integers(2, 7)] = 100
    return plan


def room(width, height):
    return np.pad(
        np.zeros((round(height / CELL), round(width / CELL)), np.int8), 2, constant_values=100
    )


def seen(plan, left=-1.0, right=99.0, frame=FRAMES[0], cell=CELL):
    """The part of a plan between two x, drawn on the lattice of a frame that lies at `frame`."""
    height, width = np.multiply(plan.shape, CELL)
    ends = np.array([max(left, 0), min(right, width)] * 2)
    xs, ys = frame.inverse().apply(ends, np.array([0, 0, height, height]))
    along, up = (np.arange(math.floor(v.min() / cell), v.max() / cell) * cell for v in (xs, ys))
    x, y = frame.apply(along + cell / 2, up[:, None] + cell / 2)
    levels = ndimage.map_coordinates(plan, [y // CELL, x // CELL], order=0, cval=-1)
    levels[(x < left) | (x > right)] = -1
    return Raster(levels, cell, Pose(float(along[0]), float(up[0])))


def off(pose, truth):
    """Metres between where two poses of a frame put the corners of the office."""
    x, y = np.array([0, 24, 0, 24]), np.array([0, 0, 16, 16])
    there = Pose(*pose).compose(truth.inverse()).apply(x, y)
    return float(np.hypot(there[0] - x, there[1] - y).max())


def ring_fit(pose):
    """A fit at this pose, on a ring of wall whose faces look all ways."""
    ring = np.exp(2j * np.pi * np.arange(16) / 16)
    return Fit(pose, 30, 10, 8, 50, (0, 0), (0, 0), 5 * ring, ring**3, moved(pose, 5 * ring))


def striped(plan):
    """With a false wall every 1.5 m."""
    return np.where(np.arange(plan.shape[1]) % 15 // 2 == 3, np.int8(100), plan)


def gutted(plan, left, right):
    """With no walls between two x."""
    false = plan.copy()
    false[2:-2, round(left / CELL) : round(right / CELL)] = 0
    return false


def level_at(raster, x, y):
    col, row = np.divide(raster.origin.inverse().apply(x, y), raster.resolution)
    inside = 0 <= row < raster.levels.shape[0] and 0 <= col < raster.levels.shape[1]
    return raster.levels[int(row), int(col)] if inside else -1


def with_a_side_room(gap=0.9):
    """The office with a room on its south side, whose doorway is at x = 3 m, y = 3.1 m: as one
    robot has mapped it, and as another has that found the door shut."""
    shut = np.pad(office(), ((30, 0), (0, 0)), constant_values=-1)
    shut[32:42, 5:55] = 0
    opened = shut.copy()
    opened[:30, 2:58], opened[2:30, 4:56] = 100, 0
    opened[30:32, 30 - round(gap * 5) : 30 - round(gap * 5) + round(gap * 10)] = 0
    return opened, shut


def drift(metres, start=0.0):
    """Where a SLAM that drifts from x = `start` on draws each true point, x + iy, of the office:
    `metres` to the north at its east end, turning as it goes."""

    def drawn(points):
        along = np.maximum(points.real - start, 0) / (24 - start)
        slope = 2 * metres * along / (24 - start)
        return points + 1j * metres * along**2 - slope * (points.imag - 8)

    return drawn


def bent(plan, drawn, left=-1.0, right=99.0, frame=FRAMES[0], cell=0.05):
    """The part of a plan between two x, with each true point where `drawn` puts it."""
    rows, cols = np.indices(np.multiply(plan.shape, 5))
    points = (cols + 0.5 + 1j * (rows + 0.5)) * CELL / 5
    inside = (points.real >= left) & (points.real <= right)
    places = moved(frame.inverse(), drawn(points[inside]))
    corner = complex(places.real.min(), places.imag.min())
    cells = (places - corner) / cell
    where = cells.imag.astype(int), cells.real.astype(int)
    levels = np.full([index.max() + 1 for index in where], -1, np.int8)
    levels[where] = plan[rows[inside] // 5, cols[inside] // 5]
    return Raster(levels, cell, Pose(corner.real, corner.imag))
